"""Simulated annealing on single moves (Zhao et al., BR+SA: Equations 12 and 13)."""

import math

from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import Coalitions
from cta_dist.game.moves import MoveLog, joining_gain, leaving_loss, move
from cta_dist.kernels.chance import uniform
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Ints
from cta_dist.model.board import Board

_HOTTEST = 0.15  # of the typical reward, as is the next
_COLDEST = 0.003


def log_temperature(beta: float, k: int) -> float:
    """The paper's schedule: Tem(k) = beta / log(k + 1), with beta in reward units."""
    return beta / math.log(k + 1)


def geometric_temperature(typical_reward: float, rounds: int, k: int) -> float:
    """A schedule that falls by a constant factor a round, and does not depend on the currency."""
    cooling = (_COLDEST / _HOTTEST) ** (1 / max(rounds - 1, 1))
    return float(typical_reward * _HOTTEST * cooling ** (k - 1))


@inline_kernel
def accepts(utility: float, temperature: float, draw: float) -> bool:
    """Equation 12, the Metropolis rule: true with probability min(1, exp(utility / temperature))."""
    return utility >= 0.0 or draw < math.exp(utility / temperature)


@kernel
def annealing_round(
    board: Board,
    coalitions: Coalitions,
    log: MoveLog,
    players: Ints,
    keys: Ints,
    temperature: float,
    stream: int,
) -> None:
    """Each player proposes one other strategy at random. `keys` give each worker its own random numbers."""
    for worker in players:
        first = board.worker_start[worker]
        count = board.worker_start[worker + 1] - board.worker_start[worker]
        pair = first + int(uniform(stream, 2 * keys[worker]) * count)
        task = board.reachable[pair]
        travel_time = board.reachable_travel[pair]
        if task == coalitions.task_of[worker]:  # its own task stands for the idle strategy
            task = IDLE
            travel_time = 0.0
        utility = joining_gain(board.terms, coalitions, task, travel_time)
        utility -= leaving_loss(board.terms, coalitions, worker)
        if accepts(utility, temperature, uniform(stream, 2 * keys[worker] + 1)):
            move(board.terms, coalitions, log, worker, task, travel_time, MOVE)
