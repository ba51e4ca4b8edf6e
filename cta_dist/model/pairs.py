"""Finding the available (worker, task) pairs with a spatial index."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance, Tasks, Workers

_WORKERS_PER_QUERY = 512  # few, so that a crowd is refused before much of it is counted
_INDEX_MARGIN = 1 + 1e-9  # the index only proposes pairs; the exact distance decides


class Pairs(NamedTuple):
    worker: Ints
    task: Ints
    travel_time: Floats


def points_of(places: Workers | Tasks, geographic: bool) -> Floats:
    """Coordinates in which near means near: on the unit sphere there is no date line and no pole."""
    if not geographic:
        return np.column_stack([places.x, places.y])
    longitude, latitude = np.radians(places.x), np.radians(places.y)
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def available_pairs(instance: Instance) -> Pairs:
    """Every pair whose task is published, within the radius, and reached before its deadline."""
    workers, tasks, table = instance.workers, instance.tasks, instance.travel_times
    worker_points, task_points = (points_of(places, instance.geographic) for places in (workers, tasks))
    time_left = np.where(tasks.publish <= instance.now, tasks.deadline - instance.now, 0.0)
    if table is None:
        proposals = _nearby(instance, worker_points, task_points, time_left)
    else:
        _check_count(instance, len(table.time))
        proposals = iter([(table.worker, table.task)])
    found = [Pairs(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
    for worker, task in proposals:
        distance = np.linalg.norm(worker_points[worker] - task_points[task], axis=1)
        if instance.geographic:
            distance = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(distance / 2, 1.0))
        travel_time = distance / workers.speed[worker] if table is None else table.time
        keep = (distance <= workers.radius[worker]) & (travel_time < time_left[task])
        found.append(Pairs(worker[keep].astype(np.int32), task[keep].astype(np.int32), travel_time[keep]))
    return Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _nearby(
    instance: Instance, worker_points: Floats, task_points: Floats, time_left: Floats
) -> Iterator[tuple[Ints, Ints]]:
    live = np.flatnonzero(time_left > 0)
    if not len(live):
        return
    reach = np.minimum(instance.workers.radius, instance.workers.speed * time_left.max())
    if instance.geographic:
        reach = 2 * np.sin(np.minimum(reach / EARTH_RADIUS_KM, np.pi) / 2)
    reach = reach * _INDEX_MARGIN
    index = cKDTree(task_points[live], balanced_tree=False)
    batches = np.array_split(np.arange(len(reach)), len(reach) // _WORKERS_PER_QUERY + 1)
    counts, total = [], 0
    for batch in batches:
        counts.append(index.query_ball_point(worker_points[batch], reach[batch], return_length=True))
        total += counts[-1].sum()
        _check_count(instance, total)
    for batch, count in zip(batches, counts, strict=True):
        near = index.query_ball_point(worker_points[batch], reach[batch], return_sorted=False)
        yield np.repeat(batch, count), live[np.fromiter(chain.from_iterable(near), np.int64, count.sum())]


def _check_count(instance: Instance, count: int) -> None:
    if count > instance.max_pairs:
        raise InputError(
            f"more than {instance.max_pairs:,} (worker, task) pairs are within reach, which is the limit. "
            "Check the units of the radius, make it smaller, or raise the limit with --max-pairs"
        )
