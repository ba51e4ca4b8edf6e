"""Finding the available (worker, task) pairs with a spatial index."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance, Tasks, Workers

_WORKERS_PER_QUERY, _PAIRS_PER_QUERY = 4096, 2_000_000
_REACH_CLASSES_PER_DOUBLING = 3  # workers of one class are looked up together, at the longest reach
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
    count = 0
    for worker, task in proposals:
        distance = np.sqrt(
            sum(
                (start[worker] - end[task]) ** 2
                for start, end in zip(worker_points.T, task_points.T, strict=True)
            )
        )
        if instance.geographic:
            distance = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(distance / 2, 1.0))
        travel_time = distance / workers.speed[worker] if table is None else table.time
        keep = (distance <= workers.radius[worker]) & (travel_time < time_left[task])
        _check_count(instance, count := count + int(keep.sum()))
        found.append(Pairs(worker[keep].astype(np.int32), task[keep].astype(np.int32), travel_time[keep]))
    return Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _nearby(
    instance: Instance, worker_points: Floats, task_points: Floats, time_left: Floats
) -> Iterator[tuple[Ints, Ints]]:
    live = np.flatnonzero(time_left > 0)
    if not len(live) or not len(worker_points):
        return
    reach = np.minimum(instance.workers.radius, instance.workers.speed * time_left.max())
    if instance.geographic:
        reach = 2 * np.sin(np.minimum(reach / EARTH_RADIUS_KM, np.pi) / 2)
    index, batches, at_least = cKDTree(task_points[live], balanced_tree=False), [], 0
    # All is counted before anything is stored, so that a crowd is refused before it takes the memory.
    for batch in _batches(reach):
        limits = np.unique([reach[batch].min(), reach[batch].max()]) * _INDEX_MARGIN
        counts = cKDTree(worker_points[batch], balanced_tree=False).count_neighbors(index, limits)
        at_least += counts[0]
        _check_count(instance, at_least)
        batches += np.array_split(batch, min(counts[-1] // _PAIRS_PER_QUERY + 1, len(batch)))
    for batch in batches:
        workers = cKDTree(worker_points[batch], balanced_tree=False)
        near = workers.sparse_distance_matrix(
            index, reach[batch].max() * _INDEX_MARGIN, output_type="ndarray"
        )
        yield batch[near["i"]], live[near["j"]]


def _batches(reach: Floats) -> Iterator[Ints]:
    """Runs of workers with about the same reach, so that one who goes far does not slow the others."""
    classes = np.floor(_REACH_CLASSES_PER_DOUBLING * np.log2(reach.clip(1e-300, 1e300)))
    order = np.argsort(classes, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(classes[order])) + 1):
        yield from np.array_split(alike, len(alike) // _WORKERS_PER_QUERY + 1)


def _check_count(instance: Instance, count: int) -> None:
    if count > instance.max_pairs:
        raise InputError(
            f"more than {instance.max_pairs:,} (worker, task) pairs are within reach, which is the limit. "
            "Check the units of the radius, make it smaller, or raise the limit with --max-pairs"
        )
