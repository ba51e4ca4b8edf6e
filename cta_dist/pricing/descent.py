"""Worker prices, and the upper bound that they prove.

For any prices p >= 0, no assignment earns more than sum(p) + the sum over tasks of the greatest
(reward - members' prices), or 0. Incremental subgradient steps lower that: each ask for a worker raises
its price, and each sweep over the tasks lowers it once. Steps are scaled worker by worker, so they need
no estimate of the optimum and do not depend on the currency.

A shard sweeps its own tasks. A worker whom several shards want has a price in each, and each has a share
of it to sell. Every few steps those prices are set to their mean, and the shares move towards the shards
in which the price rose.
"""

import time
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.chance import shuffled_turns
from cta_dist.model.arrays import Floats, Ints
from cta_dist.pricing.branching import Scratch
from cta_dist.pricing.prices import profit_bounds, sweep_prices, worth_of
from cta_dist.pricing.rematching import MOSTLY_LONE, lone_share, match_seats
from cta_dist.protocol.shard import Shard
from cta_dist.protocol.shards import Shards
from cta_dist.runtime.calls import Watch

_STEPS = 48
_FEW_ON_BORDERS = 0.08  # prices a worker; with so few, shards take 4 steps between exchanges, and else 2
_FIRST_STEP, _LAST_STEP = 0.25, 0.0003  # as shares of a worker's worth
_LINGERING = 1.3  # above 1, steps stay large for longer, which prices need where rewards are alike
_WARM_START = 0.5  # how much of the schedule known prices replace
_SECOND_STEPS = 144
_SECOND_START = 0.33
_AVERAGING = 0.3


class Pricing(NamedTuple):
    """The state of the descent, by worker. When `bound` is set, `prices` prove it."""

    prices: Floats
    latest: Floats | None = None  # `prices` is a running average of these
    trend: Floats | None = None
    shares: Floats | None = None  # of the border workers, shard by shard; None for equal shares
    progress: float = 0.0  # through the schedule of step sizes
    steps: int = _STEPS  # in the whole schedule
    bound: float | None = None

    @classmethod
    def starting_from(cls, prices: Floats) -> "Pricing":
        return cls(prices, progress=_WARM_START * prices.any())

    def second_descent(self) -> "Pricing":
        """Longer, and from these prices: for when they leave a wide gap."""
        return Pricing(self.prices, progress=_SECOND_START, steps=_SECOND_STEPS)


class _Step(NamedTuple):
    number: int
    size: float
    weight: float  # in the running average


def descend(
    shards: Shards, watch: Watch, state: Pricing, spent: float, allowed: float, pause: float
) -> Pricing:
    """Carry `state` on to its bound, or for `pause` seconds. It has `spent` of its `allowed` seconds."""
    if len(shards.regions) == 1 and shards.ask_each(_lone_share)[0] == 1:
        return _with_bound(shards, shards.ask_each(_matching_prices)[0])
    started = time.monotonic()
    progress = max(state.progress, spent / allowed) if allowed > 0 else 1.0
    borders = _Borders(shards, state)
    steps = state.steps
    pace = 1
    began = None
    while progress < 1:
        if watch(progress) or (began and time.monotonic() - started > pause):
            return Pricing(*borders.all_columns(), borders.shares, progress, steps)
        began = time.monotonic()
        done = min(round(progress * steps), steps - 1)
        numbers = range(done, steps, pace)[: borders.steps_per_exchange]
        weight = 1 - (1 - _AVERAGING) ** (pace * _STEPS / steps)
        borders.exchange([_Step(number, _step_size(number / steps), weight) for number in numbers])
        # Under a time limit steps are skipped, so that the descent still ends with small ones.
        now = time.monotonic()
        progress = max((numbers[-1] + 1) / steps, (spent + now - started) / allowed)
        pace = max(1, round((now - began) / len(numbers) / allowed * steps))
    found = [borders.all_columns()[0]]
    # Where workers are alike, the best prices are level over wide areas, which small steps never quite make.
    if len(shards.regions) == 1 and steps == _STEPS and shards.ask_each(_lone_share)[0] >= MOSTLY_LONE:
        found.append(shards.ask_each(_matching_prices)[0])
    return _with_bound(shards, *found)


def bound_at(shards: Shards, prices: Floats) -> float:
    """The prices, and each task's greatest profit at them."""
    return float(prices.sum() + sum(shards.ask_each(_profits, prices).values()))


