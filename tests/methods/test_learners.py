"""Agents that remember, claims about the future, stale views, and logit."""

import random
import shutil
from collections import Counter, defaultdict
from itertools import product

import msgpack
import numpy as np
import pytest

from cta_dist import (
    Game,
    InputError,
    Interrupted,
    LocalEngine,
    Turn,
    generate,
    read,
    read_trace,
    solve,
    verify,
)
from cta_dist.agents.stored_memories import from_plain, to_plain
from cta_dist.policies import Logit, Option, QLearning
from cta_dist.study.replay import replay
from tests import oracle
from tests.methods.test_local_knowledge import InterruptingMidway
from tests.support import ROOT, by_ids, on_a_line, with_ties

INSTANCE = generate(20, 30, side=12, seed=1)
CALLS = Counter()
best = (number for number in range(3))  # has no digest, but only shares its name with `turn.best`


def diarist(turn):
    turn.memory.setdefault("rounds", []).append((turn.round, turn.last and tuple(turn.last)))
    return turn.random.choice(turn.options)


def test_a_worker_learns_what_it_truly_got_and_each_restart_has_its_own_memory():
    options = {"policy": diarist, "utility": "equal", "payout": "workload", "lag": 2, "shards": 3}
    before, after = (solve(INSTANCE, fixed_rounds=rounds, **options) for rounds in (4, 5))
    payoffs = Game(INSTANCE, utility="equal").payoffs(before.profile)
    payouts = dict(before.workers_frame().select("worker", "payout").rows())
    assert len(after.memories) > 20 and any(payouts.values())
    for worker, memory in after.memories.items():
        assert memory["rounds"][0] == (1, None)
        task, *shares = memory["rounds"][4][1]
        assert (task, shares) == (
            before.profile.get(worker),
            pytest.approx([payoffs[worker], payouts[worker]]),
        )
    several = solve(INSTANCE, fixed_rounds=5, restarts=4, **options)
    assert {len(memory["rounds"]) for memory in several.memories.values()} == {5}
    assert (several.stats.rounds, several.stats.stop) == (5, "done")


def test_a_turn_shows_terms_members_and_payouts():
    instance, seen = with_ties(5), []
    game = Game(instance, utility="shapley")

    def look(turn):
        for task in game.tasks_of(turn.worker):
            offer = game.coalition(task, {*turn.members(task), turn.worker})
            assert turn.terms(task).workload == instance.tasks.workload[game.tasks.index(task)]
            assert turn.payout(task) == offer.share("shapley", turn.worker)
            assert (turn.worker in turn.members(task)) == (task == turn.current.task)
            seen.append(len(turn.members(task)))
        return turn.options[-1]

    solve(instance, policy=look, payout="shapley", fixed_rounds=2)
    assert max(seen) > 1
    with pytest.raises(InputError, match="'t9' is not a task among"):
        solve(instance, policy=lambda turn: turn.members("t9"))


def test_a_turn_made_by_hand_serves_a_learner():
    idle = Option(None, 0.0, 0.0)
    turn = Turn("w", 1, [idle, Option("t", 1.0, 0.5)], idle, 0.0, 1e-9)
    assert QLearning()(turn).task == turn.memory["choice"]


@pytest.mark.parametrize("policy", ["fictitious-play", "regret-matching", "q-learning:1:0.5:0.95"])
def test_the_learners_learn_and_their_options_repeat_them(policy):
    result = solve(INSTANCE, policy=policy, fixed_rounds=100)
    verify(INSTANCE, result)
    blind = solve(INSTANCE, policy="epsilon-greedy:1", fixed_rounds=5)
    assert result.total_reward > 0.9 * solve(INSTANCE, "br").total_reward > blind.total_reward
    again = solve(INSTANCE, **result.options)
    assert (again.profile, again.memories) == (result.profile, result.memories) and result.memories


class Patient:
    def __init__(self):
        self.turns = 0

    def __call__(self, turn):
        self.turns += 1
        return turn.best if self.turns > 70 else turn.current


def by_closure():
    turns = []
    return lambda turn: turns.append(turn.worker) or (turn.best if len(turns) > 70 else turn.current)


def by_global(turn):
    CALLS["turns"] += 1
    return turn.best if CALLS["turns"] > 70 else turn.current


