"""The whole-coalition move of `guided`: auction the players, and adopt the parts that do no harm."""

import numpy as np

from cta_dist.game.auction import auction
from cta_dist.game.causes import AUCTION
from cta_dist.game.coalitions import Coalitions, coalitions_of, members_of, seated
from cta_dist.game.fusion import fuse
from cta_dist.game.moves import MoveLog, move_all, moves_between
from cta_dist.model.arrays import IDLE, Assignment, Floats, Ints
from cta_dist.model.board import Board, board_of, owners, reach_of, restrict
from cta_dist.model.pairs import Pairs
from cta_dist.model.problem import inverse


def regroup(
    board: Board,
    coalitions: Coalitions,
    log: MoveLog,
    players: Ints,
    prices: Floats,
    round_number: int,
    stream: int,
    seconds: float,
    tolerance: float,
) -> None:
    """The auction takes the tasks that the players reach. Other members stay, and cost their task nothing."""
    tasks = reach_of(board, players)
    workers = np.union1d(players, members_of(coalitions, tasks).worker)
    part = restrict(board, tasks, workers, players)
    task_of = np.append(inverse(tasks, board.task_count), np.int32(IDLE))[coalitions.task_of[workers]]
    present, plays = (
        coalitions_of(part.terms, Assignment(task_of, coalitions.travel_time[workers])),
        np.diff(part.worker_start) > 0,
    )
    part = _with_pairs_of(part, present, np.flatnonzero(~plays))
    auctioned = auction(part, np.where(plays, prices[workers], 0.0), round_number, stream, seconds, tolerance)
    proposal = seated(part, np.where(plays, auctioned, task_of))
    fused = seated(part, np.where(plays, fuse(present, proposal), task_of))
    # A tie is taken too: it lets spare workers drift across borders, towards where they are needed.
    if (fused.reward - present.reward).sum() >= 0:
        movers, targets, travel_times = moves_between(task_of, fused.assignment)
        moves = Pairs(workers[movers], np.append(tasks, np.int32(IDLE))[targets], travel_times)
        move_all(board.terms, coalitions, log, moves, AUCTION)


def _with_pairs_of(board: Board, coalitions: Coalitions, members: Ints) -> Board:
    if not len(members):
        return board
    pairs = Pairs(
        np.concatenate([board.candidate, members], dtype=np.int32),
        np.concatenate([owners(board.task_start), coalitions.task_of[members]]),
        np.concatenate([board.candidate_travel, coalitions.travel_time[members]]),
    )
    return board_of(board.terms, pairs, np.arange(board.worker_count, dtype=np.int32))
