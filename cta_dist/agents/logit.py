"""Logit dynamics: a worker picks each strategy with a chance proportional to exp(payoff / temperature).

That is the strategy of the greatest payoff / temperature + g, where each has its own Gumbel noise g. The few
strategies whose noise is high are weighed first. Nearly all others are then ruled out by a bound on the
payoff and one on the noise, without working out either.
"""

import math

import numpy as np

from cta_dist.agents.rule_names import MARGINAL
from cta_dist.agents.utilities import payoff_at
from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import NOBODY, Coalitions
from cta_dist.game.moves import MoveLog, dissolve_if_failed, joining_gain, move
from cta_dist.kernels.chance import uniform
from cta_dist.kernels.compiled import allocating_kernel, inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Floats, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.reward import coalition_reward

_HIGH_SHARE = 1 / 64  # of the strategies: those whose draw is below it, and whose noise is therefore high
_MOST_LOW_NOISE = -math.log(_HIGH_SHARE)
_MEAN_SKIP = -1 / math.log(1 - _HIGH_SHARE)
_EMPTY = -1.0  # in place of the ceiling of a task without members


@allocating_kernel
def rewards_alone(board: Board) -> Floats:
    """By pair: what the worker would earn there by itself, which is its payoff under every utility."""
    rewards = np.empty(len(board.reachable))
    for pair, task in enumerate(board.reachable):
        rewards[pair] = coalition_reward(board.terms[task], board.reachable_travel[pair : pair + 1])
    return rewards


@kernel
def logit_round(
    board: Board,
    coalitions: Coalitions,
    log: MoveLog,
    players: Ints,
    rows: Ints,
    temperatures: Floats,
    alone: Floats,
    utility: int,
    dissolves: bool,
    stream: int,
    scratch: Floats,
    ceilings: Floats,
    listed: Ints,
) -> None:
    """`scratch` has room for a coalition, `ceilings` for a number a task, and `listed` for two."""
    terms = board.terms
    for task in range(len(terms)):
        ceilings[task] = _ceiling(terms, coalitions, task, utility)
    for worker in players:
        origin, coldness = coalitions.task_of[worker], min(1 / temperatures[worker], 1e300)
        first, draws = board.worker_start[worker], int(rows[worker]) * 2**32
        own = payoff_at(
            terms, coalitions, rows, worker, origin, coalitions.travel_time[worker], utility, scratch
        )
        choice, best, noise = origin, own, _gumbel(uniform(stream, draws))
        end, choice_travel = board.worker_start[worker + 1], 0.0
        high = count = _list_high_noise(listed, first, end, stream, draws)
        turn = 0
        while True:
            if turn == high:
                least = best + (noise - _MOST_LOW_NOISE) * temperatures[worker]
                count = _list_contenders(listed, high, board, alone, ceilings, worker, least)
            if turn == count:
                break
            pair, turn = listed[turn], turn + 1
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
                task, travel = IDLE, 0.0
            elif ceiling > 0.0:
                if utility == MARGINAL:
                    payoff = joining_gain(terms, coalitions, task, travel)
                else:
                    payoff = payoff_at(terms, coalitions, rows, worker, task, travel, utility, scratch)
                needed = (best - payoff) * coldness + noise
                if _falls_short(draw, needed):
                    continue
            drawn = _gumbel(draw)
            if drawn > needed:
                choice, choice_travel, best, noise = task, travel, payoff, drawn
        if choice != origin:
            move(terms, coalitions, log, worker, choice, choice_travel, MOVE)
            if utility != MARGINAL:
                log.entries[log.length[0] - 1]["utility"] = best - own
            if dissolves:
                dissolve_if_failed(terms, coalitions, log, origin)
            if origin != IDLE:
                ceilings[origin] = _ceiling(terms, coalitions, origin, utility)
            if choice != IDLE:
                ceilings[choice] = _ceiling(terms, coalitions, choice, utility)


@inline_kernel
def _ceiling(terms: Records, coalitions: Coalitions, task: int, utility: int) -> float:
    """No joiner gets more: one who needs no time to come would do the most good."""
    if coalitions.first_member[task] == NOBODY:
        return _EMPTY
    gain = max(0.0, joining_gain(terms, coalitions, task, 0.0))
    return gain if utility == MARGINAL else gain + coalitions.reward[task]


@inline_kernel
def _list_high_noise(listed: Ints, first: int, end: int, stream: int, draws: int) -> int:
    """Skip from one such pair to the next, by geometric steps. Returns their number."""
    pair, count = first - 1, 0
    while True:
        pair += 1 + int(-math.log(1.0 - uniform(stream, draws + 2 * count + 1)) * _MEAN_SKIP)
        if pair >= end:
            return count
        listed[count], count = pair, count + 1


@inline_kernel
def _list_contenders(
    listed: Ints, high: int, board: Board, alone: Floats, ceilings: Floats, worker: int, least: float
) -> int:
    """Add the pairs that may pay `least`. One that is listed already comes with less noise, and so loses."""
    first, end, count = board.worker_start[worker], board.worker_start[worker + 1], high
    tasks, rewards = board.reachable[first:end], alone[first:end]
    for at in range(len(tasks)):
        if _most_payoff(ceilings[np.uint32(tasks[at])], rewards[at]) >= least:
            listed[count], count = first + at, count + 1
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
