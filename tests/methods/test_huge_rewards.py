"""A huge reward is the usual way to force a task. It must hide no other."""

import numpy as np
import pytest

from cta_dist import VerificationError, generate, solve, verify
from tests.support import on_a_line, with_tasks


def forcing(instance, reward, count=1):
    is_forced = np.arange(len(instance.tasks)) < count
    return with_tasks(instance, max_reward=np.where(is_forced, reward, instance.tasks.max_reward))


def ordinary_earnings(instance, reward, count=1, **options):
    result = solve(forced := forcing(instance, reward, count), **options)
    verify(forced, result)
    assert sum(coalition.reward > reward / 2 for coalition in result.assignments) == count
    return result, sum(coalition.reward for coalition in result.assignments if coalition.reward < reward / 2)


@pytest.mark.parametrize("method", ["greedy", "br", "br-sa", "guided", "exact", "ota"])
def test_the_other_jobs_are_done_too(method):
    instance = on_a_line(
        [0, 1, 2], [(x, 8, 8, 1, reward, 0) for x, reward in enumerate([1e12 - 1, 250, 400])]
    )
    assert solve(instance, method).total_reward == 1e12 + 649


@pytest.mark.parametrize(("method", "count"), [("greedy", 1), ("br", 1), ("guided", 1), ("guided", 25)])
def test_ordinary_jobs_earn_as_much_beside_1e12_as_beside_1e6(method, count):
    instance = generate(400, 400, side=28, seed=5, workload=(2, 7))
    earned = [ordinary_earnings(instance, reward, count, method=method)[1] for reward in (1e6, 1e12)]
    assert earned[1] == pytest.approx(earned[0], rel=1e-3)
    assert earned[1] > (0.5 if method == "greedy" else 0.85) * solve(instance).total_reward


def test_exact_finds_the_optimum_of_the_ordinary_jobs():
    instance = generate(20, 50, side=12, workload=(8, 20))
    (modest, expected), (huge, earned) = (
        ordinary_earnings(instance, r, method="exact", time_limit=20) for r in (900, 1e12)
    )
    assert modest.optimal and huge.optimal
    assert earned == pytest.approx(expected, abs=0.02)


def test_a_reward_lost_in_rounding_is_warned_of_and_nothing_is_called_optimal():
    result = solve(on_a_line([0, 1], [(0, 8, 8, 1, 1e20, 0), (1, 8, 8, 1, 5, 0)]))
    assert not result.optimal or not result.unserved
    assert "t1" in result.warnings[0] and "t0" in result.warnings[0]


def test_a_result_of_format_1_verifies_by_its_own_tolerance():
    alone = on_a_line([0, 1], [(0, 8, 8, 1, 1e12, 0), (1, 8, 8, 1, 0, 0)])
    instance, result = with_tasks(alone, max_reward=np.array([1e12, 250])), solve(alone, "greedy")
    result = result.model_copy(update={"equilibrium": True, "instance": None})
    verify(instance, result.model_copy(update={"format": 1}))
    with pytest.raises(VerificationError, match="gains 250"):
        verify(instance, result)
