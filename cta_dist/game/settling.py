"""Finishing an assignment that was found outside a game."""

import numpy as np

from cta_dist.game.best_response import best_response_round
from cta_dist.game.coalitions import seated
from cta_dist.game.moves import MoveLog
from cta_dist.game.staffing import open_tasks, release_redundant
from cta_dist.model.arrays import Ints
from cta_dist.model.board import Board


def trimmed(board: Board, task_of: Ints, tolerance: float) -> Ints:
    """The same rewards from minimal coalitions."""
    coalitions = seated(board, task_of)
    release_redundant(board, coalitions, MoveLog.with_room(board.worker_count), tolerance)
    return coalitions.task_of


def settled(board: Board, task_of: Ints, tolerance: float) -> Ints:
    """A minimal equilibrium that earns no less, and leaves no task open that idle workers could do."""
    coalitions, log = seated(board, task_of), MoveLog.with_room(5 * board.worker_count)
    while True:
        release_redundant(board, coalitions, log, tolerance)
        open_tasks(board, coalitions, log, tolerance)
        best_response_round(board, coalitions, log, np.arange(board.worker_count, dtype=np.int32), tolerance)
        if not len(log.drain()):
            return coalitions.task_of
