"""Logit dynamics: a worker picks each strategy with a chance proportional to exp(payoff / temperature).

That is the strategy of the greatest payoff / temperature + g, where each has its own Gumbel noise g. The few
strategies whose noise is high are weighed first. Nearly all others are then ruled out by a bound on the
payoff and one on the noise, without working out either.
"""

import math
from typing import NamedTuple

import numpy as np

from cta_dist.agents.rule_names import MARGINAL
from cta_dist.agents.utilities import payoff_at
from cta_dist.game.coalitions import NOBODY, Coalitions
from cta_dist.game.moves import joining_gain
from cta_dist.kernels.chance import uniform
from cta_dist.kernels.compiled import allocating_kernel, inline_kernel
from cta_dist.model.arrays import IDLE, Floats, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.reward import coalition_reward

_HIGH_SHARE = 1 / 64  # of the strategies: those whose draw is below it, and whose noise is therefore high
_MOST_LOW_NOISE = -math.log(_HIGH_SHARE)
_MEAN_SKIP = -1 / math.log(1 - _HIGH_SHARE)
_EMPTY = -1.0  # in place of the ceiling of a task without members


class Room(NamedTuple):
    """Scratch space for compiled turns."""

    travel: Floats  # for a coalition
    pairs: Ints  # for a worker's, twice
    ceilings: Floats  # by task, in a row for each kind of view; those that are not set say "empty"

    @classmethod
    def for_board(cls, board: Board, views: int) -> "Room":
        ceilings = np.full((views, board.task_count), _EMPTY)
        return cls(np.empty(board.worker_count), np.empty(2 * board.task_count, np.int64), ceilings)


@allocating_kernel
def rewards_alone(board: Board) -> Floats:
    """By pair: what the worker would earn there by itself, which is its payoff under every utility."""
    rewards = np.empty(len(board.reachable))
    for pair, task in enumerate(board.reachable):
        rewards[pair] = coalition_reward(board.terms[task], board.reachable_travel[pair : pair + 1])
    return rewards


@inline_kernel
def logit_choice(
    board: Board,
    view: Coalitions,
    rows: Ints,
    worker: int,
    origin: int,
    payoff_now: float,
    temperature: float,
    utility: int,
    stream: int,
    alone: Floats,
    ceilings: Floats,
    room: Room,
) -> tuple[int, float, float]:
    """The task that the worker picks, its travel time there, and its payoff.

    At a task whose ceiling says "empty", the payoff is that in `alone`, and `view` is not asked.
    """
    coldness = min(1 / temperature, 1e300)
    first = board.worker_start[worker]
    draws = int(rows[worker]) * 2**32
    choice = origin
    choice_travel = 0.0
    best = payoff_now
    noise = _gumbel(uniform(stream, draws))
    high = count = _list_high_noise(room.pairs, first, board.worker_start[worker + 1], stream, draws)
    turn = 0
    while True:
        if turn == high:
            least = best + (noise - _MOST_LOW_NOISE) * temperature
            count = _list_contenders(room.pairs, high, board, alone, ceilings, worker, least)
        if turn == count:
            return choice, choice_travel, best
        pair = room.pairs[turn]
        turn += 1
        task = board.reachable[pair]
        ceiling = ceilings[task]
        payoff = 0.0 if task == origin else _most_payoff(ceiling, alone[pair])
        needed = (best - payoff) * coldness + noise
        draw = uniform(stream, draws + 2 * (pair - first) + 2)
        draw = draw * _HIGH_SHARE if turn <= high else _HIGH_SHARE + draw * (1 - _HIGH_SHARE)
        if _falls_short(draw, needed):
            continue
        travel = board.reachable_travel[pair]
        if task == origin:  # which stands for the idle strategy
            task = IDLE
            travel = 0.0
        elif ceiling > 0.0:
            if utility == MARGINAL:
                payoff = joining_gain(board.terms, view, task, travel)
            else:
                payoff = payoff_at(board.terms, view, rows, worker, task, travel, utility, room.travel)
            needed = (best - payoff) * coldness + noise
            if _falls_short(draw, needed):
                continue
        drawn = _gumbel(draw)
        if drawn > needed:
            choice = task
            choice_travel = travel
            best = payoff
            noise = drawn


@inline_kernel
def ceiling_of(terms: Records, coalitions: Coalitions, task: int, utility: int) -> float:
    """No joiner gets more: one who needs no time to come would do the most good."""
    if coalitions.first_member[task] == NOBODY:
        return _EMPTY
    gain = max(0.0, joining_gain(terms, coalitions, task, 0.0))
    return gain if utility == MARGINAL else gain + coalitions.reward[task]


@inline_kernel
def _list_high_noise(listed: Ints, first: int, end: int, stream: int, draws: int) -> int:
    """Skip from one such pair to the next, by geometric steps. Returns their number."""
    pair = first - 1
    count = 0
    while True:
        pair += 1 + int(-math.log(1.0 - uniform(stream, draws + 2 * count + 1)) * _MEAN_SKIP)
        if pair >= end:
            return count
        listed[count] = pair
        count = count + 1


@inline_kernel
def _list_contenders(
    listed: Ints, high: int, board: Board, alone: Floats, ceilings: Floats, worker: int, least: float
) -> int:
    """Add the pairs that may pay `least`. One that is listed already comes with less noise, and so loses."""
    first = board.worker_start[worker]
    end = board.worker_start[worker + 1]
    count = high
    tasks = board.reachable[first:end]
    rewards = alone[first:end]
    for at in range(len(tasks)):
        if _most_payoff(ceilings[np.uint32(tasks[at])], rewards[at]) >= least:
            listed[count] = first + at
            count = count + 1
    return count


@inline_kernel
def _most_payoff(ceiling: float, alone: float) -> float:
    """`alone` at an empty task, and else the ceiling. A branch here would often be mispredicted."""
    return max(ceiling, min(alone, ceiling * -1e300))


@inline_kernel
def _gumbel(draw: float) -> float:
    return -math.log(2.0**-53 - math.log(1.0 - draw))


@inline_kernel
def _falls_short(draw: float, needed: float) -> bool:
    """Whether its noise is surely too little. It is at most -log(draw), and exp is at least this cubic."""
    return draw * (1.0 + needed * (1.0 + needed * (0.5 + needed * (1 / 6)))) >= 1.0
