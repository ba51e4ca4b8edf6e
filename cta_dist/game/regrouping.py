"""The whole-coalition move of `guided`: auction the players, and adopt the parts that raise the total."""

import numpy as np

from cta_dist.game.auction import auction
from cta_dist.game.causes import AUCTION
from cta_dist.game.coalitions import Coalitions, seated
from cta_dist.game.fusion import fuse
from cta_dist.game.moves import MoveLog, move_all
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.board import Board, board_of, owners
from cta_dist.model.pairs import Pairs


def regroup(
    board: Board,
    coalitions: Coalitions,
    log: MoveLog,
    prices: Floats,
    round_number: int,
    stream: int,
    seconds: float,
    tolerance: float,
) -> None:
    """The players are the workers with pairs on `board`. Other members stay, and cost their task nothing."""
    plays = np.diff(board.worker_start) > 0
    board = _with_pairs_of(board, coalitions, np.flatnonzero(~plays & (coalitions.task_of != IDLE)))
    auctioned = auction(board, np.where(plays, prices, 0.0), round_number, stream, seconds, tolerance)
    proposal = np.where(plays, auctioned, coalitions.task_of)
    fused = seated(board, np.where(plays, fuse(coalitions, seated(board, proposal)), coalitions.task_of))
    # A tie is taken too: it lets spare workers drift across borders, towards where they are needed.
    if (fused.reward - coalitions.reward).sum() >= 0:
        movers = np.flatnonzero(fused.task_of != coalitions.task_of).astype(np.int32)
        move_all(board, coalitions, log, movers, fused.task_of[movers], AUCTION)


def _with_pairs_of(board: Board, coalitions: Coalitions, members: Ints) -> Board:
    if not len(members):
        return board
    pairs = Pairs(
        np.concatenate([board.candidate, members], dtype=np.int32),
        np.concatenate([owners(board.task_start), coalitions.task_of[members]]),
        np.concatenate([board.candidate_travel, coalitions.travel_time[members]]),
    )
    return board_of(board.terms, pairs, np.arange(board.worker_count, dtype=np.int32))
