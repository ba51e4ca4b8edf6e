"""Journeys among all places of a day, as the verifier reads them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.firm_columns import filled
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance
from cta_dist.verification.rules import skill_bits

ELSEWHERE = -1


class Places(NamedTuple):
    number: Ints  # the workers' own places come first, then the tasks'
    x: Floats
    y: Floats
    time: Floats  # from which a worker there is free

    def take(self, rows: Ints) -> "Places":
        return Places._make(column[rows] for column in self)

    def put(self, rows: Ints | int, values: Iterable[Any]) -> None:
        for column, own in zip(self, values, strict=True):
            column[rows] = own


class Journeys:
    """Workers and tasks go by input row, and the arguments of a method broadcast."""

    def __init__(self, instance: Instance) -> None:
        workers = instance.workers
        self._instance = instance
        self.skills = skill_bits(instance)
        self.has_end_place: Flags = ~np.isnan(filled(workers, "end_x"))
        self.shift_end = np.full(len(workers), np.inf) if workers.shift_end is None else workers.shift_end
        if (outward := instance.travel_times) is not None:
            onward, first_task = instance.onward_times, len(workers)
            legs = [(outward.worker, first_task + outward.task, outward.time)]
            if onward is not None:
                legs.append((first_task + onward.task, onward.destination, onward.time))
            if (
                onward is None or (onward.destination >= first_task).all()
            ):  # the way back is as long as the way out
                legs.append((first_task + outward.task, outward.worker, outward.time))
            origin, destination, time = map(np.concatenate, zip(*legs, strict=True))
            order = np.argsort(keys := self._key(origin, destination))
            self._listed = np.append(keys[order], np.iinfo(np.int64).max), np.append(time[order], np.inf)

    def homes(self) -> Places:
        workers, now = self._instance.workers, float(self._instance.now)
        start = (
            np.full(len(workers), now)
            if workers.shift_start is None
            else np.maximum(workers.shift_start, now)
        )
        return Places(np.arange(len(workers)), workers.x.astype(float), workers.y.astype(float), start)

    def ends(self) -> Places:
        """Each worker's end place, or else its home. A table's times to a worker lead there."""
        homes = self.homes()
        end_x, end_y = (filled(self._instance.workers, name) for name in ("end_x", "end_y"))
        x = np.where(self.has_end_place, end_x, homes.x)
        y = np.where(self.has_end_place, end_y, homes.y)
        return homes._replace(x=x, y=y)

    def of_tasks(self, task: Ints, time: Floats) -> Places:
        tasks = self._instance.tasks
        return Places(len(self._instance.workers) + task, tasks.x[task], tasks.y[task], time)

    def position(self, worker: int, task: int | None, x: float, y: float) -> tuple[int, float, float]:
        """At its end without a task; at `x`, `y` if the instance lacks it."""
        workers, tasks = self._instance.workers, self._instance.tasks
        if (
            task is None
            and workers.end_x is not None
            and workers.end_y is not None
            and self.has_end_place[worker]
        ):
            return worker, workers.end_x[worker], workers.end_y[worker]
        if task is None:
            return worker, workers.x[worker], workers.y[worker]
        return (ELSEWHERE, x, y) if task < 0 else (len(workers) + task, tasks.x[task], tasks.y[task])

    def times(self, worker: Ints, origin: Places, destination: Places) -> Floats:
        if self._instance.travel_times is None:
            return (
                self.distance(origin.x, origin.y, destination.x, destination.y)
                / self._instance.workers.speed[worker]
            )
        (keys, times), key = self._listed, self._key(origin.number, destination.number)
        found = np.searchsorted(keys, key)
        return np.where(
            origin.number == destination.number, 0.0, np.where(keys[found] == key, times[found], np.inf)
        )

    def is_near(self, worker: Ints, task: Ints) -> Flags:
        workers, tasks = self._instance.workers, self._instance.tasks
        distance = self.distance(workers.x[worker], workers.y[worker], tasks.x[task], tasks.y[task])
        return distance <= workers.radius[worker]

    def is_skilled(self, worker: Ints, task: Ints) -> Flags:
        if self.skills is None:
            return np.ones(np.broadcast(worker, task).shape, bool)
        lacked, needed = self.skills
        return np.asarray(~(lacked[worker] & needed[task]).any(axis=-1))

    def _key(self, origin: Ints, destination: Ints) -> Ints:
        places = len(self._instance.workers) + len(self._instance.tasks)
        return origin.astype(np.int64) * places + destination

    def distance(self, x: Floats, y: Floats, to_x: Floats, to_y: Floats) -> Floats:
        if not self._instance.geographic:
            return np.sqrt((x - to_x) ** 2 + (y - to_y) ** 2)
        lon, lat, to_lon, to_lat = map(np.radians, (x, y, to_x, to_y))
        haversine = (
            np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
        )
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(max=1.0)))
