"""The whole-coalition moves of `guided`. Each adopts what it finds unless that lowers the total."""

import numpy as np

from cta_dist.game.causes import AUCTION
from cta_dist.game.coalitions import Coalitions, coalitions_of, members_of, seated
from cta_dist.game.fusion import fuse
from cta_dist.game.moves import MoveLog, move_all, moves_between
from cta_dist.game.staffing import release_redundant
from cta_dist.model.arrays import IDLE, Assignment, Floats, Ints
from cta_dist.model.board import Board, board_of, owners, reach_of, restrict
from cta_dist.model.pairs import Pairs
from cta_dist.model.problem import inverse
from cta_dist.pricing.auction import auction
from cta_dist.pricing.rematching import lone_share, match_seats, rematch


class Regrouping:
    """Works on the tasks that the players reach. Their other members stay, and cost them nothing."""

    def __init__(
        self, board: Board, coalitions: Coalitions, players: Ints, prices: Floats, tolerance: float
    ) -> None:
        self._whole = (board, coalitions)
        self._tolerance = tolerance
        self._tasks = reach_of(board, players)
        is_in = np.zeros(board.worker_count, bool)
        is_in[players] = is_in[members_of(coalitions, self._tasks).worker] = True
        self._workers = workers = np.flatnonzero(is_in).astype(np.int32)
        part = restrict(board, self._tasks, workers, players)
        on_part = np.append(inverse(self._tasks, board.task_count), np.int32(IDLE))
        self._before = on_part[coalitions.task_of[workers]]
        self._present = coalitions_of(part.terms, Assignment(self._before, coalitions.travel_time[workers]))
        self._plays = np.diff(part.worker_start) > 0
        self._board = _with_pairs_of(part, self._present, np.flatnonzero(~self._plays))
        self._prices = prices[workers] * self._plays
        self.lone_share = lone_share(self._board)

    def match_seats(self, is_cautious: bool) -> None:
        self._mix_in(match_seats(self._board, is_cautious)[0])

    def auction(self, round_number: int, stream: int, seconds: float) -> None:
        self._mix_in(auction(self._board, self._prices, round_number, stream, seconds, self._tolerance))

    def rematch(self, turn: int) -> None:
        self._adopt(rematch(self._board, self._present, self._plays, self._prices, turn))

    def commit(self, log: MoveLog) -> None:
        """Make the moves on the whole board."""
        (board, coalitions) = self._whole
        tasks = np.append(self._tasks, np.int32(IDLE))
        movers, targets, travel_times = moves_between(self._before, self._present.assignment)
        move_all(
            board.terms, coalitions, log, Pairs(self._workers[movers], tasks[targets], travel_times), AUCTION
        )

    def _seated(self, task_of: Ints) -> Coalitions:
        return seated(self._board, np.where(self._plays, task_of, self._present.task_of))

    def _mix_in(self, task_of: Ints) -> None:
        old = self._present
        new = self._seated(task_of)
        sides = fuse(old.task_of, old.reward, new.task_of, new.reward).sides(old.task_of, new.task_of)
        self._adopt(np.select(sides, [old.task_of, new.task_of], IDLE))

    def _adopt(self, task_of: Ints) -> None:
        """A tie is taken too: it lets spare workers drift across borders, towards where they are needed."""
        proposal = self._seated(task_of)
        release_redundant(self._board.terms, proposal, MoveLog.with_room(len(task_of)), 0.0)
        if (proposal.reward - self._present.reward).sum() >= -self._tolerance / 100:
            self._present = proposal


def _with_pairs_of(board: Board, coalitions: Coalitions, members: Ints) -> Board:
    if not len(members):
        return board
    pairs = Pairs(
        np.concatenate([board.candidate, members], dtype=np.int32),
        np.concatenate([owners(board.task_start), coalitions.task_of[members]]),
        np.concatenate([board.candidate_travel, coalitions.travel_time[members]]),
    )
    return board_of(board.terms, pairs, np.arange(board.worker_count, dtype=np.int32))
