"""The greedy method (Zhao et al., Algorithm 1)."""

from cta_dist.game.coalitions import Coalitions, seated
from cta_dist.game.moves import MoveLog
from cta_dist.game.staffing import hire_nearest_idle, nearest_idle
from cta_dist.model.arrays import Ints
from cta_dist.model.board import Board
from cta_dist.model.compiled import kernel
from cta_dist.model.problem import Problem, inverse


def greedy(problem: Problem, alpha: float, eta: float) -> Ints:
    """Tasks, in input order, take their nearest free workers and keep them if

    alpha * workload / (size * duration) + (1 - alpha) * reward / max_reward >= eta.
    """
    board = problem.board
    coalitions, log = seated(board), MoveLog.with_room(board.worker_count)
    _staff_in_order(board, coalitions, log, inverse(problem.task_row), alpha, eta, problem.instance.tolerance)
    return coalitions.task_of


@kernel
def _staff_in_order(
    board: Board,
    coalitions: Coalitions,
    log: MoveLog,
    tasks: Ints,
    alpha: float,
    eta: float,
    tolerance: float,
) -> None:
    for task in tasks:
        size, duration, reward = nearest_idle(board, coalitions.task_of, task, tolerance)
        if reward > 0.0:
            time_used = board.terms[task]["workload"] / (size * duration)
            if alpha * time_used + (1 - alpha) * reward / board.terms[task]["max_reward"] >= eta:
                hire_nearest_idle(board, coalitions, log, task, size)
