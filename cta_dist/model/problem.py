"""An instance, or a part of one, made ready to solve."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cta_dist.model.arrays import IDLE, Assignment, Floats, Ints
from cta_dist.model.board import Board, board_of
from cta_dist.model.instance import Instance, TravelTimes
from cta_dist.model.pairs import Pairs, assignment_of, available_pairs
from cta_dist.model.places import points_of
from cta_dist.model.reward import terms_of

_LEAF = 16

PairFinder = Callable[[Instance, Ints, Ints], Pairs]  # from the reordered instance, and its former rows


@dataclass(frozen=True, eq=False)
class Problem:
    """The board numbers workers and tasks by place, which keeps neighbours close in memory at any size."""

    instance: Instance
    board: Board
    worker_row: Ints  # the instance's row of each worker on the board
    task_row: Ints

    @classmethod
    def of(cls, instance: Instance, find_pairs: PairFinder | None = None) -> "Problem":
        worker_row = _spatial_order(points_of(instance.workers, instance.geographic))
        task_row = _spatial_order(points_of(instance.tasks, instance.geographic))
        ordered = subset(instance, worker_row, task_row)
        pairs = find_pairs(ordered, worker_row, task_row) if find_pairs else available_pairs(ordered)
        board = board_of(terms_of(ordered.tasks, instance.now), pairs, worker_row)
        return cls(instance, board, worker_row, task_row)

    def to_rows(self, task_of: Ints) -> Assignment:
        """An assignment on the board, by the instance's rows."""
        task_rows = np.append(self.task_row, np.int32(IDLE))[task_of]
        return assignment_of(self.instance, task_rows[inverse(self.worker_row)])

    def from_rows(self, task_rows: Ints) -> Ints:
        return np.append(inverse(self.task_row), np.int32(IDLE))[task_rows[self.worker_row]]


def subset(instance: Instance, worker_rows: Ints, task_rows: Ints) -> Instance:
    """These rows, in this order, without their ids, which are slow to copy and to send."""
    worker_rows, task_rows = (
        worker_rows.astype(np.intp),
        task_rows.astype(np.intp),
    )  # or NumPy would, each time
    if (table := instance.travel_times) is not None:
        worker = inverse(worker_rows, len(instance.workers))[table.worker]
        task = inverse(task_rows, len(instance.tasks))[table.task]
        kept = (worker >= 0) & (task >= 0)
        table = TravelTimes(worker[kept], task[kept], table.time[kept])
    workers = replace(instance.workers, id=_no_ids(len(instance.workers))).take(worker_rows)
    tasks = replace(instance.tasks, id=_no_ids(len(instance.tasks))).take(task_rows)
    return replace(
        instance,
        workers=workers,
        tasks=tasks,
        travel_times=table,
        onward_times=None,
        shifts=None,
        read_options={},
        own_columns={},
    )


def inverse(rows: Ints, count: int | None = None) -> Ints:
    """The position in `rows` of each row below `count`, or -1."""
    positions = np.full(len(rows) if count is None else count, -1, np.int32)
    positions[rows] = np.arange(len(rows), dtype=np.int32)
    return positions


def _no_ids(count: int) -> Any:
    return np.empty(count, "V0")  # which takes no memory


def _spatial_order(points: Floats) -> Ints:
    if len(points) <= _LEAF:  # which spares a small instance the import
        return np.arange(len(points), dtype=np.int32)
    from scipy.spatial import cKDTree

    return cKDTree(points, _LEAF, balanced_tree=False, compact_nodes=False).indices.astype(np.int32)
