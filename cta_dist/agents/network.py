"""Who hears whom: neighbours share an available task, and lie within sight of each other."""

import math
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.chance import uniform
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance
from cta_dist.model.places import points_of


class Network(NamedTuple):
    """The neighbours of one shard's agents. They are counted, and listed only on demand."""

    board: Board  # with every candidate of the agents' tasks, in the shard's numbering
    is_agent: Flags  # by worker, as are the next three
    points: Floats
    degree: Ints
    sees_all: Flags  # of those with whom it shares a task
    reach: float  # the sight, between points


def network_of(rows: Instance, board: Board, is_agent: Flags, sight: float | None) -> Network:
    """`rows` are in the board's order."""
    points = points_of(rows.workers, rows.geographic)
    degree = np.zeros(board.worker_count, np.int64)
    sees_all = np.ones(board.worker_count, bool)
    network = Network(board, is_agent, points, degree, sees_all, _chord_of(sight, rows.geographic))
    _count_neighbours(network, *_scratch(board))
    return network


def neighbours_of(network: Network, worker: int) -> Ints:
    is_found, found = _scratch(network.board)
    return found[: _list_neighbours(network, worker, is_found, found)[0]]


@inline_kernel
def is_in_sight(network: Network, worker: int, other: int) -> bool:
    squares = 0.0
    for axis in range(network.points.shape[1]):
        squares += (network.points[worker, axis] - network.points[other, axis]) ** 2
    return math.sqrt(squares) <= network.reach


@inline_kernel
def is_lost(stream: int, receiver_row: int, sender_row: int, loss: float) -> bool:
    """Of one copy. It goes by input rows, so every shard would draw the same."""
    return uniform(stream, int(receiver_row) * 2**32 + int(sender_row)) < loss


def _chord_of(sight: float | None, geographic: bool) -> float:
    if sight is None or (geographic and sight >= math.pi * EARTH_RADIUS_KM):
        return math.inf
    return 2 * math.sin(sight / EARTH_RADIUS_KM / 2) if geographic else sight


def _scratch(board: Board) -> tuple[Flags, Ints]:
    return np.zeros(board.worker_count, bool), np.empty(board.worker_count, np.int32)


@kernel
def _count_neighbours(network: Network, is_found: Flags, found: Ints) -> None:
    for worker in range(len(network.is_agent)):
        if network.is_agent[worker]:
            count, sharing = _list_neighbours(network, worker, is_found, found)
            network.degree[worker] = count
            network.sees_all[worker] = count == sharing


@kernel
def _list_neighbours(network: Network, worker: int, is_found: Flags, found: Ints) -> tuple[int, int]:
    """Returns their number, and that of all who share a task. `is_found` is all false before and after.

    It adds to the counts in place of branching, which would often be mispredicted.
    """
    board = network.board
    is_found[worker] = True
    sharing = 0
    for task in board.reachable[board.worker_start[worker] : board.worker_start[worker + 1]]:
        for other in board.candidate[board.task_start[task] : board.task_start[task + 1]]:
            found[np.uint32(sharing)] = other
            sharing += not is_found[np.uint32(other)]
            is_found[np.uint32(other)] = True
    is_found[worker] = False
    count = 0
    for other in found[:sharing]:
        is_found[other] = False
        found[count] = other
        count += is_in_sight(network, worker, other)
    return count, sharing
