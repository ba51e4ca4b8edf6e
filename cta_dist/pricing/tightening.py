"""Closing the gap that prices leave to `guided`: by rounding, and by solving the small parts."""

import math

import numpy as np

from cta_dist.game.coalitions import seated
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.instance import SMALL_INSTANCE_PAIRS, SMALL_PART_PAIRS, Instance
from cta_dist.pricing.branching import Scratch
from cta_dist.pricing.parts import Part, connected_parts, optimum_of
from cta_dist.pricing.prices import profit_bounds
from cta_dist.pricing.settling import settled
from cta_dist.protocol.shard import Shard
from cta_dist.protocol.shards import Shards
from cta_dist.runtime.calls import Watch

_FINEST_UNIT = 1000  # to the least reward
_MOST_FAILURES = 5  # parts go by size, so the rest would fail too


def rounded_down(instance: Instance, bound: float) -> float:
    """If each task pays all or nothing, in multiples of one unit, then so does any assignment."""
    tasks = instance.tasks
    if np.any((tasks.penalty_rate > 0) & (tasks.expected < tasks.deadline)) or not tasks.max_reward.any():
        return bound
    rewards = np.unique(tasks.max_reward[tasks.max_reward > 0])
    for parts in range(1, _FINEST_UNIT + 1):
        unit = rewards[0] / parts
        if all(np.allclose(some / unit, np.round(some / unit), 1e-14, 0) for some in (rewards[-3:], rewards)):
            return min(bound, float(unit * math.floor(bound / unit * (1 + 1e-11))))
    return bound


def solve_small_parts(shards: Shards, watch: Watch, task_of: Ints, prices: Floats) -> tuple[Ints, float]:
    """A coordinator's job: each worker's task, and by how much the bound falls. It needs a lone shard."""
    return shards.ask_each(_solve_small_parts, task_of, prices)[0]


def _solve_small_parts(shard: Shard, task_rows: Ints, prices: Floats) -> tuple[Ints, float]:
    board = shard.board
    tolerance = shard.settings.tolerance
    pairs_of = np.diff(shard.board.task_start)
    small = [part for part in connected_parts(board) if pairs_of[part[0]].sum() <= SMALL_PART_PAIRS]
    if not small or pairs_of.sum() > SMALL_INSTANCE_PAIRS:
        return task_rows, 0.0
    before = shard.task_numbers(shard.on_board(task_rows))
    prices = shard.on_board(prices)
    profits = np.zeros(len(pairs_of))
    in_small = np.concatenate([tasks for tasks, _ in small]).astype(np.int32)
    profits[in_small] = profit_bounds(board, prices, in_small, Scratch.for_board(board))
    whole = Part(board, prices, profits, before.copy())
    rewards = seated(board, before).reward
    fall = 0.0
    failures = 0
    for tasks, workers in sorted(small, key=lambda part: len(part[1])):
        if profits[tasks].sum() + prices[workers].sum() - rewards[tasks].sum() > tolerance / len(small):
            part = Part.of(whole, tasks, workers)
            best = optimum_of(part, np.argsort(shard.task_rows[tasks]), tolerance / len(small))
            if best is not None:
                fall += part.price_bound - part._replace(task_of=best).reward
                whole.task_of[workers] = np.append(tasks, IDLE)[best]
            elif (failures := failures + 1) == _MOST_FAILURES:
                break
    if not np.array_equal(before, whole.task_of):
        task_rows[shard.worker_rows] = shard.task_rows[settled(board, whole.task_of, tolerance)]
    return task_rows, fall
