"""Listing minimal coalitions."""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board
from cta_dist.pricing.branching import Scratch, begin_search, can_beat, extend_path
from cta_dist.pricing.prices import quote

_ROOM_PER_COALITION = 12  # members, on average
_STEPS_PER_COALITION = 200


class CoalitionList(NamedTuple):
    task: Ints
    reward: Floats
    start: Ints  # the members of coalition c are member[start[c]:start[c + 1]]
    member: Ints


def minimal_coalitions(
    board: Board, prices: Floats, floors: Floats, limit: int, tolerance: float
) -> CoalitionList | None:
    """Each task's minimal coalitions whose profit exceeds its floor; None if more than `limit` do."""
    room = limit * _ROOM_PER_COALITION + board.worker_count
    found = CoalitionList(
        np.empty(limit, np.int32), np.empty(limit), np.zeros(limit + 1, np.int64), np.empty(room, np.int32)
    )
    count = _list_all(board, prices, floors, Scratch.for_board(board), found, tolerance)
    if count < 0:
        return None
    start = found.start[: count + 1]
    return CoalitionList(found.task[:count], found.reward[:count], start, found.member[: start[-1]])


@kernel
def _list_all(
    board: Board, prices: Floats, floors: Floats, scratch: Scratch, found: CoalitionList, tolerance: float
) -> int:
    count = 0
    steps = _STEPS_PER_COALITION * len(found.task) + 2 * len(board.candidate) + len(board.terms)
    reward = scratch.ceiling  # by size of the path
    for task in range(len(board.terms)):
        terms = board.terms[task]
        travel = board.candidate_travel[quote(board, task, prices, scratch)]
        begin_search(terms, travel, scratch)
        size = 0
        position = 0
        reward[0] = 0.0
        while size >= 0:
            steps -= 1
            if steps < 0:
                return -1
            can_rise = reward[size] < terms["max_reward"] - tolerance
            if not (can_rise and can_beat(terms, travel, scratch, size, position, floors[task])):
                size, position = size - 1, scratch.path[max(size - 1, 0)] + 1
                continue
            profit = extend_path(terms, travel, scratch, size, position)
            size += 1
            position += 1
            reward[size] = profit + scratch.spent[size]
            # If the farthest member is needed, then all are.
            if profit > floors[task] and reward[size] > reward[size - 1] + tolerance:
                if count == len(found.task) or found.start[count] + size > len(found.member):
                    return -1
                _append(board, found, count, task, scratch.path[:size], reward[size])
                count += 1
    return count


@kernel
def _append(
    board: Board, found: CoalitionList, count: int, task: int, positions: Ints, reward: float
) -> None:
    found.task[count] = task
    found.reward[count] = reward
    found.start[count + 1] = found.start[count] + len(positions)
    for member, position in enumerate(positions):
        found.member[found.start[count] + member] = board.candidate[board.task_start[task] + position]
