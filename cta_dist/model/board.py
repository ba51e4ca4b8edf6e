"""The arrays that the game is played on: task terms, and the available pairs from both sides."""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import Floats, Ints, Records
from cta_dist.model.pairs import Pairs


class Board(NamedTuple):
    terms: Records
    task_start: Ints  # a task's candidates, by rising travel time, are [task_start[t], task_start[t + 1])
    candidate: Ints
    candidate_travel: Floats
    worker_start: Ints  # a worker's tasks, by rising index, likewise
    reachable: Ints
    reachable_travel: Floats

    @property
    def task_count(self) -> int:
        return len(self.terms)

    @property
    def tasks(self) -> Ints:
        return np.arange(len(self.terms), dtype=np.int32)

    @property
    def worker_count(self) -> int:
        return len(self.worker_start) - 1


def board_of(terms: Records, pairs: Pairs, worker_rank: Ints) -> Board:
    """Index pairs given in any order. Candidates with equal travel times go by rising `worker_rank`."""
    task_start, candidate, travel = group_by(pairs.task, len(terms), pairs.worker, pairs.travel_time)
    _sort_candidates(task_start, candidate, travel, worker_rank)
    return _with_worker_side(terms, task_start, candidate, travel, len(worker_rank))


def restrict(board: Board, tasks: Ints, workers: Ints, players: Ints) -> Board:
    """The board of `tasks` and `workers` (sorted), renumbered from 0, with the pairs of `players` only."""
    number = np.full(board.worker_count, -1, np.int32)
    number[players] = np.searchsorted(workers, players)
    pair = spans(board.task_start, tasks)
    candidate = number[board.candidate[pair]]
    kept = np.flatnonzero(candidate >= 0)
    ends = np.cumsum(board.task_start[tasks + 1] - board.task_start[tasks])
    task_start = np.searchsorted(kept, np.concatenate([[0], ends]))
    travel = board.candidate_travel[pair[kept]]
    return _with_worker_side(board.terms[tasks], task_start, candidate[kept], travel, len(workers))


def candidates_of(board: Board, tasks: Ints) -> Ints:
    """The workers who can reach any of `tasks`, sorted."""
    return _distinct(board.candidate[spans(board.task_start, tasks)], board.worker_count)


def reach_of(board: Board, workers: Ints) -> Ints:
    """The tasks that any of `workers` can reach, sorted."""
    return _distinct(board.reachable[spans(board.worker_start, workers)], board.task_count)


def spans(start: Ints, rows: Ints) -> Ints:
    """The positions of the pairs of `rows`, where `start` is `task_start` or `worker_start`."""
    counts = start[rows + 1] - start[rows]
    return np.repeat(start[rows] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def owners(start: Ints) -> Ints:
    """The row of each pair, where `start` is `task_start` or `worker_start`."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def _distinct(values: Ints, limit: int) -> Ints:
    present = np.zeros(limit, bool)
    present[values] = True
    return np.flatnonzero(present).astype(np.int32)


def _with_worker_side(
    terms: Records, task_start: Ints, candidate: Ints, travel: Floats, workers: int
) -> Board:
    worker_side = group_by(candidate, workers, owners(task_start), travel)
    return Board(terms, task_start, candidate, travel, *worker_side)


def group_by(key: Ints, key_count: int, other: Ints, travel: Floats) -> tuple[Ints, Ints, Floats]:
    """Sort pairs stably by `key`. Return where each key's pairs start, and the two other columns."""
    start = np.zeros(key_count + 2, np.int64)
    grouped_other = np.empty(len(key), np.int32)
    grouped_travel = np.empty(len(key))
    _counting_sort(key, other, travel, start, grouped_other, grouped_travel)
    return start[:-1], grouped_other, grouped_travel


@kernel
def _counting_sort(
    key: Ints, other: Ints, travel: Floats, start: Ints, grouped_other: Ints, grouped_travel: Floats
) -> None:
    """Counts are kept two places late, so that filling each group moves its start into the right place."""
    for value in key:
        start[value + 2] += 1
    for value in range(2, len(start)):
        start[value] += start[value - 1]
    for pair in range(len(key)):
        position = start[key[pair] + 1]
        grouped_other[position] = other[pair]
        grouped_travel[position] = travel[pair]
        start[key[pair] + 1] += 1


@kernel
def _sort_candidates(task_start: Ints, candidate: Ints, travel: Floats, rank: Ints) -> None:
    """Shell's sort, which is in place, quick on short lists, and compiles far faster than argsort."""
    for task in range(len(task_start) - 1):
        first, end = task_start[task], task_start[task + 1]
        gap = end - first
        while gap > 1:
            gap = gap // 3 + 1 if gap > 32 else 1
            for unsorted in range(first + gap, end):
                worker, time, place = candidate[unsorted], travel[unsorted], unsorted
                while place - gap >= first and (
                    travel[place - gap] > time
                    or (travel[place - gap] == time and rank[candidate[place - gap]] > rank[worker])
                ):
                    candidate[place], travel[place] = candidate[place - gap], travel[place - gap]
                    place -= gap
                candidate[place], travel[place] = worker, time