def by_generator():
    turns = (number for number in range(10**6))
    return lambda turn: turn.best if next(turns) > 70 else turn.current


def by_memory(turn):
    turn.memory["turns"] = turn.memory.get("turns", 0) + 1
    return turn.best if turn.memory["turns"] > 2 else turn.current


@pytest.mark.parametrize(
    "policy",
    [
        lambda turn: turn.best if turn.round >= 3 else turn.current,
        lambda turn: turn.best if turn.last else turn.current,
        lambda turn: turn.best if turn.seed % 50 == 0 else turn.current,
        lambda turn: turn.best if random.random() < 0 else turn.current,
        lambda turn: turn.best if np.random.random() < 0 else turn.current,  # noqa: NPY002
        by_memory,
        Patient(),
        by_closure(),
        by_global,
        by_generator(),
    ],
)
def test_no_end_is_claimed_for_a_policy_whose_future_is_unknown(policy):
    result = solve(INSTANCE, policy=policy, max_rounds=12)
    assert (result.stats.stop, result.stats.rounds) == ("round limit", 12)


def test_a_policy_with_constant_data_still_converges():
    likes, weights = {"w0": frozenset({"t1"})}, np.ones(3)
    result = solve(INSTANCE, policy=lambda turn: turn.best if likes and weights.all() else turn.current)
    assert (result.stats.stop, result.minimal, result.profile) == (
        "converged",
        True,
        solve(INSTANCE, "br").profile,
    )


@pytest.mark.parametrize(("kind", "is_stored"), [(dict, True), (lambda: defaultdict(int), False)])
def test_a_learner_resumes_from_a_checkpoint_to_the_same_end(tmp_path, kind, is_stored):
    def learner(turn):
        turn.memory.setdefault("more", kind())[turn.round] = None
        return QLearning()(turn)

    options = {"policy": learner, "fixed_rounds": 8, "shards": 2, "restarts": 2}
    calm = solve(INSTANCE, **options)
    with pytest.raises(Interrupted) as interruption:
        solve(INSTANCE, checkpoint=tmp_path, progress=InterruptingMidway(0.4), **options)
    resumed = solve(INSTANCE, checkpoint=tmp_path, **options)
    assert (resumed.profile, resumed.memories) == (calm.profile, calm.memories)
    assert (resumed.stats.traffic.messages < 0.9 * calm.stats.traffic.messages) == is_stored
    assert any("defaultdict" in warning for warning in interruption.value.result.warnings) != is_stored


def test_a_policy_with_state_of_its_own_resumes_from_the_start_and_an_edited_one_is_refused(tmp_path):
    with pytest.raises(Interrupted) as interruption:
        solve(
            INSTANCE, policy=Patient(), fixed_rounds=4, checkpoint=tmp_path, progress=InterruptingMidway(0.4)
        )
    assert "cannot hold the state of" in interruption.value.result.warnings[-1]
    resumed = solve(INSTANCE, policy=Patient(), fixed_rounds=4, checkpoint=tmp_path)
    assert resumed.stats.movers == solve(INSTANCE, policy=Patient(), fixed_rounds=4).stats.movers
    impatient = Patient()
    impatient.turns = 70
    with pytest.raises(InputError, match="all code"):
        solve(INSTANCE, policy=impatient, fixed_rounds=4, checkpoint=tmp_path)


def test_memories_are_stored_faithfully():
    memory = {
        None: (1, [2.5, "a"]),
        ("t", 2): {3: {b"x"}},
        "big": 2**80,
        "q": np.eye(2, dtype="f4"),
        0: np.int8(3),
    }
    assert repr(from_plain(msgpack.unpackb(msgpack.packb(to_plain(memory))))) == repr(memory)


def test_an_older_checkpoint_has_the_defaults_of_newer_options(tmp_path):
    stored = ROOT / "tests/stored"
    checkpoint = shutil.copytree(stored / "format-2/lagging", tmp_path / "lagging")
    with pytest.raises(InputError, match=r"lag_share 1\.0, now 0\.5"):
        solve(
            read(stored / "format-1/instance"),
            checkpoint=checkpoint,
            shards=2,
            restarts=2,
            lag=2,
            lag_share=0.5,
        )


