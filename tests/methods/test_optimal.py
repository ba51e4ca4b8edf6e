from contextlib import closing

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cta_dist import InputError, generate, solve, verify
from cta_dist.game.coalitions import seated
from cta_dist.milp.highs import Highs
from cta_dist.milp.programs import compact_program
from cta_dist.model.problem import Problem
from cta_dist.solving.warm_start import WarmStart
from tests import oracle
from tests.support import on_a_line, random_instance, with_tasks, with_workers


@pytest.fixture(scope="module")
def highs():
    with closing(Highs()) as solver:
        yield solver


def far_deadline(instance, **columns):
    return with_tasks(instance, deadline=np.full(4, 1e9), **columns)


def in_other_units(instance, factor):
    tasks = instance.tasks
    times = {name: getattr(tasks, name) * factor for name in ("expected", "deadline", "workload")}
    instance = with_tasks(instance, penalty_rate=tasks.penalty_rate / factor, **times)
    return with_workers(instance, speed=instance.workers.speed / factor)


SCALES = {
    "ordinary": lambda it: it,
    "no penalty": lambda it: with_tasks(it, penalty_rate=np.zeros(4)),
    "tiny times": lambda it: in_other_units(it, 1e-9),
    "huge times": lambda it: in_other_units(it, 1e9),
    "far deadline": far_deadline,
    "far deadline, no penalty": lambda it: far_deadline(it, penalty_rate=np.zeros(4)),
    "far deadline, gentle penalty": lambda it: far_deadline(it, penalty_rate=np.full(4, 1e-3)),
    "far deadline, steep penalty": lambda it: far_deadline(it, penalty_rate=np.array([1e3, 1e7, 1e15, 1e30])),
    "far deadline, long overdue": lambda it: far_deadline(
        it, expected=np.full(4, -1e3), penalty_rate=np.full(4, 3e-3)
    ),
    "far deadline, huge workload": lambda it: far_deadline(
        it, workload=it.tasks.workload + 2e6, expected=it.tasks.expected + 1e6
    ),
    "far deadline, slow workers": lambda it: with_workers(
        far_deadline(it), speed=it.workers.speed * [1e-8, 1e-5, 1, 1, 1, 1, 1, 1]
    ),
}


@pytest.mark.parametrize("scale", SCALES)
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_compact_program_has_a_feasible_start_and_the_true_optimum(highs, scale, seed):
    instance = SCALES[scale](random_instance(seed, 8, 4, side=6))
    problem = Problem.of(instance)
    start = problem.from_rows(WarmStart.of(instance, solve(instance, "greedy")).assignment.task_of)
    program = compact_program(problem.board, start)
    rows = program.matrix @ program.start
    assert all((program.row_lower - 1e-9 <= rows) & (rows <= program.row_upper + 1e-9))
    assert program.objective @ program.start == pytest.approx(seated(problem.board, start).reward.sum())
    if program.objective.any():
        *_, (x, bound) = highs.reports(program, 10.0, 60.0, mip_rel_gap=0.0)
        found = seated(problem.board, program.assignment(x)).reward.sum()
        assert found == pytest.approx(oracle.optimum(instance)) == pytest.approx(bound)
    else:
        assert oracle.optimum(instance) == 0


@pytest.mark.parametrize(("deadline", "rate"), [(1e9, 1e30), (0.7, 0.0)])
def test_the_compact_program_keeps_a_coalition_that_is_exactly_on_time(highs, deadline, rate):
    board = Problem.of(on_a_line([0.2], [(0, 0.7, deadline, 0.5, 5, rate)])).board
    assert seated(board, np.zeros(1, np.int32)).reward.sum() == 5
    program = compact_program(board, np.zeros(1, np.int32))
    assert program.objective @ program.start == 5
    assert list(highs.reports(program, 1.0, 60.0))[-1][1] == pytest.approx(5)


@pytest.mark.parametrize("seed", range(6))
def test_exact_and_ota_agree_beyond_brute_force(seed):
    instance = generate(70, 110, side=36, seed=seed, workload=(4, 14))
    exact, ota = solve(instance, "exact", rounds=0), solve(instance, "ota")
    assert exact.optimal and ota.optimal
    assert exact.total_reward == pytest.approx(ota.total_reward, rel=1e-9)
    verify(instance, exact)
    verify(instance, ota)


def test_exact_proves_what_prices_alone_cannot():
    result = solve(generate(20, 50, side=12, workload=(8, 20)), "exact")
    assert result.optimal
    assert result.price_bound > result.upper_bound == result.total_reward


def test_exact_gives_the_best_found_and_the_gap_at_the_time_limit():
    instance, children = generate(300, 750, side=30, workload=(8, 20)), psutil.Process().children()
    result = solve(instance, "exact", rounds=1, time_limit=1.5)
    assert (result.stats.stop, result.optimal) == ("time limit", False)
    assert result.total_reward < result.upper_bound <= result.price_bound
    assert "Nash equilibrium" in verify(instance, result)
    assert set(psutil.Process().children()) <= set(children)


@pytest.mark.parametrize("limit", [{"max_width": 1}, {"max_coalitions": 10}])
def test_ota_refuses_past_its_limits(limit):
    with pytest.raises(InputError, match=rf"--{next(iter(limit)).replace('_', '-')}.*--method exact"):
        solve(generate(70, 110, side=30), "ota", **limit)