def _with_bound(shards: Shards, *found: Floats) -> Pricing:
    """The best of these and of no prices, which win if workers are plenty or the descent was cut short."""
    choices = [np.zeros(shards.workers), *found]
    bounds = [bound_at(shards, prices) for prices in choices]
    return Pricing(choices[np.argmin(bounds)], progress=1.0, bound=float(min(bounds)))


def _step_size(progress: float) -> float:
    return float(_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress**_LINGERING)


class _Borders:
    """The coordinator's part: an entry for each border worker in each shard that wants it."""

    def __init__(self, shards: Shards, state: Pricing) -> None:
        replies = shards.ask_each(_begin, shards.caller, state.prices, state.latest, state.trend)
        rows, (*self._columns, worth) = (
            np.concatenate(part, axis=-1) for part in zip(*replies.values(), strict=True)
        )
        self._shards = shards
        self._rows = rows
        self.steps_per_exchange = 4 if 0 < len(rows) < _FEW_ON_BORDERS * shards.workers else 2
        self._ends = np.cumsum([len(reply[0]) for reply in replies.values()])[:-1]
        self._worker = np.unique(rows, return_inverse=True)[1]
        self._copies = np.bincount(self._worker)[self._worker]
        # Each copy moves as far as the mean would if all shards pushed it the same way.
        self._worth = self._mean(worth) * self._copies
        self.shares = (
            1 / self._copies if state.shares is None or len(state.shares) != len(rows) else state.shares
        )

    def exchange(self, steps: list[_Step]) -> None:
        shards = self._shards
        columns = np.array([*self._columns, self._worth, self.shares])
        parts = zip(shards.regions, np.split(columns, self._ends, axis=1), strict=True)
        replies = shards.ask(_take_steps, {shard: (shards.caller, steps, part) for shard, part in parts})
        copies = np.concatenate(list(replies.values()), axis=1)
        self._columns = list(map(self._mean, copies))
        stride = np.maximum(self._worth * sum(step.size for step in steps), 1e-300)
        self.shares = self.shares + (copies[1] - self._columns[1]) / stride

    def all_columns(self) -> tuple[Floats, Floats, Floats]:
        """Every worker's average price, latest price and trend."""
        columns = np.zeros((3, self._shards.workers))
        for rows, own in self._shards.ask_each(_end, self._shards.caller).values():
            columns[:, rows] = own
        columns[:, self._rows] = self._columns
        return columns[0], columns[1], columns[2]

    def _mean(self, values: Floats) -> Floats:
        return np.bincount(self._worker, values)[self._worker] / self._copies


def _lone_share(shard: Shard) -> float:
    return lone_share(shard.board)


def _matching_prices(shard: Shard) -> Floats:
    return match_seats(shard.board, False)[1][np.argsort(shard.worker_rows)]


def _begin(
    shard: Shard, caller: int, prices: Floats, latest: Floats | None, trend: Floats | None
) -> tuple[Ints, Floats]:
    worth = worth_of(shard.board, shard.own_tasks)
    given = prices, prices if latest is None else latest, 0 * prices if trend is None else trend
    columns = np.array([*map(shard.on_board, given), worth, np.ones(len(worth))])
    border = np.flatnonzero(shard.crosses & (worth > 0))
    shard.memory[caller, "prices"] = columns, border
    return shard.worker_rows[border], columns[:4, border]


def _take_steps(shard: Shard, caller: int, steps: list[_Step], on_border: Floats) -> Floats:
    (columns, border) = shard.memory[caller, "prices"]
    scratch = Scratch.for_board(shard.board)
    columns[:, border] = on_border
    prices, latest, trend, worth, shares = columns
    for step in steps:
        turns = shard.own_tasks[shuffled_turns(len(shard.own_tasks), np.random.default_rng(step.number))]
        sweep_prices(
            shard.board, prices, latest, trend, worth, shares, turns, step.size, step.weight, scratch
        )
    return columns[:3, border]


def _end(shard: Shard, caller: int) -> tuple[Ints, Floats]:
    columns, _ = shard.memory.pop((caller, "prices"))
    wanted = np.flatnonzero(columns[3])
    return shard.worker_rows[wanted], columns[:3, wanted]


def _profits(shard: Shard, prices: Floats) -> float:
    scratch = Scratch.for_board(shard.board)
    return float(profit_bounds(shard.board, shard.on_board(prices), shard.own_tasks, scratch).sum())
