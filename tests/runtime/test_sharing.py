"""Restarts that share, and restarts as data."""

import itertools
import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import (
    InputError,
    Interrupted,
    LocalEngine,
    PlanInterrupted,
    VerificationError,
    generate,
    plan,
    read,
    read_result,
    solve,
    verify,
    write,
)
from cta_dist.game.annealing import log_temperature
from cta_dist.game.fusion import fuse
from cta_dist.planning import options as plan_options
from cta_dist.planning.fusion import fused
from cta_dist.planning.open_day import open_day
from cta_dist.planning.timetable import timed
from cta_dist.progress import Progress
from cta_dist.runtime import budget
from cta_dist.runtime.meeting import Meeting
from cta_dist.study.replay import replay
from tests.runtime.test_restarts import Changing
from tests.support import ROOT, teams

TOWN = generate(150, 160, side=24, seed=3)
DAY = generate(170, 30, side=15, period=10, radius=20, crew=(1, 2))
ANNEALING = {"method": "br-sa", "schedule": "geometric", "rounds": 45, "restarts": 5, "share": True}
PLANNING = {"steps": 400, "restarts": 3, "share": True}


class CtrlC(Progress):
    def __init__(self, jobs):
        self.jobs = jobs

    def status(self, status):
        self.jobs -= 1
        if self.jobs == -1:
            signal.raise_signal(signal.SIGINT)


@given(st.integers(0, 10**6))
def test_fusion_is_the_best_choice_of_coalitions(seed):
    random = np.random.default_rng(seed)
    sides = random.integers(-1, 5, (2, 9)).astype(np.int32)
    sides[1] = np.where(random.random(9) < 0.4, *sides)
    crews = [[frozenset(np.flatnonzero(side == task).tolist()) for task in range(5)] for side in sides]
    worth = {}
    rewards = np.array(
        [
            [worth.setdefault(own, random.integers(4) * bool(own[1])) for own in enumerate(side)]
            for side in crews
        ],
        float,
    )

    def total(choice):
        chosen = [(side, task) for task, side in enumerate(choice) if side < 2]
        members = [worker for side, task in chosen for worker in crews[side][task]]
        return sum(rewards[own] for own in chosen) if len(members) == len(set(members)) else -1

    fusion = fuse(sides[0], rewards[0], sides[1], rewards[1])
    assert not (fusion.keeps_old & fusion.takes_new).any()
    choice = np.select(fusion, [0, 1], 2)
    assert total(choice) == max(map(total, itertools.product(range(3), repeat=5)))


@given(st.permutations(range(11)))
def test_a_meeting_fuses_in_one_shape_and_in_order_holds_few_states(order):
    def met(restarts):
        meeting, most = Meeting(), 0
        for restart in restarts:
            meeting.add((restart, 1), restart, lambda *pair: pair)
            most = max(most, len(meeting.fused))
        return meeting.close(lambda *pair: pair), most

    assert met(order)[0] == (((((0, 1), (2, 3)), ((4, 5), (6, 7))), (8, 9)), 10)
    assert met(range(255))[1] == 8


@pytest.mark.parametrize("schedule", ["log", "geometric"])
@pytest.mark.parametrize("shards", [1, 3])
def test_sharing_beats_independent_restarts_with_a_verified_equilibrium(schedule, shards):
    options = ANNEALING | {"schedule": schedule, "shards": shards, "restarts": 12}
    shared, apart = solve(TOWN, **options), solve(TOWN, **options | {"share": False})
    assert "Nash equilibrium" in verify(TOWN, shared)
    assert shared.total_reward > apart.total_reward
    assert (shared.stats.met_after[:3], len(shared.stats.met_after), apart.stats.met_after) == (
        [12, 24, 36],
        4,
        [],
    )
    assert shared.stats.restarts[shared.stats.best_restart].reward == pytest.approx(shared.total_reward)
    assert all(len(own.potential) == own.rounds + 1 > 45 for own in shared.stats.restarts)


@pytest.mark.parametrize("seed", range(4))
def test_guided_never_ends_below_its_independent_restarts(seed):
    town, options = generate(300, 400, side=30, workload=(6, 14), seed=seed), {"restarts": 4, "rounds": 2}
    verify(town, shared := solve(town, share=True, shards=1 + seed % 2, **options))
    assert shared.total_reward >= solve(town, shards=1 + seed % 2, **options).total_reward


def test_one_seed_gives_one_answer_whoever_plays_what():
    engines = LocalEngine(1), LocalEngine(2), Changing()
    first, *others = (solve(TOWN, shards=2, engine=engine, **ANNEALING) for engine in engines)
    assert all((teams(own), own.stats.restarts) == (teams(first), first.stats.restarts) for own in others)
    first, *others = (plan(DAY, shards=2, engine=engine, **PLANNING) for engine in engines)
    assert all((own.visits, own.stats.rewards) == (first.visits, first.stats.rewards) for own in others)


@pytest.mark.parametrize("jobs", [2, 5, 13, 24])
def test_a_game_is_interrupted_traced_and_resumed(jobs, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "_LONGEST_JOB_SECONDS", 0.0)
    options = ANNEALING | {"shards": 2, "keep": 3, "engine": LocalEngine(1)}
    files = {"checkpoint": tmp_path / "saved", "trace": tmp_path / "trace"}
    with pytest.raises(Interrupted) as interruption:
        solve(TOWN, progress=CtrlC(jobs), **files, **options)
    verify(TOWN, stopped := interruption.value.result)
    assert replay(TOWN, files["trace"]).result().profile == stopped.profile
    resumed, whole = solve(TOWN, **files, **options), solve(TOWN, **options)
    assert (resumed.profile, resumed.stats.restarts) == (whole.profile, whole.stats.restarts)
    assert [own.profile for own in resumed.top] == [own.profile for own in whole.top]
    assert replay(TOWN, files["trace"]).result().profile == whole.profile


