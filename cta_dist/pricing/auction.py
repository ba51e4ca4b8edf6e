"""An annealed auction, which turns worker prices into disjoint coalitions.

Tasks take turns to claim their most profitable coalition, busy workers included. A worker that others
claim costs a surcharge more and an unclaimed one that much less; between sweeps, the price of the
over-claimed rises and that of the unclaimed falls. This is coordinate ascent on an augmented Lagrangian.
The surcharge starts small, so that claims move freely, and grows until no worker is claimed twice.
"""

import time
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.chance import shuffled_turns, uniform
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints
from cta_dist.model.board import Board, owners
from cta_dist.model.scale import ordinary_reward
from cta_dist.pricing.branching import Scratch
from cta_dist.pricing.demand import quick_demand
from cta_dist.pricing.prices import worth_of


class _Style(NamedTuple):
    """Surcharges and the noise on prices are shares of a worker's worth; that on rewards, of the reward."""

    first_surcharge: float
    last_surcharge: float
    price_noise: float
    reward_noise: float


# Rounds take these in turn: the first polishes, and the others propose what it would never try.
_STYLES = (_Style(0.002, 0.3, 0.0, 0.0), _Style(0.01, 0.5, 0.03, 0.03), _Style(0.02, 0.5, 0.08, 0.06))
_SWEEPS = 110
_CLOSING_SURCHARGES = np.geomspace(0.5, 5.0, 15)  # a fast rise that ends the last disputes
_PRICE_STEP = 0.25  # of the surcharge
_FULL_SWEEP_EVERY = 16  # other sweeps visit only the tasks that saw a price change


class _Bids(NamedTuple):
    price: Floats
    worth: Floats
    claims: Ints  # by worker
    claimed: Flags  # by position in `Board.candidate`
    reward: Floats  # by task, of the coalition it claims
    stale: Flags  # by task


def auction(
    board: Board, prices: Floats, round_number: int, stream: int, seconds: float, tolerance: float
) -> Ints:
    """Each worker's task. If `seconds` run out, a worker still in dispute goes to any claimant."""
    end = time.monotonic() + seconds
    workers = board.worker_count
    tasks = board.task_count
    style = _STYLES[(round_number - 1) % len(_STYLES)]
    random = np.random.default_rng(stream)
    worth = np.maximum(worth_of(board, board.tasks), tolerance)
    claimed = np.zeros(len(board.candidate), bool)
    prices = np.maximum(prices + style.price_noise * worth * random.standard_normal(workers), 0.0)
    rewards = board.terms["max_reward"]
    doublings = np.log2(rewards.max() / ordinary_reward(rewards)) if rewards.any() else 0
    closing = [*_CLOSING_SURCHARGES, *_CLOSING_SURCHARGES[-1] * 2 ** np.arange(doublings)]  # for huge rewards
    board = board._replace(terms=board.terms.copy())
    board.terms["max_reward"] *= 1 + style.reward_noise * random.standard_normal(tasks)
    bids = _Bids(prices, worth, np.zeros(workers, np.int32), claimed, np.zeros(tasks), np.ones(tasks, bool))
    scratch = Scratch.for_board(board)
    turns = shuffled_turns(tasks, random)
    surcharges = np.geomspace(style.first_surcharge, style.last_surcharge, _SWEEPS)
    for sweep, surcharge in enumerate([*surcharges, *closing]):
        if sweep % _FULL_SWEEP_EVERY == 0:
            bids.stale[:] = True
        _bid_in_turn(board, bids, scratch, turns, surcharge, tolerance)
        _adjust_prices(board, bids, surcharge, stream + sweep)
        if time.monotonic() > end:
            break
    task_of = np.full(workers, IDLE, np.int32)
    task_of[board.candidate[claimed]] = owners(board.task_start)[claimed]
    return task_of


@inline_kernel
def _cost(price: float, surcharge: float, other_claims: int) -> float:
    """The rise in max(0, price + surcharge * (claims - 1))^2 / (2 * surcharge) from one more claim."""
    if other_claims == 0 and price < surcharge:
        return price * price / (2 * surcharge)
    return price + surcharge * (other_claims - 0.5)


@kernel
def _bid_in_turn(
    board: Board, bids: _Bids, scratch: Scratch, turns: Ints, surcharge: float, tolerance: float
) -> None:
    for task in turns:
        if not bids.stale[task]:
            continue
        bids.stale[task] = False
        first = board.task_start[task]
        end = board.task_start[task + 1]
        profit = bids.reward[task]
        for pair in range(first, end):
            worker = board.candidate[pair]
            other_claims = bids.claims[worker] - bids.claimed[pair]
            scratch.cost[pair - first] = _cost(
                bids.price[worker], surcharge * bids.worth[worker], other_claims
            )
            profit -= scratch.cost[pair - first] * bids.claimed[pair]
        travel = board.candidate_travel[first:end]
        better, size = quick_demand(board.terms[task], travel, scratch, max(profit, 0.0) + tolerance)
        if size or profit < 0.0:
            _claim(board, bids, scratch, task, size, better)


@inline_kernel
def _claim(board: Board, bids: _Bids, scratch: Scratch, task: int, size: int, profit: float) -> None:
    """Replace the task's claims by the `size` first of `scratch.chosen`."""
    first = board.task_start[task]
    for pair in range(first, board.task_start[task + 1]):
        bids.claims[board.candidate[pair]] -= bids.claimed[pair]
        bids.claimed[pair] = False
    bids.reward[task] = profit if size else 0.0
    for position in scratch.chosen[:size]:
        bids.claims[board.candidate[first + position]] += 1
        bids.claimed[first + position] = True
        bids.reward[task] += scratch.cost[position]


@kernel
def _adjust_prices(board: Board, bids: _Bids, surcharge: float, stream: int) -> None:
    for worker in range(len(bids.price)):
        excess = bids.claims[worker] - 1
        if excess > 0 or (excess < 0 and bids.price[worker] > 0.0):
            # A random step size parts tasks that would otherwise give way to each other for ever.
            step = _PRICE_STEP * surcharge * bids.worth[worker] * (0.5 + uniform(stream, worker))
            bids.price[worker] = max(0.0, bids.price[worker] + step * excess)
            for pair in range(board.worker_start[worker], board.worker_start[worker + 1]):
                bids.stale[board.reachable[pair]] = True
