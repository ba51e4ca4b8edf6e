import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import InputError, generate, solve, verify
from cta_dist.game.coalitions import seated
from cta_dist.methods.greedy import greedy
from cta_dist.methods.highs import run_highs
from cta_dist.methods.milp import compact_program
from cta_dist.model.problem import Problem
from tests import oracle
from tests.support import random_instance


@given(st.integers(0, 10**6))
def test_the_compact_program_has_a_feasible_start_and_the_true_optimum(seed):
    instance = random_instance(seed, 8, 4, side=6)
    problem = Problem.of(instance)
    start = greedy(problem, 0.5, 0.4)
    program = compact_program(problem.board, start)
    rows = program.matrix @ program.start
    assert all((program.row_lower - 1e-9 <= rows) & (rows <= program.row_upper + 1e-9))
    assert program.objective @ program.start == pytest.approx(seated(problem.board, start).reward.sum())
    if program.objective.any():
        x, bound = run_highs(program, 10.0, 0.0, 60.0, lambda: False)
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
    result = solve(generate(60, 150, side=14, workload=(8, 20)), "exact")
    assert result.optimal
    assert result.price_bound > result.upper_bound == result.total_reward


@pytest.mark.parametrize("limit", [{"max_width": 1}, {"max_coalitions": 10}])
def test_ota_refuses_past_its_limits(limit):
    with pytest.raises(InputError, match=rf"--{next(iter(limit)).replace('_', '-')}.*--method exact"):
        solve(generate(70, 110, side=30), "ota", **limit)
