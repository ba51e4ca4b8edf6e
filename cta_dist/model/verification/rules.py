"""The model's rules, as the verifier reads them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import DEADLINE_SLACK, EARTH_RADIUS_KM, Instance, Tasks, Workers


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


def rewards_at(jobs: Floats, duration: Floats) -> Floats:
    """`Job.reward` for rows of `job_table`."""
    _, expected, deadline, max_reward, penalty_rate = jobs.T
    lateness = (np.minimum(duration, deadline) - expected).clip(0)
    return np.where(duration > deadline, 0.0, max_reward - penalty_rate * lateness).clip(0)


def durations_of(workload: Floats, travel: Floats) -> Floats:
    """`Job.duration` for coalitions of one size, which are the rows of `travel`."""
    durations = np.cumsum(np.column_stack([workload, travel]), axis=1)[:, 1:] / np.arange(
        1, travel.shape[1] + 1
    )
    return np.where(travel < durations, durations, np.inf).min(axis=1, initial=np.inf)


class Roads:
    """Distances, travel times and availability, by input rows."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._workers, self._tasks = (
            places_of(rows, instance.geographic) for rows in (instance.workers, instance.tasks)
        )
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
        axes = zip(self._workers, self._tasks, strict=True)
        distance = np.sqrt(sum((start[worker] - end[task]) ** 2 for start, end in axes))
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

    def _key(self, worker: Ints, task: Ints) -> Ints:
        return worker.astype(np.int64) * len(self._instance.tasks) + task


def places_of(rows: Workers | Tasks, geographic: bool) -> list[Floats]:
    """An array an axis; on the unit sphere if `geographic`."""
    if not geographic:
        return [rows.x, rows.y]
    lon, lat = np.radians(rows.x), np.radians(rows.y)
    return [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
