"""Branch and bound over a task's coalitions: the quickest way to the most profitable where they are small."""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.reward import admit, duration_of, reward_at


class Scratch(NamedTuple):
    """Scratch space for one task at a time. A candidate is known by its position in the task's list."""

    cost: Floats  # by position; filled by the caller
    chosen: Ints  # the positions of the best coalition found
    key: Floats  # by position; each search has its own use for it
    path: Ints  # by size of the coalition being built, as are the rest
    effort: Floats
    spent: Floats
    ceiling: Floats
    bound: Floats
    order: Ints  # positions, as in the next
    core: Ints
    sign: Ints  # by position

    @classmethod
    def for_board(cls, board: Board) -> "Scratch":
        room = int(np.diff(board.task_start).max(initial=0)) + 2
        kinds = (float, np.int32, float, np.int32, float, float, float, float, np.int32, np.int32, np.int32)
        return cls._make(np.zeros(room, kind) for kind in kinds)


@kernel
def search_demand(
    terms: np.void, travel: Floats, scratch: Scratch, best: float, steps: int
) -> tuple[float, int, bool]:
    """Branch and bound, by rising travel time. The flag says that it ended within `steps`, so is exact.

    It never takes a worker after passing over a nearer one that costs no more: that cost is the `ceiling`.
    """
    begin_search(terms, travel, scratch)
    cost = scratch.cost
    cheapest_from = scratch.key
    size = 0
    position = 0
    best_size = 0
    for _ in range(steps):
        if cheapest_from[position] < scratch.ceiling[size]:
            while cost[position] >= scratch.ceiling[size]:
                position += 1
            if can_beat(terms, travel, scratch, size, position, best):
                scratch.ceiling[size + 1] = scratch.ceiling[size]
                profit = extend_path(terms, travel, scratch, size, position)
                size += 1
                position += 1
                if profit > best:
                    best = profit
                    best_size = keep(scratch, scratch.path, size)
                continue
        if size == 0:
            return best, best_size, True
        size -= 1
        scratch.ceiling[size], position = cost[scratch.path[size]], scratch.path[size] + 1
    return best, best_size, False


@inline_kernel
def begin_search(terms: np.void, travel: Floats, scratch: Scratch) -> None:
    """Empty the path, and set each `key` to the least cost from that position on."""
    scratch.key[len(travel)] = np.inf
    for position in range(len(travel) - 1, -1, -1):
        scratch.key[position] = min(scratch.cost[position], scratch.key[position + 1])
    scratch.effort[0] = terms["workload"]
    scratch.spent[0] = 0.0
    scratch.ceiling[0] = np.inf


@inline_kernel
def can_beat(terms: np.void, travel: Floats, scratch: Scratch, size: int, position: int, best: float) -> bool:
    """Whether the next workers from `position` on would beat `best` if each cost as little as any does."""
    effort = scratch.effort[size]
    spent = scratch.spent[size]
    cheapest = scratch.key[position]
    for added in range(position, len(travel)):
        effort, larger = admit(terms, effort, size, travel[added])
        spent += cheapest
        if terms["max_reward"] - spent <= best or larger == size:
            return False
        size = larger
        if reward_at(terms, duration_of(terms, effort, size)) - spent > best:
            return True
    return False


@inline_kernel
def extend_path(terms: np.void, travel: Floats, scratch: Scratch, size: int, position: int) -> float:
    """Add a member to the path and return its profit."""
    scratch.path[size] = position
    scratch.effort[size + 1] = admit(terms, scratch.effort[size], size, travel[position])[0]
    scratch.spent[size + 1] = scratch.spent[size] + scratch.cost[position]
    return reward_at(terms, duration_of(terms, scratch.effort[size + 1], size + 1)) - scratch.spent[size + 1]


@inline_kernel
def keep(scratch: Scratch, positions: Ints, size: int) -> int:
    for member in range(size):
        scratch.chosen[member] = positions[member]
    return size
