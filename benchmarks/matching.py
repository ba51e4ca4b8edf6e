"""Where one worker does each task: `guided` beside SciPy's matching and OR-Tools' min-cost flow."""

import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import cKDTree

from benchmarks.common import heading, row
from benchmarks.instances import lone_jobs
from cta_dist import Instance, solve, verify

COUNT = 20_000
Matching = tuple[float, float]  # reward and travel


def pairs_of(instance: Instance) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tasks, workers and travel times. Every worker has the same radius and speed here."""
    tasks, workers = (
        cKDTree(np.column_stack([rows.x, rows.y])) for rows in (instance.tasks, instance.workers)
    )
    near = tasks.sparse_distance_matrix(workers, instance.workers.radius[0], output_type="ndarray")
    return near["i"], near["j"], near["v"] / instance.workers.speed[0]


def by_scipy(instance: Instance) -> Matching:
    """Each task also has a worker of its own, who earns nothing, so that a full matching exists."""
    (task, worker, travel), rewards = pairs_of(instance), instance.tasks.max_reward
    top, shape = rewards.max() + 1, (len(instance.tasks), len(instance.workers))
    costs = hstack(
        [csr_array((top - rewards[task], (task, worker)), shape), top * eye_array(shape[0])], "csr"
    )
    _, mate = min_weight_full_bipartite_matching(costs)
    return rewards[mate < shape[1]].sum(), travel[mate[task] == worker].sum()


def by_flow(instance: Instance, travel_cost: float = 0.0) -> Matching:
    (task, worker, travel), rewards, flow = pairs_of(instance), instance.tasks.max_reward, SimpleMinCostFlow()
    nodes = np.arange(len(instance.tasks) + len(instance.workers))
    costs = np.append(np.round(1e9 * (travel_cost * travel - rewards[task])), 0 * nodes).astype(np.int64)
    tails, heads = np.append(task, nodes), np.append(worker + len(rewards), 0 * nodes + len(nodes))
    arcs = flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones(len(tails), np.int64), costs)
    flow.set_nodes_supplies(
        np.append(nodes[: len(rewards)], len(nodes)), [1] * len(rewards) + [-len(rewards)]
    )
    flow.solve()
    used = flow.flows(arcs[: len(task)]) > 0
    return rewards[task[used]].sum(), travel[used].sum()


def by_guided(instance: Instance) -> Matching:
    result = solve(instance)
    return result.total_reward, result.workers_frame()["travel_time"].sum()


def timed(method: Callable[[], Matching], repeats: int) -> tuple[float, float, float]:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        reward, travel = method()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), reward, travel


def main() -> None:
    by_guided(lone_jobs(100))
    heading(
        "rewards", "guided", "SciPy", "OR-Tools", "guided / the faster", "reward / optimum", "travel / least"
    )
    for name, instance in (("drawn", lone_jobs(COUNT)), ("equal", lone_jobs(COUNT, equal_rewards=True))):
        methods = ((by_guided, 3), (by_scipy, 3), (by_flow, 1))
        ours, scipy, flow = (timed(partial(method, instance), repeats) for method, repeats in methods)
        least_travel = by_flow(instance, travel_cost=1e-5)[1]
        times = (f"{found[0]:.2f} s" for found in (ours, scipy, flow))
        ratios = ours[0] / min(scipy[0], flow[0]), ours[1] / scipy[1], ours[2] / least_travel
        row(name, *times, f"{ratios[0]:.2f}", f"{ratios[1]:.9f}", f"{ratios[2]:.3f}")
    heading("tasks that need crews", "proven gap, of 3 seeds", "time")
    for share in (0.05, 0.2):
        results = []
        for instance in (lone_jobs(COUNT, share, seed=seed) for seed in range(3)):
            verify(instance, result := solve(instance))
            results.append(result)
        seconds = statistics.median(result.stats.solve_seconds for result in results)
        row(f"{share:.0%}", ", ".join(f"{result.gap:.3%}" for result in results), f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
