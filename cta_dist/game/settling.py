"""Finishing an assignment that was found outside a game."""

import numpy as np

from cta_dist.game.best_response import best_response_round
from cta_dist.game.coalitions import coalitions_of, seated
from cta_dist.game.moves import MoveLog
from cta_dist.game.staffing import open_tasks, release_redundant
from cta_dist.model.arrays import Assignment, Ints, Records
from cta_dist.model.board import Board


def trimmed(terms: Records, assignment: Assignment, tolerance: float) -> Assignment:
    """The same rewards from minimal coalitions."""
    coalitions = coalitions_of(terms, assignment.copy())
    release_redundant(terms, coalitions, MoveLog.with_room(len(assignment.task_of)), tolerance)
    return coalitions.assignment


def settled(board: Board, task_of: Ints, tolerance: float) -> Ints:
    """A minimal equilibrium that earns no less, and leaves no task open that idle workers could do."""
    coalitions, log = seated(board, task_of), MoveLog.with_room(5 * board.worker_count)
    while True:
        release_redundant(board.terms, coalitions, log, tolerance)
        open_tasks(board, coalitions, log, board.tasks, tolerance)
        best_response_round(board, coalitions, log, np.arange(board.worker_count, dtype=np.int32), tolerance)
        if not len(log.drain()):
            return coalitions.task_of
