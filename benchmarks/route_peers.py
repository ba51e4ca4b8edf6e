"""`plan` beside PyVRP and CP-SAT, on generated days. Name a part to run only that: pyvrp, cp_sat, optima."""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import permutations
from multiprocessing import get_context
from typing import Any

import numpy as np

from benchmarks.common import heading, row
from cta_dist import Instance, generate, plan, verify
from cta_dist.model.arrays import Floats, Ints
from cta_dist.runtime.cores import usable_cores

_TICKS = 10_000  # to an hour. The peers need whole numbers, and times are rounded up for them
_SHIFT = 10.0
_CP_SAT_SECONDS = 20.0


def fixed_times(tasks: int, workers: int, window: float, crew: int, seed: int) -> Instance:
    """Each task takes its crew 12 to 48 minutes, or three times that if crews of several are allowed."""
    side, hours = 30 * math.sqrt(max(tasks, 100) / 200), np.array([0.2, 0.8]) * (3 if crew > 1 else 1)
    drawn = generate(
        tasks,
        workers,
        side=side,
        seed=seed,
        radius=1e4,
        speed=25,
        period=8,
        expected=window,
        slack=float(crew > 1),
        workload=tuple(hours),
        crew=(1, crew),
    )
    assert drawn.tasks.min_crew is not None
    work = replace(drawn.tasks, workload=drawn.tasks.workload * drawn.tasks.min_crew)
    return replace(drawn, tasks=work, workers=replace(drawn.workers, shift_end=np.full(workers, _SHIFT)))


def ticks(hours: Floats, up: bool = True) -> Ints:
    return (np.ceil if up else np.floor)(np.asarray(hours) * _TICKS).astype(np.int64)


def travel_ticks(instance: Instance) -> Any:
    """Among the workers' places, and then the tasks'."""
    x, y = (np.append(getattr(instance.workers, axis), getattr(instance.tasks, axis)) for axis in "xy")
    return ticks(np.hypot(x[:, None] - x, y[:, None] - y) / instance.workers.speed[0])


