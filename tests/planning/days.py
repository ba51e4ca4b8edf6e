"""Small days of every kind, and their optimum by brute force, independent of the package."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from cta_dist.model.instance import OnwardTimes, TravelTimes
from tests.oracle import cell
from tests.support import random_instance, with_crews, with_tasks, with_workers


def random_day(seed, workers=6, tasks=14):
    """Seeds vary the crews, skills, shifts, `now`, and whether there are roads."""
    random = np.random.default_rng(seed)
    day = random_instance(seed, workers, tasks, side=4.0, now=float(random.choice([0, 100.5])))
    later = random.uniform(0, tasks / workers * 2, tasks)
    times = {name: getattr(day.tasks, name) + later for name in ("publish", "expected", "deadline")}
    day = with_tasks(day, **times, workload=day.tasks.workload / 2)
    if seed % 2:
        day = with_crews(day, seed, largest=min(3, workers - 1), skills="a", shifts=False)
    if seed % 3 == 0:
        start = day.now + random.uniform(-1, 2, workers)
        day = with_workers(day, shift_start=start, shift_end=start + random.uniform(3, 10, workers))
    return with_roads(day, random) if seed % 5 == 0 else day


def with_roads(day, random):
    """One-way times that break the triangle inequality, and a tenth of the roads missing."""
    workers, places = len(day.workers), len(day.workers) + len(day.tasks)
    origin, destination = np.nonzero((random.random((places, places)) < 0.9) & ~np.eye(places, dtype=bool))
    time = random.uniform(0.1, 1.2, len(origin))
    out, on = (origin < workers) & (destination >= workers), origin >= workers
    return replace(
        day,
        travel_times=TravelTimes(origin[out], destination[out] - workers, time[out]),
        onward_times=OnwardTimes(origin[on] - workers, destination[on], time[on]),
    )


def best_day(day, return_home):
    """The greatest reward, and the least travel for it: every order of tasks, with every crew for each."""
    workers, tasks, best = day.workers, day.tasks, [0.0, 0.0]
    places = [*zip(workers.x, workers.y, strict=True), *zip(tasks.x, tasks.y, strict=True)]
    roads = {}
    if day.travel_times:
        out, on = day.travel_times, day.onward_times
        roads = dict(zip(zip(out.worker, out.task + len(workers), strict=True), out.time, strict=True))
        roads |= zip(zip(on.task + len(workers), on.destination, strict=True), on.time, strict=True)

    def travel(worker, origin, destination):
        if roads and origin != destination:
            return roads.get((origin, destination), math.inf)
        return math.dist(places[origin], places[destination]) / workers.speed[worker]

    def extend(left, where, free, reward, travelled):
        home = [travel(w, where[w], w) if return_home else 0.0 for w in range(len(workers))]
        used = [w for w in range(len(workers)) if where[w] != w]
        if all(free[w] + home[w] <= cell(workers.shift_end, w, 1e99) for w in used):
            lead = reward - best[0]
            if lead > 1e-9 or (lead > -1e-9 and travelled + sum(home) < best[1]):
                best[:] = reward, travelled + sum(home)
        for task in left:
            site, least = len(workers) + task, cell(tasks.min_crew, task, 1)
            able = [
                w
                for w in range(len(workers))
                if math.dist(places[w], places[site]) <= workers.radius[w]
                and cell(tasks.skills, task, set()) <= cell(workers.skills, w, set())
            ]
            for size in range(least, int(min(len(able), cell(tasks.max_crew, task, 99))) + 1):
                for crew in combinations(able, size):
                    legs = [travel(w, where[w], site) for w in crew]
                    ready = sorted(
                        max(free[w] + leg, tasks.publish[task]) for w, leg in zip(crew, legs, strict=True)
                    )
                    finish = (
                        tasks.workload[task] + sum(max(time, ready[least - 1]) for time in ready)
                    ) / size
                    earned = tasks.max_reward[task] - tasks.penalty_rate[task] * max(
                        0, min(finish, 1e99) - tasks.expected[task]
                    )
                    if ready[-1] < finish <= tasks.deadline[task] and earned > 0:
                        there = [site if w in crew else place for w, place in enumerate(where)]
                        then = [finish if w in crew else time for w, time in enumerate(free)]
                        extend(left - {task}, there, then, reward + earned, travelled + sum(legs))

    starts = [max(day.now, cell(workers.shift_start, w, day.now)) for w in range(len(workers))]
    extend(frozenset(range(len(tasks))), list(range(len(workers))), starts, 0.0, 0.0)
    return best
