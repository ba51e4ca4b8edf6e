"""Crews, skills and shifts: the solvers, the verifier and the explanations against brute force."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cta_dist import InputError, VerificationError, explain, solve, verify
from cta_dist.answers.result import Result
from cta_dist.answers.result_entries import REASONS
from cta_dist.game.coalitions import seated
from cta_dist.milp.highs import Highs
from cta_dist.milp.programs import compact_program
from cta_dist.model.problem import Problem
from cta_dist.solving.warm_start import WarmStart
from cta_dist.study.replay import replay
from tests import oracle
from tests.support import on_a_line, random_instance, with_crews, with_tasks, with_workers

METHODS = ["greedy", "br", "br-sa", "guided", "exact", "ota"]
seeds = st.integers(0, 10**6)


def small(seed):
    """Every other one is full of ties."""
    whole = np.random.default_rng(seed).integers
    tasks = [(whole(3), 2, whole(2, 6), whole(1, 9), whole(1, 9), whole(3)) for _ in range(4)]
    plain = on_a_line(whole(4, size=8), tasks) if seed % 2 else random_instance(seed, 8, 4, side=5)
    return with_crews(plain, seed)


def one_task(workers=(0, 1, 3), workload=4, **columns):
    instance = on_a_line(workers, [(0, 2, 4, workload, 10, 1)])
    return with_tasks(instance, **{name: np.array([value]) for name, value in columns.items()})


def restated(result, **fields):
    return Result.model_validate(result.model_dump() | {"instance": None} | fields)


@given(seeds)
def test_every_method_verifies_below_the_optimum_and_the_bound(seed):
    instance = small(seed)
    optimum = oracle.optimum(instance)
    for method in METHODS:
        result = solve(instance, method, bound=True, seed=seed, payout=("workload", "shapley")[seed % 3 == 0])
        verify(instance, result)
        assert min(result.price_bound, result.upper_bound) + 1e-7 >= optimum >= result.total_reward - 1e-9
        if method in ("exact", "ota"):
            assert result.optimal and result.total_reward == pytest.approx(optimum, abs=1e-7)
        for coalition in result.assignments:
            task, times = int(coalition.task[1:]), [member.travel_time for member in coalition.workers]
            worked = oracle.work_times(instance, task, times)[1]
            assert [member.workload for member in coalition.workers] == pytest.approx(worked)
            assert coalition.reward == pytest.approx(oracle.reward(instance, task, times))


@given(seeds, st.sampled_from(METHODS[:4]), st.integers(1, 12))
def test_results_verify_on_any_number_of_shards(seed, method, shards):
    instance = with_crews(random_instance(seed, 70, 30, side=(15, 40)[seed % 2], now=seed % 3), seed)
    result = solve(instance, method, shards=shards, seed=seed, rounds=3, bound=True)
    assert "unserved tasks" in verify(instance, result)


@given(seeds, st.sampled_from(METHODS[1:4]))
def test_each_move_changes_the_potential_by_its_utility(tmp_path_factory, seed, method):
    instance, path = small(seed), tmp_path_factory.mktemp("crews") / "run.trace"
    result = solve(instance, method, shards=1 + seed % 3, rounds=10, seed=seed, trace=path)
    replayed = replay(instance, path)
    assert replayed.best.misjudged == 0
    assert oracle.total(instance, replayed.task_of) == pytest.approx(result.total_reward)


def test_a_trace_from_before_the_rules_replays_without_them(tmp_path):
    result = solve(one_task(), "br", trace=tmp_path / "run.trace")
    with pytest.raises(InputError, match="does not fit"):
        replay(one_task(min_crew=3), tmp_path / "run.trace")
    as_read = replace(one_task(min_crew=3), read_options={"rules": 2})
    assert replay(as_read, tmp_path / "run.trace").result().total_reward == result.total_reward


@settings(max_examples=15)
@given(seeds)
def test_selfish_games_verify_and_are_explained_by_real_payouts(seed):
    result = solve(instance := small(seed), "br", utility="selfish", seed=seed)
    verify(instance, result)
    for member in (member for coalition in result.assignments for member in coalition.workers):
        assert explain(instance, result, worker=member.id).options[0].loss == pytest.approx(member.payout)


@settings(max_examples=15)
@given(seeds)
def test_a_false_bound_is_refused(seed):
    instance = small(seed)
    result = solve(instance, "greedy", eta=0.7, bound=True)
    if (claim := oracle.optimum(instance) - 1e-3) > result.total_reward:
        for price_bound in (claim, result.price_bound):
            with pytest.raises(VerificationError, match="prove"):
                verify(instance, restated(result, upper_bound=claim, price_bound=price_bound, gap=None))


def test_the_compact_program_has_a_feasible_start_and_the_true_optimum():
    with closing(Highs()) as highs:
        for seed in range(16):
            problem = Problem.of(instance := small(seed))
            start = problem.from_rows(WarmStart.of(instance, solve(instance, "br")).assignment.task_of)
            program = compact_program(problem.board, start)
            rows = program.matrix @ program.start
            assert all((program.row_lower - 1e-9 <= rows) & (rows <= program.row_upper + 1e-9))
            assert program.objective @ program.start == pytest.approx(
                seated(problem.board, start).reward.sum()
            )
            if program.objective.any():
                *_, (x, bound) = highs.reports(program, 10.0, 60.0, mip_rel_gap=0.0)
                found = seated(problem.board, program.assignment(x)).reward.sum()
                assert found == pytest.approx(oracle.optimum(instance)) == pytest.approx(bound)
            else:
                assert oracle.optimum(instance) == 0


@settings(max_examples=15)
@given(seeds)
def test_the_verifier_finds_an_equilibrium_just_where_brute_force_does(seed):
    instance = small(seed)
    result = solve(instance, "greedy", eta=0.7)
    task_of = WarmStart.of(instance, result).assignment.task_of.tolist()
    moved = [
        oracle.total(instance, [*task_of[:worker], task, *task_of[worker + 1 :]])
        for task in range(4)
        for worker in oracle.travel_times(instance, task)
    ]
    if max(moved, default=0) > result.total_reward + 1e-7:
        with pytest.raises(VerificationError, match="Nash"):
            verify(instance, restated(result, equilibrium=True))
    else:
        assert "Nash equilibrium" in verify(instance, restated(result, equilibrium=True))


def test_sampled_shapley_values_count_the_wait():
    instance = one_task(np.linspace(0, 1, 14), 42, min_crew=5)
    result = solve(instance, payout="shapley")
    assert result.assignments[0].payout_sampled and "payouts" in verify(instance, result)


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (one_task(min_crew=3), "min_crew is 3"),
        (one_task(max_crew=1.0), "max_crew is 1"),
        (one_task(min_crew=2), "reward of task t0"),
        (one_task(skills=frozenset({"gas"})), "lacks a skill"),
        (with_workers(one_task(), shift_start=np.array([0, 0.1, 0])), "w1: the worker is not on shift"),
        (with_workers(one_task(), shift_end=np.array([0.0, 1, 1])), "w0: the worker is not on shift"),
    ],
)
def test_a_plan_that_ignores_a_rule_is_caught_unless_it_predates_the_rule(instance, message):
    result = solve(one_task(), "exact")
    with pytest.raises(VerificationError, match=message):
        verify(instance, result)
    old = Result.model_validate(result.model_dump() | {"format": 1})
    assert verify(instance, old) == verify(one_task(), result)
    assert "is served by" in str(explain(instance, old, task="t0"))


def test_pay_for_the_wait_is_caught():
    instance = one_task((0, 1), min_crew=2)
    [coalition] = (result := solve(instance)).model_dump()["assignments"]
    assert [(member["workload"], member["payout"]) for member in coalition["workers"]] == [(2, 4.5)] * 2
    for field, values in (("workload", (3, 2)), ("payout", (5.4, 3.6))):
        members = [
            member | {field: value} for member, value in zip(coalition["workers"], values, strict=True)
        ]
        with pytest.raises(VerificationError, match=f"the {field} .*worker w0"):
            verify(instance, restated(result, assignments=[coalition | {"workers": members}]))


@pytest.mark.parametrize(
    ("instance", "reason", "words"),
    [
        (one_task(min_crew=4), "too few for min_crew", "when 4 have arrived"),
        (one_task(workload=5, max_crew=1.0), "too much for max_crew", "At most 1 can"),
        (one_task(min_crew=3), "too few in reach", "when 3 have arrived"),
        (one_task(skills=frozenset({"gas"})), "nobody with the skills", "skills gas. Near enough, but"),
        (with_workers(one_task(), shift_start=np.ones(3)), "nobody on shift", "not on shift: 3"),
        (one_task([50], skills=frozenset({"gas"})), "nobody in reach", "skills gas."),
    ],
)
def test_an_unserved_task_names_the_rule_at_fault(instance, reason, words):
    result = solve(instance)
    explanation = explain(instance, result, task="t0")
    assert explanation.reason == reason and words in explanation.situation and explanation.crew is None
    verify(instance, result)
    for other in set(REASONS) - {reason}:
        with pytest.raises(VerificationError, match=f"but is '{reason}'"):
            verify(instance, restated(result, unserved=[{"task": "t0", "reason": other}]))
