"""The available (worker, task) pairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cta_dist.errors import InputError
from cta_dist.model.arrays import IDLE, Assignment, Flags, Floats, Ints
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance, TravelTimes
from cta_dist.model.neighbours import within_reach
from cta_dist.model.places import axes_of, points_of

_SEARCH_MARGIN = 1 + 1e-9  # the search only proposes pairs; the exact distance decides


class Pairs(NamedTuple):
    worker: Ints
    task: Ints
    travel_time: Floats


def reach_radius(instance: Instance) -> Floats:
    """How far from each worker's point its available tasks can lie."""
    workers, table = instance.workers, instance.travel_times
    if table is not None:
        reach = np.zeros(len(workers))
        np.maximum.at(reach, table.worker, _chords(instance, table.worker, table.task))
        return reach * _SEARCH_MARGIN
    reach = np.minimum(workers.radius, workers.speed * _time_left(instance).max(initial=0.0))
    if instance.geographic:
        reach = 2 * np.sin(np.minimum(reach / EARTH_RADIUS_KM, np.pi) / 2) + 1e-15
    return reach * _SEARCH_MARGIN


def available_pairs(instance: Instance, workers: Flags | None = None, tasks: Flags | None = None) -> Pairs:
    """Every pair whose task is published, within the radius, and reached before its deadline.

    `workers` and `tasks` limit the search to those rows.
    """
    workers = np.ones(len(instance.workers), bool) if workers is None else workers
    time_left = _time_left(instance) if tasks is None else _time_left(instance) * tasks
    if (table := instance.travel_times) is not None:
        pairs = _listed(instance, table, workers[table.worker] & (time_left[table.task] > 0))
        check_pair_count(instance, len(pairs.task))
        return pairs
    starts, ends = (points_of(places, instance.geographic) for places in (instance.workers, instance.tasks))
    found, count = [], 0
    for near in within_reach(
        starts, reach_radius(instance), np.flatnonzero(workers), ends, np.flatnonzero(time_left > 0)
    ):
        found.append(_available(instance, time_left, *near))
        check_pair_count(instance, count := count + len(found[-1].task))
    return joined(found)


def assignment_of(instance: Instance, task_of: Ints) -> Assignment:
    """Each worker on its task in `task_of`, or idle where that is not available to it."""
    if (table := instance.travel_times) is not None:
        pairs = _listed(instance, table, task_of[table.worker] == table.task)
    else:
        worker = np.flatnonzero(task_of != IDLE)
        task = task_of[worker]
        pairs = _available(instance, _time_left(instance), worker, task, _chords(instance, worker, task))
    return Assignment.of(len(task_of), *pairs)


def joined(parts: Sequence[Pairs]) -> Pairs:
    none = Pairs(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    return Pairs(*map(np.concatenate, zip(none, *parts, strict=True)))


def check_pair_count(instance: Instance, count: int) -> None:
    if count > instance.max_pairs:
        raise InputError(
            f"more than {instance.max_pairs:,} (worker, task) pairs are within reach in one shard, which is "
            "the limit. Check the units of the radius, make it smaller, use more --shards, or raise the "
            "limit with --max-pairs"
        )


def _time_left(instance: Instance) -> Floats:
    return np.where(instance.tasks.publish <= instance.now, instance.tasks.deadline - instance.now, 0.0)


def _chords(instance: Instance, worker: Ints, task: Ints) -> Floats:
    starts, ends = (axes_of(places, instance.geographic) for places in (instance.workers, instance.tasks))
    return np.sqrt(sum((start[worker] - end[task]) ** 2 for start, end in zip(starts, ends, strict=True)))


def _listed(instance: Instance, table: TravelTimes, chosen: Flags) -> Pairs:
    worker, task = table.worker[chosen].astype(np.int32), table.task[chosen].astype(np.int32)
    chords = _chords(instance, worker, task)
    return _available(instance, _time_left(instance), worker, task, chords, table.time[chosen])


def _available(
    instance: Instance, time_left: Floats, worker: Ints, task: Ints, chord: Floats, time: Floats | None = None
) -> Pairs:
    """Those of the proposed pairs that are available. Travel is in a straight line unless `time` is given."""
    distance = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0)) if instance.geographic else chord
    pairs = Pairs(worker, task, distance / instance.workers.speed.take(worker) if time is None else time)
    keep = (distance <= instance.workers.radius.take(worker)) & (pairs.travel_time < time_left.take(task))
    return pairs if keep.all() else Pairs._make(column[keep] for column in pairs)
