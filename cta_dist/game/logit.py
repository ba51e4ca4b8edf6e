"""Logit dynamics: a worker picks each strategy with a chance proportional to exp(payoff / temperature).

That is the strategy of the greatest payoff / temperature + g, where each has its own Gumbel noise g. So most
are ruled out by a bound on the payoff and one on the noise, without working out either.
"""

import math

import numpy as np

from cta_dist.game.causes import MOVE
from cta_dist.game.chance import uniform
from cta_dist.game.coalitions import NOBODY, Coalitions
from cta_dist.game.moves import MoveLog, dissolve_if_failed, joining_gain, move
from cta_dist.game.rule_names import MARGINAL
from cta_dist.game.utilities import payoff_at
from cta_dist.model.arrays import IDLE, Floats, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.compiled import allocating_kernel, inline_kernel, kernel
from cta_dist.model.reward import coalition_reward

_MOST_NOISE = 37.0  # that a draw of 53 bits can give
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
) -> None:
    """`scratch` has room for a coalition, and `ceilings` for a number a task."""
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
        choice_travel = 0.0
        for pair in range(first, board.worker_start[worker + 1]):
            task = board.reachable[pair]
            ceiling, lone = ceilings[task], alone[pair]
            payoff = lone if ceiling == _EMPTY else ceiling  # at most
            payoff = 0.0 if task == origin else payoff  # its own task stands for the idle strategy
            needed = (best - payoff) * coldness + noise
            if needed > _MOST_NOISE:
                continue
            draw = uniform(stream, draws + 1 + pair - first)
            if _falls_short(draw, needed):
                continue
            travel = board.reachable_travel[pair]
            if task == origin:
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
def _gumbel(draw: float) -> float:
    return -math.log(2.0**-53 - math.log(1.0 - draw))


@inline_kernel
def _falls_short(draw: float, needed: float) -> bool:
    """Whether its noise is surely too little. It is at most -log(draw), and exp is at least this cubic."""
    return draw * (1.0 + needed * (1.0 + needed * (0.5 + needed * (1 / 6)))) >= 1.0
