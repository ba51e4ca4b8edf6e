"""Finishing an assignment that was found outside a game."""

import numpy as np

from cta_dist.game.best_response import best_response_round
from cta_dist.game.coalitions import coalitions_of, seated
from cta_dist.game.moves import MoveLog
from cta_dist.game.staffing import open_tasks, release_redundant
from cta_dist.model.arrays import Assignment, Floats, Ints, Records
from cta_dist.model.board import Board
from cta_dist.pricing.regrouping import Regrouping


def trimmed(terms: Records, assignment: Assignment, tolerance: float) -> Assignment:
    """The same rewards from minimal coalitions."""
    coalitions = coalitions_of(terms, assignment.copy())
    release_redundant(terms, coalitions, MoveLog.with_room(len(assignment.task_of)), tolerance)
    return coalitions.assignment


def settled(board: Board, task_of: Ints, tolerance: float, prices: Floats | None = None) -> Ints:
    """A minimal equilibrium that earns no less, and leaves no task open that idle workers could do.

    With `prices` it also travels less, where that costs no reward.
    """
    coalitions = seated(board, task_of)
    log = MoveLog.with_room(6 * board.worker_count)
    workers = np.flatnonzero(np.diff(board.worker_start)).astype(np.int32)
    if prices is not None:
        everyone = Regrouping(board, coalitions, workers, prices, tolerance)
        everyone.rematch(0)
        everyone.commit(log)
    while True:
        release_redundant(board.terms, coalitions, log, tolerance)
        open_tasks(board, coalitions, log, board.tasks, tolerance)
        best_response_round(board, coalitions, log, workers, tolerance)
        if not len(log.drain()):
            return coalitions.task_of
