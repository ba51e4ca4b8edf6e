"""Branch and bound over a task's coalitions: the quickest way to the most profitable where they are small."""

from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.compiled import inline_kernel, kernel
from cta_dist.model.reward import admit, duration_of, reward_at


class Bench(NamedTuple):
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
    def for_board(cls, board: Board) -> "Bench":
        room = int(np.diff(board.task_start).max(initial=0)) + 2
        kinds = (float, np.int32, float, np.int32, float, float, float, float, np.int32, np.int32, np.int32)
        return cls._make(np.zeros(room, kind) for kind in kinds)


@kernel
def search_demand(
    terms: np.void, travel: Floats, bench: Bench, best: float, steps: int
) -> tuple[float, int, bool]:
    """Branch and bound, by rising travel time. The flag says that it ended within `steps`, so is exact.

    It never takes a worker after passing over a nearer one that costs no more: that cost is the `ceiling`.
    """
    begin_search(terms, travel, bench)
    cost, cheapest_from = bench.cost, bench.key
    size, position, best_size = 0, 0, 0
    for _ in range(steps):
        if cheapest_from[position] < bench.ceiling[size]:
            while cost[position] >= bench.ceiling[size]:
                position += 1
            if can_beat(terms, travel, bench, size, position, best):
                bench.ceiling[size + 1] = bench.ceiling[size]
                profit = extend_path(terms, travel, bench, size, position)
                size, position = size + 1, position + 1
                if profit > best:
                    best, best_size = profit, keep(bench, bench.path, size)
                continue
        if size == 0:
            return best, best_size, True
        size -= 1
        bench.ceiling[size], position = cost[bench.path[size]], bench.path[size] + 1
    return best, best_size, False


@inline_kernel
def begin_search(terms: np.void, travel: Floats, bench: Bench) -> None:
    """Empty the path, and set each `key` to the least cost from that position on."""
    bench.key[len(travel)] = np.inf
    for position in range(len(travel) - 1, -1, -1):
        bench.key[position] = min(bench.cost[position], bench.key[position + 1])
    bench.effort[0], bench.spent[0], bench.ceiling[0] = terms["workload"], 0.0, np.inf


@inline_kernel
def can_beat(terms: np.void, travel: Floats, bench: Bench, size: int, position: int, best: float) -> bool:
    """Whether the next workers from `position` on would beat `best` if each cost as little as any does."""
    effort, spent, cheapest = bench.effort[size], bench.spent[size], bench.key[position]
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
def extend_path(terms: np.void, travel: Floats, bench: Bench, size: int, position: int) -> float:
    """Add a member to the path and return its profit."""
    bench.path[size] = position
    bench.effort[size + 1] = admit(terms, bench.effort[size], size, travel[position])[0]
    bench.spent[size + 1] = bench.spent[size] + bench.cost[position]
    return reward_at(terms, duration_of(terms, bench.effort[size + 1], size + 1)) - bench.spent[size + 1]


@inline_kernel
def keep(bench: Bench, positions: Ints, size: int) -> int:
    for member in range(size):
        bench.chosen[member] = positions[member]
    return size
