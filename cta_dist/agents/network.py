"""Who hears whom: neighbours share an available task, and lie within sight of each other."""

import math
from functools import cached_property

import numpy as np

from cta_dist.errors import InputError
from cta_dist.kernels.chance import uniform
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.board import Board, owners
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance
from cta_dist.model.places import points_of

_NOBODY = -1


class Network:
    """The neighbours of one shard's agents, in its board's numbering.

    A link leads from an agent to a neighbour. Those of `worker` are [start[worker], start[worker + 1]).
    """

    def __init__(self, rows: Instance, board: Board, is_agent: Flags, sight: float | None) -> None:
        """`board` has every candidate of the agents' tasks, and `rows` are in its order."""
        self.board = board
        self.start = np.zeros(board.worker_count + 1, np.int64)
        self.sees_all = np.ones(board.worker_count, bool)  # of those with whom it shares a task
        self._is_agent = is_agent
        self._points = points_of(rows.workers, rows.geographic)
        self._reach = _chord_of(sight, rows.geographic)
        self._most_links = rows.max_pairs
        self._search(np.empty(0, np.int32))

    @cached_property
    def degree(self) -> Ints:
        return np.diff(self.start)

    @cached_property
    def neighbour(self) -> Ints:
        """By link. It is made on demand, since messages can be counted without it."""
        if self.start[-1] > self._most_links:
            raise InputError(
                f"the workers of one shard have {self.start[-1]:,} links to neighbours, and the limit is "
                f"{self._most_links:,}. Use a smaller --sight or more --shards, or raise --max-pairs"
            )
        neighbour = np.empty(self.start[-1], np.int32)
        self._search(neighbour)
        return neighbour

    def listener(self) -> Ints:
        """By link: the agent that it leads from."""
        return owners(self.start)

    def neighbours_of(self, worker: int) -> Ints:
        return self.neighbour[self.start[worker] : self.start[worker + 1]]

    def _search(self, neighbour: Ints) -> None:
        found_by = np.full(self.board.worker_count, _NOBODY, np.int32)
        found = np.empty(self.board.worker_count + 1, np.int32)
        places = self._points, self._reach
        _find_links(
            self.board, self._is_agent, *places, found_by, found, self.start, neighbour, self.sees_all
        )


@inline_kernel
def is_lost(stream: int, receiver_row: int, sender_row: int, loss: float) -> bool:
    """Of one copy. It goes by input rows, so every shard would draw the same."""
    return uniform(stream, int(receiver_row) * 2**32 + int(sender_row)) < loss


def _chord_of(sight: float | None, geographic: bool) -> float:
    """The sight as a distance between `points_of`."""
    if sight is None or (geographic and sight >= math.pi * EARTH_RADIUS_KM):
        return math.inf
    return 2 * math.sin(sight / EARTH_RADIUS_KM / 2) if geographic else sight


@kernel
def _find_links(
    board: Board,
    is_agent: Flags,
    points: Floats,
    reach: float,
    found_by: Ints,
    found: Ints,
    start: Ints,
    neighbour: Ints,
    sees_all: Flags,
) -> None:
    """Fill `start` and `sees_all`, and `neighbour` unless it is empty."""
    for worker in range(len(is_agent)):
        sharing = _list_sharing(board, worker, found_by, found) if is_agent[worker] else 0
        count = 0
        for other in found[:sharing]:
            squares = 0.0
            for axis in range(points.shape[1]):
                squares += (points[worker, axis] - points[other, axis]) ** 2
            found[count] = other
            count += math.sqrt(squares) <= reach  # a branch here would often be mispredicted
        sees_all[worker] = count == sharing
        start[worker + 1] = start[worker] + count
        if len(neighbour):
            for number in range(count):
                neighbour[start[worker] + number] = found[number]


@inline_kernel
def _list_sharing(board: Board, worker: int, found_by: Ints, found: Ints) -> int:
    """List the others who can reach one of the worker's tasks, and return their number."""
    found_by[worker] = worker
    count = 0
    for task in board.reachable[board.worker_start[worker] : board.worker_start[worker + 1]]:
        for other in board.candidate[board.task_start[task] : board.task_start[task + 1]]:
            found[count] = other
            count += found_by[np.uint32(other)] != worker
            found_by[np.uint32(other)] = worker
    return count
