"""Worker prices, and the upper bound that they prove.

For any prices p >= 0, no assignment earns more than sum(p) + the sum over tasks of the greatest
(reward - members' prices), or 0. Incremental subgradient steps lower that: each ask for a worker raises
its price, and each sweep over the tasks lowers it once. Steps are scaled worker by worker, so they need
no estimate of the optimum and do not depend on the currency.

A shard sweeps its own tasks. A worker whom several shards want has a price in each, and each has a share
of it to sell. Every few steps those prices are set to their mean, and the shares move towards the shards
in which the price rose.
"""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cta_dist.game.chance import shuffled_turns
from cta_dist.game.demand import Bench
from cta_dist.game.prices import profit_bounds, sweep_prices, worth_of
from cta_dist.model.arrays import Floats, Ints
from cta_dist.protocol.engine import Watch
from cta_dist.protocol.shard import Shard
from cta_dist.protocol.shards import Shards

_STEPS, _STEPS_PER_EXCHANGE = 160, 4
_FIRST_STEP, _LAST_STEP = 0.35, 0.0007  # as shares of a worker's worth
_LINGERING = 1.7  # above 1, steps stay large for longer, which prices need where rewards are alike
_WARM_START = 0.5  # how much of the schedule known prices replace
_AVERAGING = 0.12


@dataclass(frozen=True)
class Pricing:
    """The state of the descent, by worker. When `bound` is set, `prices` prove it."""

    prices: Floats
    latest: Floats  # `prices` is a running average of these
    steps_done: int = 0
    bound: float | None = None
    shares: Floats | None = None  # of the border workers, shard by shard; None for equal shares

    @classmethod
    def starting_from(cls, prices: Floats) -> "Pricing":
        return cls(prices, prices, int(_WARM_START * _STEPS) if prices.any() else 0)


class _Step(NamedTuple):
    number: int
    size: float
    weight: float  # in the running average


def descend(
    shards: Shards, watch: Watch, state: Pricing, spent: float, allowed: float, pause: float
) -> Pricing:
    """Carry `state` on to its bound, or for `pause` seconds. It has `spent` of its `allowed` seconds."""
    started, done = time.monotonic(), state.steps_done
    progress = max(done / _STEPS, spent / allowed) if allowed > 0 else 1.0
    borders, pace = _Borders(shards, state), 1 / _STEPS
    while progress < 1:
        began = time.monotonic()
        if watch(progress) or (done > state.steps_done and began - started > pause):
            return Pricing(*borders.all_prices(), done, None, borders.shares)
        count = min(_STEPS_PER_EXCHANGE, math.ceil((1 - progress) / pace))
        weight = 1 - (1 - _AVERAGING) ** round(pace * _STEPS)
        borders.exchange([_Step(done + n, _step_size(progress + n * pace), weight) for n in range(count)])
        # Under a time limit the step size falls with the clock, so the descent still ends with small steps.
        done, now = done + count, time.monotonic()
        progress = max(done / _STEPS, (spent + now - started) / allowed)
        pace = max(1 / _STEPS, (now - began) / count / allowed)
    prices = borders.all_prices()[0]
    watch(1.0)
    profits, free_bound = np.sum(list(shards.ask_each(_profits, prices).values()), axis=0)
    bound = prices.sum() + profits
    # Prices of 0 prove the better bound if workers are plenty, or if the descent was cut short.
    return Pricing(prices * (bound < free_bound), np.zeros(0), done, float(min(bound, free_bound)))


def _step_size(progress: float) -> float:
    return float(_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress**_LINGERING)


class _Borders:
    """The coordinator's part: an entry for each border worker in each shard that wants it."""

    def __init__(self, shards: Shards, state: Pricing) -> None:
        replies = shards.ask_each(_begin, shards.caller, state.prices, state.latest)
        rows, worth = map(np.concatenate, zip(*replies.values(), strict=True))
        self._shards, self._rows = shards, rows
        self._ends = np.cumsum([len(reply[0]) for reply in replies.values()])[:-1]
        self._worker = np.unique(rows, return_inverse=True)[1]
        self._copies = np.bincount(self._worker)[self._worker]
        # Each copy moves as far as the mean would if all shards pushed it the same way.
        self._worth = self._mean(worth) * self._copies
        self._prices, self._latest = state.prices[rows], state.latest[rows]
        self.shares = (
            1 / self._copies if state.shares is None or len(state.shares) != len(rows) else state.shares
        )

    def exchange(self, steps: list[_Step]) -> None:
        shards, columns = self._shards, np.array([self._prices, self._latest, self._worth, self.shares])
        parts = zip(shards.regions, np.split(columns, self._ends, axis=1), strict=True)
        replies = shards.ask(_take_steps, {shard: (shards.caller, steps, part) for shard, part in parts})
        prices, latest = np.concatenate(list(replies.values()), axis=1)
        self._prices, self._latest = self._mean(prices), self._mean(latest)
        stride = np.maximum(self._worth * sum(step.size for step in steps), 1e-300)
        self.shares = self.shares + (latest - self._latest) / stride

    def all_prices(self) -> tuple[Floats, Floats]:
        prices, latest = np.zeros((2, self._shards.workers))
        for rows, *columns in self._shards.ask_each(_end, self._shards.caller).values():
            prices[rows], latest[rows] = columns
        prices[self._rows], latest[self._rows] = self._prices, self._latest
        return prices, latest

    def _mean(self, values: Floats) -> Floats:
        return np.bincount(self._worker, values)[self._worker] / self._copies


def _begin(shard: Shard, caller: int, prices: Floats, latest: Floats) -> tuple[Ints, Floats]:
    worth = worth_of(shard.board, shard.own_tasks)
    border = np.flatnonzero(shard.crosses & (worth > 0))
    columns = np.array([shard.on_board(prices), shard.on_board(latest), worth, np.ones(len(worth))])
    shard.memory[caller, "prices"] = columns, border
    return shard.worker_rows[border], worth[border]


def _take_steps(shard: Shard, caller: int, steps: list[_Step], on_border: Floats) -> Floats:
    (columns, border), bench = shard.memory[caller, "prices"], Bench.for_board(shard.board)
    columns[:, border] = on_border
    prices, latest, worth, shares = columns
    for step in steps:
        turns = shard.own_tasks[shuffled_turns(len(shard.own_tasks), np.random.default_rng(step.number))]
        sweep_prices(shard.board, prices, latest, worth, shares, turns, step.size, step.weight, bench)
    return columns[:2, border]


def _end(shard: Shard, caller: int) -> tuple[Ints, Floats, Floats]:
    (prices, latest, worth, _), _ = shard.memory.pop((caller, "prices"))
    wanted = np.flatnonzero(worth)
    return shard.worker_rows[wanted], prices[wanted], latest[wanted]


def _profits(shard: Shard, prices: Floats) -> list[float]:
    """The sum of its tasks' greatest profits, at these prices and at none."""
    board, bench, prices = shard.board, Bench.for_board(shard.board), shard.on_board(prices)
    return [float(profit_bounds(board, cost, shard.own_tasks, bench).sum()) for cost in (prices, 0 * prices)]
