import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from cta_dist import generate, solve, verify
from cta_dist.model.pairs import available_pairs
from cta_dist.pricing.matching import SINGLE, Edges, best_matching
from tests.support import on_a_line, teams, with_tasks

seeds = st.integers(0, 10**6)


@given(seeds, st.booleans(), st.booleans(), st.sampled_from([0.0, 0.05]))
def test_the_matching_is_the_best_and_its_prices_prove_it(seed, has_ties, is_warm, error):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 25, 2)
    weights = (random.integers(1, 4, shape) if has_ties else random.random(shape)) * (
        random.random(shape) < 0.3
    )
    left, right = weights.nonzero()
    edges = Edges(
        np.searchsorted(left, np.arange(shape[0] + 1)), right.astype(np.int32), weights[left, right] * 1.0
    )
    rows, columns = best_matching(edges, random.random(shape[1]) * is_warm, error)
    matched = np.flatnonzero(rows.mate != SINGLE)
    total, best = weights[matched, rows.mate[matched]].sum(), weights[linear_sum_assignment(-weights)].sum()
    assert columns.mate[rows.mate[matched]].tolist() == matched.tolist()
    assert best - error * sum(shape) - 1e-9 <= total <= best + 1e-9
    if not error:
        assert rows.price.sum() + columns.price.sum() == pytest.approx(best)
        assert np.all(rows.price[left] + columns.price[right] >= edges.weight - 1e-9)


def lone_jobs(tasks, workers, is_equal):
    instance = generate(tasks, workers, side=28, workload=(1, 2), seed=tasks)
    rewards = np.full(tasks, 10.0) if is_equal else instance.tasks.max_reward
    return with_tasks(instance, penalty_rate=np.zeros(tasks), max_reward=rewards)


@pytest.mark.parametrize("method", ["guided", "exact"])
@pytest.mark.parametrize("is_equal", [False, True])
@pytest.mark.parametrize(("tasks", "workers"), [(400, 400), (600, 250), (250, 600)])
def test_one_worker_a_task_gives_the_optimum_with_little_travel(tasks, workers, is_equal, method):
    instance = lone_jobs(tasks, workers, is_equal)
    worker, task, travel = available_pairs(instance)
    rewards, times = np.zeros((2, workers, tasks))
    rewards[worker, task], times[worker, task] = instance.tasks.max_reward[task], travel
    best = linear_sum_assignment(1e-7 * times - rewards)
    result = solve(instance, method)
    assert "from the prices" in verify(instance, result)[-1]
    assert result.optimal and result.total_reward == pytest.approx(rewards[best].sum(), rel=1e-9)
    assert result.workers_frame()["travel_time"].sum() <= 1.05 * times[best].sum()


@pytest.mark.parametrize("crews", [0.05, 0.2])
def test_a_few_crews_are_no_cliff(crews):
    instance = generate(3000, 3000, side=77, workload=(1, 2))
    workload = np.where(np.arange(3000) < crews * 3000, 12.0, instance.tasks.workload)
    result = solve(instance := with_tasks(instance, penalty_rate=np.zeros(3000), workload=workload))
    verify(instance, result)
    assert result.gap <= 3e-4


@pytest.mark.parametrize("method", ["guided", "exact"])
def test_of_two_equal_jobs_the_near_one_is_taken(method):
    instance = on_a_line([0], [(5, 8, 8, 1, 10, 0), (0.1, 8, 8, 1, 10, 0)])
    assert teams(solve(instance, method)) == {"t1": ["w0"]}