def by_pyvrp(instance: Instance, seconds: float, seed: int) -> float:
    """Optional clients with prizes. A mean reward is worth 2 hours of travel: it did best with 1 to 3."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    workers, tasks, travel = instance.workers, instance.tasks, travel_ticks(instance)
    service, last_start = (
        ticks(tasks.workload),
        ticks(np.minimum(tasks.deadline, 2 * _SHIFT) - tasks.workload, up=False),
    )
    prizes, first_start = ticks(2 * tasks.max_reward / tasks.max_reward.mean()), ticks(tasks.publish)
    places = [
        pyvrp.Location(*place) for rows in (workers, tasks) for place in zip(rows.x, rows.y, strict=True)
    ]
    clients = [
        pyvrp.Client(
            len(workers) + at,
            service_duration=service[at],
            tw_early=first_start[at],
            tw_late=last_start[at],
            prize=prizes[at],
            required=False,
        )
        for at in range(len(tasks))
    ]
    homes = range(len(workers))
    vehicles = [pyvrp.VehicleType(start_depot=at, end_depot=at, tw_late=int(_SHIFT * _TICKS)) for at in homes]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(at) for at in homes], vehicles, [travel], [travel])
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False, display=False).best
    assert best.is_feasible()
    return float(
        sum(tasks.max_reward[stop.idx] for route in best.routes() for stop in route if stop.is_client())
    )


def pyvrp(seconds: float = 10.0) -> None:
    """Both get every core for the same time: PyVRP as one run a core, of which the best counts."""
    heading("tasks", "workers", "window", "`plan`", "PyVRP", "ratio")
    cores = usable_cores()
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        for seed, (tasks, workers, window) in enumerate(
            ((100, 4, 2), (200, 6, 8), (500, 20, 1), (1000, 40, 4), (1000, 20, 8))
        ):
            instance = fixed_times(tasks, workers, window, 1, seed)
            verify(instance, ours := plan(instance, return_home=True, time_limit=seconds))
            theirs = max(pool.map(by_pyvrp, [instance] * cores, [seconds] * cores, range(cores)))
            row(
                f"{tasks:,}",
                workers,
                f"{window} h",
                f"{ours.total_reward:.1f}",
                f"{theirs:.1f}",
                f"{ours.total_reward / theirs:.2%}",
            )


def by_cp_sat(instance: Instance) -> tuple[float, bool, float]:
    """The reward, whether it is proven optimal, and the seconds.

    Workers differ only in their places, so they are one flow from task to task, which leaves no symmetry.
    """
    from ortools.sat.python import cp_model

    tasks, model, workers = instance.tasks, cp_model.CpModel(), len(instance.workers)
    assert tasks.min_crew is not None
    crew, travel, rows = tasks.min_crew.tolist(), travel_ticks(instance), range(len(tasks))
    length, first = ticks(tasks.workload / tasks.min_crew), ticks(tasks.publish)
    last, due = ticks(np.minimum(tasks.deadline, _SHIFT), up=False) - length, ticks(tasks.expected, up=False)
    served = [model.new_int_var(0, int(first[j] <= last[j]), "") for j in rows]
    start = [model.new_int_var(first[j], max(first[j], last[j]), "") for j in rows]
    late = [model.new_int_var(0, 10 * _TICKS, "") for _ in rows]
    inflow: list[list[cp_model.IntVar]] = [[] for _ in rows]
    outflow: list[list[cp_model.IntVar]] = [[] for _ in rows]
    for worker in range(workers):
        model.add_at_most_one(goes := [model.new_bool_var("") for _ in rows])
        for j in rows:
            model.add(start[j] >= travel[worker, workers + j]).only_enforce_if(goes[j])
            inflow[j].append(goes[j])
    for i, j in permutations(rows, 2):
        if first[i] + (lead := length[i] + travel[workers + i, workers + j]) <= last[j]:
            used, flow = model.new_bool_var(""), model.new_int_var(0, most := min(crew[i], crew[j]), "")
            model.add(flow <= most * used)
            model.add(flow >= used)
            model.add(start[j] >= start[i] + lead).only_enforce_if(used)
            outflow[i].append(flow)
            inflow[j].append(flow)
    spans = []
    for j in rows:
        model.add(sum(inflow[j]) == crew[j] * served[j])
        model.add(sum(outflow[j]) <= crew[j] * served[j])
        model.add(late[j] >= start[j] + length[j] - due[j]).only_enforce_if(served[j])
        approach = np.delete(travel[:, workers + j], workers + j).min()
        spans.append(
            model.new_optional_fixed_size_interval_var(
                start[j] - approach, length[j] + approach, served[j], ""
            )
        )
    model.add_cumulative(spans, crew, workers)
    model.maximize(
        sum(tasks.max_reward[j] * served[j] - tasks.penalty_rate[j] / _TICKS * late[j] for j in rows)
    )
    solver, started = cp_model.CpSolver(), time.perf_counter()
    # It needs 8 threads to run all its kinds of search, even on fewer cores.
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = (
        _CP_SAT_SECONDS,
        max(8, usable_cores()),
    )
    is_proven = solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value, is_proven, time.perf_counter() - started


def cp_sat() -> None:
    heading("tasks", "workers", "CP-SAT", "its time", "`plan` in a tenth of that", "`plan` by default")
    # OR-Tools brings a HiGHS of its own, which one process cannot hold beside ours.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for seed, (tasks, workers) in enumerate(
            ((10, 3), (15, 4), (20, 5), (25, 5), (30, 6), (40, 8), (50, 9), (60, 10))
        ):
            instance = fixed_times(tasks, workers, 3, 3, seed)
            theirs, is_proven, seconds = pool.submit(by_cp_sat, instance).result()
            quick, usual = plan(instance, time_limit=seconds / 10), plan(instance)
            for made in (quick, usual):
                verify(instance, made)
            ours = (f"{made.total_reward:.2f} in {made.stats.solve_seconds:.2g} s" for made in (quick, usual))
            row(tasks, workers, f"{theirs:.2f}" + ", optimal" * is_proven, f"{seconds:.2g} s", *ours)


def optima(days: int = 30) -> None:
    """Days so small that CP-SAT proves the optimum. Its times are rounded up, so we may earn more."""
    counts = np.zeros(3, int)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for seed in range(days):
            instance = fixed_times(10 + seed % 7, 3 + seed % 2, 3, 3, 100 + seed)
            theirs, is_proven, seconds = pool.submit(by_cp_sat, instance).result()
            usual, quick = plan(instance), plan(instance, time_limit=seconds / 10)
            as_much = [made.total_reward >= theirs - 1e-6 for made in (usual, quick)]
            counts += is_proven, is_proven and as_much[0], as_much[1]
            if not all(as_much):
                ours = f"{usual.total_reward:.2f}, or {quick.total_reward:.2f} in a tenth of that"
                print(f"day {seed}: CP-SAT has {theirs:.2f} in {seconds:.2g} s, and `plan` {ours}")
    print(f"Of {days} days, CP-SAT proves {counts[0]}, and `plan` reaches {counts[1]} of those optima.")
    print(f"In a tenth of CP-SAT's time, it earns as much on {counts[2]}.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pyvrp, cp_sat, optima)}
    for name in sys.argv[1:] or parts:
        parts[name]()