def test_staleness_comes_by_degrees(tmp_path):
    instance = generate(100, 150, side=18)

    def misjudged(**options):
        solve(instance, fixed_rounds=1, trace=tmp_path / "trace", **options)
        return replay(instance, tmp_path / "trace").best.misjudged

    assert 0 == misjudged() < misjudged(lag_moves=2) < misjudged(lag_moves=20) < misjudged(lag_moves=999)
    assert (
        0
        == misjudged(token="off", lag_share=0)
        < misjudged(token="off", lag_share=0.3)
        < misjudged(token="off")
    )
    unseen, at_once = (
        solve(instance, fixed_rounds=3, **own) for own in ({"lag_moves": 999}, {"token": "off"})
    )
    assert unseen.profile == at_once.profile


def test_a_move_is_seen_after_just_so_many_more():
    def newcomers(turn):
        if turn.current.task is None:
            turn.memory["saw"] = len(turn.members("t0"))
        return turn.options[1]

    result = solve(on_a_line([0] * 7, [(0, 1, 1, 1, 1, 0)]), policy=newcomers, lag_moves=2, fixed_rounds=1)
    assert [memory["saw"] for memory in result.memories.values()] == [1, 1, 1, 2, 3, 4]  # one starts there


def distance_from_gibbs(instance, path, rounds, **options):
    """The total variation between the profiles at the rounds' ends and exp(total reward)."""
    solve(instance, fixed_rounds=rounds, trace=path, **options)
    profile, counts, since = {}, Counter(), 0
    for number, worker, task in [
        *read_trace(path).select("round", "worker", "to").rows(),
        (rounds, "", None),
    ]:
        counts[frozenset(pair for pair in profile.items() if pair[1])] += number - since
        profile[worker], since = task, number
    weights = {
        frozenset(by_ids(instance, rows).items()): np.exp(oracle.total(instance, rows))
        for rows in product(*oracle.strategies(instance))
    }
    return (
        sum(abs(counts[key] / rounds - weight / sum(weights.values())) for key, weight in weights.items()) / 2
    )


@pytest.mark.parametrize("policy", [Logit(1.0), lambda turn: Logit(1.0)(turn)])
def test_logit_without_dissolution_samples_the_gibbs_distribution(tmp_path, policy):
    trio, path = on_a_line([0, 0, 0], [(0, 1, 1, 3, 1, 0)]), tmp_path / "trace"
    assert distance_from_gibbs(trio, path, 3000, policy=policy, dissolve=False) < 0.035
    assert distance_from_gibbs(trio, path, 1000, policy=policy) > 0.07


def test_compiled_logit_weighs_unequal_options(tmp_path):
    instance = on_a_line([0, 0.5], [(0, 1, 4, 2, 3, 1), (1, 1, 3, 3, 2, 0.5)])
    assert distance_from_gibbs(instance, tmp_path / "trace", 8000, policy="logit:1", dissolve=False) < 0.025


def test_compiled_logit_weighs_hundreds_of_options(tmp_path):
    """Among so many, the winner is mostly one of the few whose noise is high."""
    rewards = np.repeat([1.0, 3.0, 5.0], [270, 27, 3])
    instance = on_a_line([0], [(0, 9, 9, 1, reward, 0) for reward in rewards])
    solve(instance, policy="logit:1", fixed_rounds=3000, trace=tmp_path / "trace")
    moves = read_trace(tmp_path / "trace")
    held = np.diff([*moves["round"], 3001])
    for reward in (1.0, 3.0, 5.0):
        share = held[np.isclose(moves["potential"], reward)].sum() / 3000
        expected = np.exp(rewards[rewards == reward]).sum() / (1 + np.exp(rewards).sum())
        assert share == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("utility", ["marginal", "selfish", "equal"])
def test_cold_compiled_logit_ends_in_an_equilibrium_of_its_utility(tmp_path, utility):
    options = {"policy": "logit:1e-12", "utility": utility, "dissolve": False, "shards": 2, "max_rounds": 90}
    result = solve(INSTANCE, trace=tmp_path / "trace", **options)
    assert "Nash equilibrium" in verify(INSTANCE, result)
    assert (result.stats.rounds, result.stats.stop) == (90, "round limit")
    assert replay(INSTANCE, tmp_path / "trace").result().assignments == result.assignments
    assert solve(INSTANCE, engine=LocalEngine(1), **options).profile == result.profile
