"""The available pairs, a batch of tasks at a time, so that they are never all in memory."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance, TravelTimes
from cta_dist.runtime.background import all_awaited, awaited
from cta_dist.runtime.cores import usable_cores
from cta_dist.verification.rules import Roads, places_of

Value = TypeVar("Value")

PAIRS_PER_BATCH = 250_000  # roughly; one task's pairs are never split
_TASKS_PER_SAMPLE = 16  # neighbours, taken to have as many pairs as the first of them
_MOST_THREADS = 8  # more would wait for the interpreter's lock

# Gives the workers and the tasks of pairs that may be available: all that are, for some tasks.
Batch = Callable[[], tuple[Ints, Ints]]


class Pairs(NamedTuple):
    worker: Ints
    task: Ints
    travel: Floats

    def by_task_and_travel(self) -> "Pairs":
        """Sorted, with ties by worker."""
        if not len(self.task):
            return self
        # Sorting one integer that packs task, rounded travel and position is far quicker than `lexsort`.
        position_bits = len(self.task).bit_length()
        travel_bits = max(0, 62 - position_bits - int(self.task.max()).bit_length())
        rounded = (self.travel / (self.travel.max() or 1.0) * 2.0 ** (travel_bits - 1)).astype(np.int64)
        keys = (self.task << travel_bits | rounded) << position_bits | np.arange(len(self.task))
        pairs = self.take(np.sort(keys) & (1 << position_bits) - 1)
        in_order = (np.diff(pairs.task) > 0) | (np.diff(pairs.travel) > 0)
        return pairs if in_order.all() else pairs.take(np.lexsort((pairs.worker, pairs.travel, pairs.task)))

    def take(self, which: Ints | Flags) -> "Pairs":
        return Pairs(self.worker[which], self.task[which], self.travel[which])


def map_batches(function: Callable[[Pairs], Value], instance: Instance) -> list[Value]:
    """Call `function` on every batch, on threads. Of several errors, the first batch's is raised."""
    roads, table = Roads(instance), instance.travel_times

    def call(batch: Batch) -> Value:
        worker, task = (rows.astype(np.int64, copy=False) for rows in batch())
        travel, broken = roads.travel(worker, task)
        available = ~np.any(list(broken.values()), axis=0)
        return function(Pairs(worker, task, travel).take(available))

    batches = _listed(table) if table else awaited(partial(_nearby, instance))
    return all_awaited([partial(call, batch) for batch in batches], min(usable_cores(), _MOST_THREADS))


def _listed(table: TravelTimes) -> list[Batch]:
    def pairs_at(rows: Ints) -> tuple[Ints, Ints]:
        return table.worker[rows], table.task[rows]

    by_task, counts = np.argsort(table.task, kind="stable"), np.bincount(table.task)
    return [partial(pairs_at, rows) for rows in np.split(by_task, np.cumsum(counts)[_cuts(counts) - 1])]


def _nearby(instance: Instance) -> list[Batch]:
    workers, tasks = instance.workers, instance.tasks
    if (count := len(workers) * len(tasks)) <= PAIRS_PER_BATCH:  # quicker than importing SciPy
        return [lambda: np.divmod(np.arange(count), len(tasks))]
    from scipy.spatial import cKDTree

    live = np.flatnonzero((tasks.publish <= instance.now) & (tasks.deadline > instance.now))
    if not len(live):
        return []
    starts, ends = (np.column_stack(places_of(rows, instance.geographic)) for rows in (workers, tasks))
    reach = np.minimum(workers.radius, workers.speed * (tasks.deadline[live].max() - instance.now))
    # A chord is never longer than its arc.
    reach = reach * 1.000001 / (EARTH_RADIUS_KM if instance.geographic else 1.0)
    tree_of = partial(cKDTree, balanced_tree=False, compact_nodes=False)
    # A tree is searched to one distance, so workers share one only if their reaches are within a factor of 2.
    _, magnitude = np.frexp(reach.clip(1e-300, 1e300))
    groups = [np.flatnonzero(magnitude == value) for value in np.unique(magnitude)]
    trees = [(rows, tree_of(starts[rows]), reach[rows].max()) for rows in groups]

    def pairs_near(batch: Ints) -> tuple[Ints, Ints]:
        own = tree_of(ends[batch])
        found = [
            (rows, own.sparse_distance_matrix(tree, limit, output_type="ndarray"))
            for rows, tree, limit in trees
        ]
        worker = np.concatenate([rows[near["j"]] for rows, near in found])
        return worker, batch[np.concatenate([near["i"] for _, near in found])]

    live = live[tree_of(ends[live]).indices]
    sample = ends[live[::_TASKS_PER_SAMPLE]]
    counts = sum(tree.query_ball_point(sample, limit, return_length=True) + 1 for _, tree, limit in trees)
    cuts = _cuts(np.repeat(counts, _TASKS_PER_SAMPLE)[: len(live)])
    return [partial(pairs_near, batch) for batch in np.split(live, cuts)]


def _cuts(counts: Ints) -> Ints:
    """The tasks that start a new batch, given each task's count of pairs."""
    return 1 + np.flatnonzero(np.diff(np.cumsum(counts) // PAIRS_PER_BATCH))
