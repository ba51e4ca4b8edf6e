"""The model's rules, as the verifier reads them."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import DEADLINE_SLACK, EARTH_RADIUS_KM, Instance, Tasks, Workers

_PAIRS_PER_BATCH = 500_000


class Job(NamedTuple):
    """A task's terms, with times counted from now."""

    workload: float
    expected: float
    deadline: float
    max_reward: float
    penalty_rate: float

    def duration(self, travel_times: Sequence[float]) -> float:
        """For members by rising travel time: drop the farthest for as long as it contributes nothing."""
        for size in range(len(travel_times), 0, -1):
            duration = sum(travel_times[:size], self.workload) / size
            if travel_times[size - 1] < duration:
                return duration
        return math.inf

    def reward(self, duration: float) -> float:
        if duration > self.deadline:
            return 0.0
        if duration <= self.expected:
            return self.max_reward
        return max(0.0, self.max_reward - self.penalty_rate * (duration - self.expected))


def job_table(instance: Instance) -> Floats:
    """A row a task, with the fields of `Job`."""
    tasks, now = instance.tasks, instance.now
    deadline = (tasks.deadline - now) * (1 + DEADLINE_SLACK)
    return np.column_stack(
        [tasks.workload, tasks.expected - now, deadline, tasks.max_reward, tasks.penalty_rate]
    )


class Roads:
    """Distances, travel times and availability, by input rows."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._workers, self._tasks = self._places(instance.workers), self._places(instance.tasks)
        if table := instance.travel_times:
            keys = self._key(table.worker, table.task)
            order = np.argsort(keys)
            self._listed = (
                np.append(keys[order], np.iinfo(np.int64).max),
                np.append(table.time[order], np.inf),
            )

    def travel(self, worker: Ints, task: Ints) -> tuple[Floats, dict[str, Flags]]:
        """Travel times, and for each rule of availability the pairs that break it."""
        instance = self._instance
        distance = np.sqrt(((self._workers[worker] - self._tasks[task]) ** 2).sum(axis=1))
        if instance.geographic:
            distance = 2 * EARTH_RADIUS_KM * np.arcsin((distance / 2).clip(max=1.0))
        time = distance / instance.workers.speed[worker]
        if instance.travel_times:
            keys, times = self._listed
            found = np.searchsorted(keys, self._key(worker, task))
            time = np.where(keys[found] == self._key(worker, task), times[found], np.inf)
        return time, {
            "the task is not yet published": instance.tasks.publish[task] > instance.now,
            "it is beyond the worker's radius": distance > instance.workers.radius[worker],
            "the pair is not in the table of travel times": np.isinf(time),
            "the worker cannot arrive before the deadline": time
            >= instance.tasks.deadline[task] - instance.now,
        }

    def available(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """All available pairs, in batches: workers, tasks and travel times."""
        for worker, task in self._close_pairs():
            time, broken = self.travel(worker, task)
            allowed = ~np.any(list(broken.values()), axis=0)
            yield worker[allowed], task[allowed], time[allowed]

    def _close_pairs(self) -> Iterator[tuple[Ints, Ints]]:
        instance, workers = self._instance, self._instance.workers
        live = np.flatnonzero(
            (instance.tasks.publish <= instance.now) & (instance.tasks.deadline > instance.now)
        )
        if instance.travel_times:
            yield instance.travel_times.worker, instance.travel_times.task
        elif len(live) and len(workers):
            reach = np.minimum(
                workers.radius, workers.speed * (instance.tasks.deadline[live].max() - instance.now)
            )
            # A chord is never longer than its arc.
            reach = reach * 1.000001 / (EARTH_RADIUS_KM if instance.geographic else 1.0)
            tree = cKDTree(self._tasks[live], balanced_tree=False)
            order, done, size = cKDTree(self._workers, balanced_tree=False).indices, 0, 16
            while done < len(order):
                batch = order[done : done + size]
                near = tree.query_ball_point(self._workers[batch], reach[batch], return_sorted=False)
                tasks = np.fromiter(chain.from_iterable(near), np.int64)
                yield np.repeat(batch, list(map(len, near))), live[tasks]
                done, size = done + size, min(2 * size, 4096, 1 + _PAIRS_PER_BATCH * size // (len(tasks) + 1))

    def _key(self, worker: Ints, task: Ints) -> Ints:
        return worker.astype(np.int64) * len(self._instance.tasks) + task

    def _places(self, rows: Workers | Tasks) -> Floats:
        if not self._instance.geographic:
            return np.stack([rows.x, rows.y], axis=1)
        lon, lat = np.radians(rows.x), np.radians(rows.y)
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