@pytest.mark.parametrize("jobs", [2, 9, 26])
def test_a_plan_is_interrupted_and_resumed(jobs, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "_LONGEST_JOB_SECONDS", 0.0)
    with pytest.raises(PlanInterrupted) as interruption:
        plan(DAY, checkpoint=tmp_path, engine=LocalEngine(1), progress=CtrlC(jobs), **PLANNING)
    verify(DAY, interruption.value.plan)
    resumed, whole = plan(DAY, checkpoint=tmp_path, **PLANNING), plan(DAY, **PLANNING)
    assert (resumed.visits, resumed.stats.rewards) == (whole.visits, whole.stats.rewards)


@pytest.mark.parametrize("seconds", [0, 0.2])
def test_a_time_limit_ends_the_meetings(seconds):
    result = solve(TOWN, **ANNEALING | {"rounds": 10**7, "time_limit": seconds})
    assert "Nash equilibrium" in verify(TOWN, result)
    assert result.stats.stop == "time limit"
    verify(DAY, made := plan(DAY, restarts=3, share=True, time_limit=seconds))
    assert made.total_reward > 0


def test_fused_routes_are_valid_and_worth_more_than_either():
    far_apart = DAY.with_tasks(x=DAY.tasks.x + 500 * (np.arange(170) % 5))
    far_apart = far_apart.with_workers(x=DAY.workers.x + 500 * (np.arange(30) % 5))
    left = open_day(far_apart, None, plan_options.PlanOptions.checked())
    task_of = {far_apart.tasks.id[row]: task for task, row in enumerate(left.day.tasks["row"])}
    route_of = far_apart.workers.row_of()

    def schedule(seed):
        visits = plan(far_apart, steps=30, restarts=1, seed=seed).visits
        rows = [(route_of[own.worker], task_of[own.task], own.start, own.finish) for own in visits]
        return timed(left.day, left.start.visits._make(map(np.array, zip(*rows, strict=True))))

    first, second = schedule(0), schedule(1)
    visits = fused(left.day, first.visits, second.visits, 0.0)
    mixed = timed(left.day, visits)
    assert len(mixed.visits.task) == len(visits.task)
    assert mixed.reward > max(first.reward, second.reward)


def test_a_large_day_gains_and_a_small_one_loses_nothing():
    large, options = generate(500, 90, side=30, period=10, radius=20), {"steps": 1000, "restarts": 8}
    verify(large, shared := plan(large, share=True, **options))
    assert shared.total_reward > plan(large, **options).total_reward
    small = generate(40, 6, side=10, period=8)
    shared, apart = (plan(small, share=share, **options) for share in (True, False))
    assert shared.total_reward >= apart.total_reward


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "br", "share": True}, "goes on after its restarts meet"),
        ({"method": "br-sa", "share": True, "policy": "q-learning"}, "memories"),
        ({"method": "br-sa", "share": True, "lag": 1}, "no meaning"),
        ({"method": "greedy", "keep": 2}, "--keep"),
        ({"method": "br-sa", "schedule": "linear"}, "log, geometric"),
        ({"method": "br", "schedule": abs}, "needs --method br-sa"),
        ({"method": "br-sa", "schedule": lambda k: 3 - k}, "in round 4"),
        ({"method": "br-sa", "schedule": lambda k: 1 / (k - 1)}, "ZeroDivisionError.* in round 1"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(TOWN, **options)


def test_a_schedule_may_be_a_function_of_the_round():
    own = solve(TOWN, "br-sa", shards=2, schedule=lambda k: log_temperature(2.0, k))
    assert (
        teams(own) == teams(solve(TOWN, "br-sa", shards=2, beta=2.0)) != teams(solve(TOWN, "br-sa", shards=2))
    )


def test_keep_gives_the_best_distinct_equilibria_and_the_frame_a_row_a_restart():
    town = generate(5, 8, side=5, seed=1)
    result = solve(town, "br", restarts=40, keep=4)
    frame = result.restarts_frame()
    assert frame["restart"].to_list() == list(range(40))
    assert frame.filter("best")["restart"].to_list() == [result.stats.best_restart]
    rewards = sorted({round(reward, 9) for reward in frame["reward"]}, reverse=True)
    assert 4 < len(rewards) < 40
    assert [own.total_reward for own in result.top] == pytest.approx(rewards[:4])
    every = [own.profile for own in solve(town, "br", restarts=40, keep=40).top]
    assert [own.profile for own in solve(town, "br", restarts=40, keep=len(every)).top] == every
    assert result.top[0].profile == result.profile
    assert all("Nash equilibrium" in verify(town, own) for own in result.top)
    assert solve(town, "br").top == []


@pytest.mark.parametrize("is_dated", [False, True])
def test_the_kept_equilibria_are_stored_and_verified(is_dated, tmp_path):
    dated = {"now": "2026-05-15 08:00", "zone": "Europe/London"}
    town = read(ROOT / "examples/removals", **dated) if is_dated else generate(2100, 6000)
    write(solve(town, "br", restarts=6, keep=2, payout="equal"), tmp_path / "result.json")
    stored = read_result(tmp_path / "result.json")
    assert "the 2 best equilibria" in verify(town, stored)
    with pytest.raises(VerificationError, match="twice"):
        verify(town, stored.model_copy(update={"top": [stored.top[0]] * 2}))
    stored.top[1].assignments[0].reward += 1
    with pytest.raises(VerificationError, match="entry 2 of top"):
        verify(town, stored)
