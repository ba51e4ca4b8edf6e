"""Best-response dynamics (Zhao et al., Algorithm 2)."""

from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import Coalitions
from cta_dist.game.moves import MoveLog, dissolve_if_failed, joining_gain, leaving_loss, move
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Ints
from cta_dist.model.board import Board

STAY = -1


@inline_kernel
def best_response(board: Board, coalitions: Coalitions, worker: int, tolerance: float) -> int:
    """Equation 11: the pair of the worker's best improving move, or STAY. Going idle never improves."""
    best_pair = STAY
    gain_to_beat = leaving_loss(board.terms, coalitions, worker) + tolerance
    for pair in range(board.worker_start[worker], board.worker_start[worker + 1]):
        task = board.reachable[pair]
        unclaimed = board.terms[task]["max_reward"] - coalitions.reward[task]
        if unclaimed > gain_to_beat and task != coalitions.task_of[worker]:
            gain = joining_gain(board.terms, coalitions, task, board.reachable_travel[pair])
            if gain > gain_to_beat:
                best_pair = pair
                gain_to_beat = gain
    return best_pair


@kernel
def best_response_round(
    board: Board, coalitions: Coalitions, log: MoveLog, players: Ints, tolerance: float
) -> None:
    """Lines 12-28."""
    for worker in players:
        pair = best_response(board, coalitions, worker, tolerance)
        if pair != STAY:
            origin = coalitions.task_of[worker]
            move(
                board.terms,
                coalitions,
                log,
                worker,
                board.reachable[pair],
                board.reachable_travel[pair],
                MOVE,
            )
            dissolve_if_failed(board.terms, coalitions, log, origin)


@kernel
def is_equilibrium(board: Board, coalitions: Coalitions, players: Ints, tolerance: float) -> bool:
    """Equation 8, for pure strategies."""
    for worker in players:  # noqa: SIM110 (Numba has no generator expressions)
        if best_response(board, coalitions, worker, tolerance) != STAY:
            return False
    return True
