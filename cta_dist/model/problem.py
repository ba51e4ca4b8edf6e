"""An instance made ready to solve."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.board import Board, board_of
from cta_dist.model.instance import Instance, TravelTimes
from cta_dist.model.pairs import available_pairs, points_of
from cta_dist.model.reward import terms_of


@dataclass(frozen=True, eq=False)
class Problem:
    """The board numbers workers and tasks by place, which keeps neighbours close in memory at any size."""

    instance: Instance
    board: Board
    worker_row: Ints  # the instance's row of each worker on the board
    task_row: Ints

    @classmethod
    def of(cls, instance: Instance) -> "Problem":
        worker_row = _spatial_order(points_of(instance.workers, instance.geographic))
        task_row = _spatial_order(points_of(instance.tasks, instance.geographic))
        table = instance.travel_times
        if table is not None:
            table = TravelTimes(inverse(worker_row)[table.worker], inverse(task_row)[table.task], table.time)
        workers, tasks = instance.workers.take(worker_row), instance.tasks.take(task_row)
        pairs = available_pairs(replace(instance, workers=workers, tasks=tasks, travel_times=table))
        return cls(instance, board_of(terms_of(tasks, instance.now), pairs, worker_row), worker_row, task_row)

    def to_rows(self, task_of: Ints) -> Ints:
        """An assignment on the board, as the task's row (or IDLE) for each worker's row."""
        return self.by_row(np.append(self.task_row, np.int32(IDLE))[task_of])

    def from_rows(self, task_rows: Ints) -> Ints:
        return np.append(inverse(self.task_row), np.int32(IDLE))[task_rows[self.worker_row]]

    def by_row(self, by_worker: np.ndarray) -> np.ndarray:
        """A value for each worker on the board, in the instance's order."""
        return by_worker[inverse(self.worker_row)]


def inverse(permutation: Ints) -> Ints:
    result = np.empty_like(permutation)
    result[permutation] = np.arange(len(permutation))
    return result


def _spatial_order(points: Floats) -> Ints:
    return cKDTree(points, balanced_tree=False, compact_nodes=False).indices.astype(np.int32)
