import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import VerificationError, generate, read, solve, verify
from cta_dist.pricing.tightening import rounded_down
from cta_dist.verification.tightening import whole_units_below
from tests import oracle
from tests.support import ROOT, on_a_line, random_instance, with_tasks


def claimed_optimal(result):
    return result.model_copy(update={"upper_bound": result.total_reward, "gap": 0.0, "optimal": True})


@given(st.integers(0, 10**6))
def test_guided_proves_the_optimum_of_a_small_instance_and_verify_only_that(seed):
    instance = random_instance(seed, 8, 5, side=6)
    result, optimum = solve(instance, rounds=1), oracle.optimum(instance)
    assert result.optimal and result.total_reward == pytest.approx(optimum, abs=1e-7)
    verify(instance, result)
    rough = solve(instance, rounds=0)
    if rough.total_reward < optimum - 1e-6:
        with pytest.raises(VerificationError, match="do not prove"):
            verify(instance, claimed_optimal(rough))


def test_the_removals_are_optimal():
    instance = read(ROOT / "examples/removals", now="2026-05-15 08:00", zone="Europe/London")
    result = solve(instance)
    assert result.optimal and result.upper_bound < result.price_bound
    assert "small parts" in verify(instance, result)[-1]


def test_many_small_parts_are_solved_and_the_result_is_still_an_equilibrium():
    instance = generate(300, 450, side=110, workload=(6, 16))
    result = solve(instance)
    assert result.optimal and result.upper_bound < result.price_bound
    assert result.total_reward == pytest.approx(solve(instance, "ota").total_reward, rel=1e-9)
    assert "Nash equilibrium" in verify(instance, result)


def test_equal_rewards_round_the_bound_down():
    instance = generate(40, 230, side=3, workload=(60, 60))
    instance = with_tasks(instance, max_reward=np.full(40, 0.1), penalty_rate=np.zeros(40))
    result = solve(instance)
    assert result.optimal and result.price_bound > result.total_reward + 0.01
    verify(instance, result)


@pytest.mark.parametrize(
    ("rewards", "rate", "expected"),
    [
        ([10, 10], 0, 30),
        ([4, 6], 0, 36),
        ([0.3, 0, 0.5], 0, 37.7),
        ([10, 10], 1, 37.77),
        ([1, np.pi], 0, 37.77),
    ],
)
def test_solver_and_verifier_round_alike(rewards, rate, expected):
    instance = on_a_line([0], [(0, 1, 2, 1, reward, rate) for reward in rewards])
    assert rounded_down(instance, 37.77) == pytest.approx(expected) == whole_units_below(instance, 37.77)
    assert (
        rounded_down(instance, expected) == pytest.approx(expected) == whole_units_below(instance, expected)
    )
