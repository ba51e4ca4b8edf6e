from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pytest

from cta_dist import VerificationError, generate, solve, verify
from cta_dist.answers.result import Member
from cta_dist.model.instance import TravelTimes
from cta_dist.verification import compiling, pairs, profit
from cta_dist.verification.rules import Roads, job_table
from tests.support import on_a_line, random_instance, with_tasks

INSTANCE = generate(60, 90, side=16, seed=2)


@pytest.fixture(scope="module")
def solved():
    return solve(INSTANCE)


def swap_far_apart(result):
    x = dict(zip(INSTANCE.tasks.id, INSTANCE.tasks.x, strict=True))
    west, *_, east = sorted(result.assignments, key=lambda coalition: x[coalition.task])
    west.workers, east.workers = east.workers, west.workers


def drop_a_coalition(result):
    lone = next(coalition for coalition in result.assignments if len(coalition.workers) == 1)
    result.assignments.remove(lone)
    result.total_reward -= lone.reward
    result.unserved, result.idle_workers = [], []


def lower_the_bound(result, **changes):
    vars(result).update(
        {"upper_bound": (result.upper_bound + result.total_reward) / 2, "gap": None, **changes}
    )


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (swap_far_apart, "reach: .* beyond the worker's radius"),
        (lambda r: r.assignments[0].workers.append(r.assignments[1].workers[0]), "disjointness: worker"),
        (lambda r: r.assignments.append(r.assignments[0]), "disjointness: task"),
        (lambda r: r.assignments[0].workers.append(Member("ghost", 0, 0)), "ghost is not in the instance"),
        (lambda r: r.assignments[0].workers.clear(), "earns nothing"),
        (lambda r: setattr(r.assignments[0], "reward", 99.0), "the reward of task"),
        (lambda r: setattr(r.assignments[0], "finish_time", 0.1), "the finish time"),
        (lambda r: setattr(r.assignments[0].workers[0], "travel_time", 9.0), "the travel time"),
        (lambda r: setattr(r.assignments[0].workers[0], "workload", 0.0), "the workload"),
        (lambda r: setattr(r.assignments[0].workers[0], "payout", 99.0), "payouts"),
        (lambda r: setattr(r, "total_reward", r.total_reward + 1e-3), "the total reward"),
        (lambda r: setattr(r, "total_reward", float("nan")), "the total reward"),
        (lambda r: r.idle_workers.append(r.assignments[0].workers[0].id), "idle workers"),
        (drop_a_coalition, "not a Nash equilibrium"),
        (lower_the_bound, "do not prove"),
        (lambda r: lower_the_bound(r, price_bound=None), "the prices prove"),
        (lambda r: setattr(r, "prices", None), "do not prove"),
        (lambda r: setattr(r, "prices", {}), "the prices prove"),
        (lambda r: r.prices.update(w0=-1.0), "negative"),
        (lambda r: setattr(r, "optimal", True), "called optimal"),
        (lambda r: setattr(r, "gap", 0.0), "the gap"),
    ],
)
def test_each_violation_is_named(solved, tamper, message):
    result = solved.model_copy(deep=True)
    verify(INSTANCE, result)
    tamper(result)
    with pytest.raises(VerificationError, match=message):
        verify(INSTANCE, result)


def test_a_redundant_member_is_named():
    instance = on_a_line([0, 0], [(0, 2, 2, 4, 5, 0)])
    result, relaxed = solve(instance), with_tasks(instance, workload=instance.tasks.workload / 2)
    with pytest.raises(VerificationError, match=r"earns as much without worker w0.*other data"):
        verify(relaxed, result)
    with pytest.raises(VerificationError, match="not yet published"):
        verify(replace(instance, now=-1.0), result)


def test_nash_is_checked_only_where_claimed():
    result = solve(INSTANCE, "greedy")
    assert "Nash equilibrium" not in verify(INSTANCE, result)
    with pytest.raises(VerificationError, match="Nash"):
        verify(INSTANCE, result.model_copy(update={"equilibrium": True}))


@pytest.mark.parametrize("kind", ["plane", "globe", "listed"])
def test_batches_hold_each_available_pair_once_and_each_task_whole(monkeypatch, kind):
    instance = replace(
        random_instance(1, 60, 50, side=0.2 if kind == "globe" else 20), geographic=kind == "globe"
    )
    worker, task = np.divmod(np.arange(3000), 50)
    if kind == "listed":  # with ties
        instance = replace(instance, travel_times=TravelTimes(worker[::3], task[::3], worker[::3] % 4 / 2))
    travel, broken = Roads(instance).travel(worker, task)
    available, batches = ~np.any(list(broken.values()), axis=0), []
    monkeypatch.setattr(pairs, "PAIRS_PER_BATCH", 100)
    pairs.map_batches(batches.append, instance)
    found = [np.column_stack(batch.by_task_and_travel())[:, [1, 2, 0]].tolist() for batch in batches]
    assert len(found) > 3 and all(rows == sorted(rows) for rows in found)
    assert sum(len(set(batch.task)) for batch in batches) == len(set(task[available]))
    assert sorted(chain(*found)) == sorted(np.column_stack([task, travel, worker])[available].tolist())


@pytest.mark.parametrize("steps", [5_000, 2])
def test_compiled_profits_equal_interpreted_ones(monkeypatch, steps):
    prices, jobs = np.random.default_rng(0).uniform(0, 3, 90), job_table(INSTANCE)
    monkeypatch.setattr(profit, "_FIRST_TRY_STEPS", 2)
    monkeypatch.setattr(profit, "PROOF_STEPS", steps)  # too few leave only the relaxation
    monkeypatch.setattr(compiling, "_twins", {})
    totals = []
    for threshold in (np.inf, 0):
        monkeypatch.setattr(compiling, "COMPILED_FROM_STEPS", threshold)
        totals.append(sum(pairs.map_batches(partial(profit.total_profit, jobs, prices), INSTANCE)))
    assert totals[0] == pytest.approx(totals[1], rel=1e-12)
    assert (profit._relaxed_profits in compiling._twins) == (steps == 2)
