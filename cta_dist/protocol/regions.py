"""Cutting space into regions of about equal load."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.board import Board, spans
from cta_dist.model.pairs import points_of
from cta_dist.model.problem import Problem

NO_REGION = -1
_PAIRS_PER_SHARD = 400_000
_MOST_DEFAULT_SHARDS = 64
_ROAMER_SHARE, _ROAMER_REACH = 1000, 16  # one worker in 1000 at most, with 16 times the median reach


@dataclass(frozen=True, eq=False)
class Regions:
    count: int
    of_task: Ints
    of_worker: Ints  # the first region it reaches into, so a border belongs to one side; or NO_REGION
    on_border: Flags  # the worker's tasks lie in more than one region
    roams: Flags  # a rare border worker of such reach that it would tie all the borders together

    @classmethod
    def cut(cls, problem: Problem, count: int) -> "Regions":
        board, instance = problem.board, problem.instance
        points = points_of(instance.tasks, instance.geographic)[problem.task_row]
        of_task = np.zeros(board.task_count, np.int32)
        _bisect(points, np.diff(board.task_start) + 1, np.arange(board.task_count), range(count), of_task)
        return cls._of(board, count, of_task)

    def districts(self, board: Board) -> "Regions":
        """These regions, with those that mostly share their workers merged under the lowest number.

        Prices and auctions go by district: each piece of a hot spot would else repeat the work of all.
        """
        regions = self
        while merges := regions._merges(board):
            renumbered = np.arange(self.count, dtype=np.int32)
            renumbered[list(merges)] = list(merges.values())
            regions = self._of(board, self.count, renumbered[regions.of_task])
        return regions

    def _merges(self, board: Board) -> dict[int, int]:
        """Disjoint pairs of regions, where most pairs of one have a worker who also reaches the other."""
        workers = np.flatnonzero(self.on_border & ~self.roams)
        reached = self.of_task[board.reachable[spans(board.worker_start, workers)]]
        rows = np.repeat(np.arange(len(workers)), np.diff(board.worker_start)[workers])
        pairs = csr_array((np.ones(len(rows)), (rows, reached)), shape=(len(workers), self.count))
        shared = (pairs.T @ (pairs > 0)).tocoo()
        share = shared.data / np.bincount(self.of_task, np.diff(board.task_start), self.count)[shared.row]
        merges, taken = {}, set[int]()
        for entry in np.lexsort((shared.col, shared.row, -share))[: np.count_nonzero(share > 0.5)]:
            low, high = sorted((int(shared.row[entry]), int(shared.col[entry])))
            if low != high and not {low, high} & taken:
                merges[high] = low
                taken |= {low, high}
        return merges

    @classmethod
    def _of(cls, board: Board, count: int, of_task: Ints) -> "Regions":
        reach = np.diff(board.worker_start)
        active = np.flatnonzero(reach)
        first, last = np.full((2, board.worker_count), NO_REGION, np.int32)
        reached = of_task[board.reachable]
        first[active] = np.minimum.reduceat(reached, board.worker_start[active])
        last[active] = np.maximum.reduceat(reached, board.worker_start[active])
        on_border = first != last
        return cls(count, of_task, first, on_border, on_border & (reach > _ordinary_reach(reach[active])))


def default_shards(problem: Problem) -> int:
    """A power of two, from the instance alone, so that the default result is the same on any machine."""
    wanted = max(1, len(problem.board.candidate) // _PAIRS_PER_SHARD)
    return min(1 << (wanted.bit_length() - 1), _MOST_DEFAULT_SHARDS)


def _ordinary_reach(reach: Ints) -> float:
    if not len(reach):
        return 0.0
    rank = len(reach) - 1 - len(reach) // _ROAMER_SHARE
    return float(max(np.partition(reach, rank)[rank], _ROAMER_REACH * np.median(reach)))


def _bisect(points: Floats, load: Ints, tasks: Ints, regions: range, region_of: Ints) -> None:
    if len(regions) == 1 or len(tasks) < 2:
        region_of[tasks] = regions.start
        return
    places = points[tasks]
    tasks = tasks[np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")]
    half, running = len(regions) // 2, np.cumsum(load[tasks])
    cut = int(
        np.clip(np.searchsorted(running, running[-1] * half / len(regions), "right"), 1, len(tasks) - 1)
    )
    _bisect(points, load, tasks[:cut], regions[:half], region_of)
    _bisect(points, load, tasks[cut:], regions[half:], region_of)
