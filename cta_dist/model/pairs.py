"""The available (worker, task) pairs (Zhao et al., Definition 3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cta_dist.errors import InputError
from cta_dist.model.arrays import IDLE, Assignment, Flags, Floats, Ints
from cta_dist.model.instance import CHOICE, EARTH_RADIUS_KM, Instance, TravelTimes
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
    """Every pair whose task is published, within the radius, and reached before its deadline, and whose
    worker is on shift and has the skills.

    `workers` and `tasks` limit the search to those rows.
    """
    workers = np.ones(len(instance.workers), bool) if workers is None else workers
    time_left = _time_left(instance) if tasks is None else np.where(tasks, _time_left(instance), 0.0)
    is_available = _Availability(instance)
    if (table := instance.travel_times) is not None:
        pairs = is_available.listed(table, workers[table.worker] & (time_left[table.task] > 0))
        check_pair_count(instance, len(pairs.task))
        return pairs
    starts, ends = (points_of(places, instance.geographic) for places in (instance.workers, instance.tasks))
    found, count = [], 0
    for near in within_reach(
        starts, reach_radius(instance), np.flatnonzero(workers), ends, np.flatnonzero(time_left > 0)
    ):
        found.append(is_available.among(*near))
        check_pair_count(instance, count := count + len(found[-1].task))
    return joined(found)


def assignment_of(instance: Instance, task_of: Ints) -> Assignment:
    """Each worker on its task in `task_of`, or idle where that is not available to it."""
    if (table := instance.travel_times) is not None:
        pairs = _Availability(instance).listed(table, task_of[table.worker] == table.task)
    else:
        worker = np.flatnonzero(task_of != IDLE)
        task = task_of[worker]
        pairs = _Availability(instance).among(worker, task, _chords(instance, worker, task))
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


class _Availability:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._time_left, self._off_shift = instance, _time_left(instance), instance.off_shift
        self._skill_masks = skill_masks(instance)

    def among(self, worker: Ints, task: Ints, chord: Floats, time: Floats | None = None) -> Pairs:
        """Those of the proposed pairs that are available. Travel is in a straight line, or takes `time`."""
        instance, workers = self._instance, self._instance.workers
        distance = (
            2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0)) if instance.geographic else chord
        )
        pairs = Pairs(worker, task, distance / workers.speed.take(worker) if time is None else time)
        keep = (distance <= workers.radius.take(worker)) & (pairs.travel_time < self._time_left.take(task))
        if self._off_shift is not None:
            keep &= ~self._off_shift.take(worker)
        for held, needed in self._skill_masks:
            keep &= needed.take(task) & ~held.take(worker) == 0
        return pairs if keep.all() else Pairs._make(column[keep] for column in pairs)

    def listed(self, table: TravelTimes, chosen: Flags) -> Pairs:
        worker, task = table.worker[chosen].astype(np.int32), table.task[chosen].astype(np.int32)
        return self.among(worker, task, _chords(self._instance, worker, task), table.time[chosen])


def skill_masks(instance: Instance) -> list[tuple[Ints, Ints]]:
    """What each worker meets and each task needs, as bits: a pair of columns for each 63 needs."""
    workers, tasks = instance.workers, instance.tasks
    if tasks.skills is None:
        return []
    held = [frozenset[str]()] * len(workers) if workers.skills is None else workers.skills.tolist()
    words = sorted(set().union(*set(tasks.skills)))
    if choices := {word: word.split(CHOICE) for word in words if CHOICE in word}:
        met = {own: own.union(w for w in choices if not own.isdisjoint(choices[w])) for own in set(held)}
        held = [met[own] for own in held]
    masks = []
    for first in range(0, len(words), 63):
        bit = {word: 1 << number for number, word in enumerate(words[first : first + 63])}
        mask = {skills: sum(bit.get(word, 0) for word in skills) for skills in {*held, *tasks.skills}}
        masks.append(
            (np.array([mask[s] for s in held], np.int64), np.array([mask[s] for s in tasks.skills], np.int64))
        )
    return masks
