import pytest

from cta_dist import Game, InputError, generate, verify
from tests.support import on_a_line

checks = pytest.importorskip("pettingzoo.test", reason="the extra rl is not installed")
rl = pytest.importorskip("cta_dist.rl")

INSTANCE = generate(5, 6, side=9)
LINE = on_a_line([0, 0, 5], [(0, 2, 2, 4, 5, 0), (5, 2, 2, 1, 3, 0)])


@pytest.mark.filterwarnings("ignore::UserWarning")  # advice, as on the form of agents' names
def test_pettingzoos_own_tests():
    checks.api_test(rl.env(INSTANCE), num_cycles=100)
    checks.seed_test(lambda: rl.env(INSTANCE))
    checks.parallel_api_test(rl.parallel_env(INSTANCE), num_cycles=100)
    checks.parallel_seed_test(lambda: rl.parallel_env(INSTANCE))


def test_in_turn_each_sees_the_earlier_moves_and_is_paid_after_the_round():
    env, seen, rewards = rl.env(LINE, utility="equal", rounds=2), [], []
    env.reset()
    for agent in env.agent_iter():
        observation, reward, _, is_over, _ = env.last()
        seen.append(observation["observation"].tolist())
        rewards.append(reward)
        env.step(None if is_over else 2 if agent == "w2" else 1)
    assert seen[1] == [2, 1, 0, 1, 0, 0]
    assert rewards == [0, 0, 0, 2.5, 2.5, 3, 2.5, 2.5, 3]
    assert env.result().total_reward == 8 and "Nash equilibrium" in verify(LINE, env.result())


def test_at_once_an_illegal_action_is_idle_and_flagged():
    env = rl.parallel_env(LINE, rounds=1)
    assert env.reset()[0]["w2"]["action_mask"].tolist() == [1, 0, 1]
    with pytest.raises(InputError, match="not an action"):
        env.step({"w0": 3})
    _, rewards, _, truncations, infos = env.step({"w0": 1, "w1": 1, "w2": 1})
    assert env.profile == {"w0": "t0", "w1": "t0", "w2": None}
    assert rewards == Game(LINE).payoffs(env.profile) == {"w0": 5, "w1": 5, "w2": 0}
    assert [info["illegal_action"] for info in infos.values()] == [False, False, True]
    assert all(truncations.values()) and not env.agents
