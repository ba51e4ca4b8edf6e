import pickle
from copy import copy, deepcopy
from functools import partial
from types import SimpleNamespace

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


@pytest.mark.parametrize("kind", ["env", "parallel_env"])
def test_the_usual_keywords(kind):
    make = getattr(rl, kind)
    assert make(LINE, render_mode=None, max_cycles=3).max_cycles == make(LINE, rounds=3).max_cycles == 3
    for keywords in ({"render_mode": "human"}, {"max_cycles": 0}, {"rounds": 2, "max_cycles": 3}):
        with pytest.raises(InputError, match=[*keywords][-1]):
            make(LINE, **keywords)


def test_max_cycles_ends_an_episode_as_pettingzoo_expects():
    checks.max_cycles_test(
        SimpleNamespace(env=partial(rl.env, LINE), parallel_env=partial(rl.parallel_env, LINE))
    )


def test_the_state_tells_apart_profiles_with_equal_counts():
    env = rl.parallel_env(LINE)
    env.reset()
    states = []
    for actions in ({"w0": 1, "w1": 0, "w2": 2}, {"w0": 0, "w1": 1}):
        env.step(actions)
        assert env.state_space.contains(env.state())
        states.append(env.state().tolist())
    assert states == [[1, 1, 1, 1, 0, 2], [1, 1, 1, 0, 1, 2]]


@pytest.mark.parametrize("kind", ["env", "parallel_env"])
def test_reset_seeds_only_the_action_spaces_that_the_user_has_not(kind):
    def samples(own_seed, seed):
        env = getattr(rl, kind)(INSTANCE)
        env.reset(seed=9)
        env.action_space("w0").seed(own_seed)
        env.reset(seed=seed)
        return [[env.action_space(agent).sample() for _ in range(20)] for agent in ("w0", "w1")]

    assert samples(1, 5)[0] == samples(1, 6)[0] != samples(2, 5)[0]
    assert samples(1, 5)[1] == samples(2, 5)[1] != samples(1, 6)[1]


def test_supersuits_frame_skip_repeats_an_action_and_sums_its_rewards():
    supersuit = pytest.importorskip("supersuit")
    actions = {"w0": 1, "w1": 1, "w2": 2}
    at_once = supersuit.frame_skip_v0(rl.parallel_env(LINE, utility="equal", max_cycles=4), 3)
    at_once.reset(seed=0)
    assert [at_once.step(actions)[1]["w2"] for _ in range(2)] == [9, 3] and not at_once.agents

    in_turn = supersuit.frame_skip_v0(rl.env(LINE, utility="equal", max_cycles=4), 3)
    in_turn.reset(seed=0)
    earned = dict.fromkeys(actions, 0)
    for agent in in_turn.agent_iter(100):
        _, reward, _, is_over, _ = in_turn.last()
        earned[agent] += reward
        in_turn.step(None if is_over else actions[agent])
    assert earned == {"w0": 10, "w1": 10, "w2": 12}


@pytest.mark.parametrize("copy_of", [copy, deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_plays_on_by_itself(copy_of):
    env = rl.parallel_env(LINE)
    env.reset()
    env.step({"w0": 1})
    pairs = dict(env.game.pairs)
    other = copy_of(env)
    other.step({"w2": 2})
    assert (env.profile["w2"], other.profile) == (None, {"w0": "t0", "w1": None, "w2": "t1"})
    assert copy_of(env.game).pairs == pairs
    in_turn = rl.env(LINE)
    in_turn.reset()
    copy_of(in_turn).step(1)
    assert (in_turn.agent_selection, in_turn.profile["w0"]) == ("w0", None)
