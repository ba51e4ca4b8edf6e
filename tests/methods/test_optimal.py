from contextlib import closing

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import InputError, generate, solve, verify
from cta_dist.game.coalitions import seated
from cta_dist.methods.greedy import greedy
from cta_dist.methods.highs import Highs
from cta_dist.methods.milp import compact_program
from cta_dist.model.problem import Problem
from tests import oracle
from tests.support import random_instance


@pytest.fixture(scope="module")
def highs():
    with closing(Highs()) as solver:
        yield solver


@given(st.integers(0, 10**6))
def test_the_compact_program_has_a_feasible_start_and_the_true_optimum(highs, seed):
    instance = random_instance(seed, 8, 4, side=6)
    problem = Problem.of(instance)
    start = greedy(problem, 0.5, 0.4)
    program = compact_program(problem.board, start)
    rows = program.matrix @ program.start
    assert all((program.row_lower - 1e-9 <= rows) & (rows <= program.row_upper + 1e-9))
    assert program.objective @ program.start == pytest.approx(seated(problem.board, start).reward.sum())
    if program.objective.any():
        *_, (x, bound) = highs.reports(program, 10.0, 60.0, mip_rel_gap=0.0)
        found = seated(problem.board, program.assignment(x)).reward.sum()
        assert found == pytest.approx(oracle.optimum(instance)) == pytest.approx(bound)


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
