from dataclasses import replace

import numpy as np
import pytest

from cta_dist import generate, solve, verify
from tests.support import teams, with_tasks


@pytest.fixture(scope="module")
def scarce():
    return generate(400, 400, side=28, seed=5)


def test_a_gap_stops_it_early(scarce):
    result = solve(scarce, gap=0.01)
    assert (result.stats.stop, result.equilibrium) == ("gap", True)
    assert result.gap <= 0.01
    assert result.stats.rounds < solve(scarce, gap=0).stats.rounds
    verify(scarce, result)


@pytest.mark.parametrize("method", ["guided", "br-sa", "exact"])
def test_no_time_at_all_still_gives_a_verified_equilibrium(scarce, method):
    result = solve(scarce, method, time_limit=0, restarts=3, shards=2)
    assert (result.stats.stop, len(result.stats.restarts), result.optimal) == ("time limit", 1, False)
    assert "Nash equilibrium" in verify(scarce, result)
    assert result.total_reward > 0


@pytest.mark.parametrize("method", ["guided", "br"])
def test_a_warm_start_is_kept(scarce, method):
    earlier = solve(scarce)
    assert solve(scarce, method, initial=earlier, rounds=0).total_reward >= earlier.total_reward
    assert solve(scarce, method, rounds=0).total_reward < 0.99 * earlier.total_reward


def test_a_warm_start_survives_changes_to_workers_and_tasks(scarce):
    earlier = solve(replace(scarce, tasks=scarce.tasks.take(np.arange(380))))
    changed = replace(scarce, workers=scarce.workers.take(np.arange(399, 15, -1)))
    changed = with_tasks(changed, x=np.where(np.arange(400) < 10, 999.0, changed.tasks.x))
    result = solve(changed, initial=earlier)
    verify(changed, result)
    assert result.gap < 0.003
    kept = teams(solve(changed, initial=earlier, rounds=0)).items()
    assert sum(teams(earlier).get(task) == team for task, team in kept) > len(kept) / 2


def test_a_thousand_candidates_and_fifty_workers_a_task():
    instance = generate(24, 1000, side=3, radius=10, speed=1, workload=(250, 300))
    result = solve(instance, rounds=2)
    assert max(len(coalition.workers) for coalition in result.assignments) >= 45
    assert "from the prices" in verify(instance, result)[-1]
    assert result.gap < 0.05


@pytest.mark.parametrize(
    "endless", [{"rounds": 10**9}, {"restarts": 10**9}, {"rounds": 10**9, "schedule": "geometric"}]
)
def test_a_time_limit_ends_any_number_of_rounds_or_restarts(scarce, endless):
    result = solve(scarce, "br-sa", time_limit=0.2, **endless)
    assert (result.stats.stop, result.equilibrium) == ("time limit", True)
