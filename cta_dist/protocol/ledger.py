"""The true state of one game, and the leases on it."""

from dataclasses import dataclass, replace

import numpy as np

from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import Coalitions, seated, travel_to
from cta_dist.game.moves import MoveLog, move_all
from cta_dist.model.arrays import IDLE, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.compiled import allocating_kernel, kernel
from cta_dist.protocol.messages import Begin, Commit, Grant, Receipt, Seats, Step, Token
from cta_dist.protocol.rules import Rules
from cta_dist.protocol.schedule import Group

_FREE = -1
_NEVER = -1


@dataclass(frozen=True)
class _Lease:
    number: int
    step: Step


class Ledger:
    def __init__(self, board: Board, groups: list[Group], rules: Rules, begin: Begin) -> None:
        self.coalitions = seated(board, begin.task_of)
        self._board, self._groups, self._rules = board, groups, rules
        self._game, self._prices, self._last_number = begin.game, begin.prices, begin.first_number
        self._leases: dict[int, _Lease] = {}
        self._holder = np.full(board.task_count, _FREE, np.int32)
        self._version = 0
        self._changed_at = np.zeros(board.worker_count, np.int32)
        self._seen: dict[int, int] = {}  # the version that each group's view shows

    def grant(self, request: Grant) -> list[Token]:
        """Lease each group its tasks, or grant nothing if another group holds some."""
        if self._rules.exclusive and any(self._is_blocked(group) for group in request.groups):
            return []
        stale = None if request.stale_view is None else seated(self._board, request.stale_view)
        return [self._lease(group, request, stale) for group in request.groups]

    def commit(self, commit: Commit) -> Receipt:
        """Apply a commit whole, or refuse it and change nothing."""
        lease, moves = self._leases.get(commit.group), commit.moves
        if lease is None or lease.number != commit.number or commit.game != self._game:
            return Receipt(commit.group, commit.number, "stale token")
        holder = commit.group if self._rules.exclusive else _FREE
        if not _in_scope(self._board, self.coalitions, self._holder, holder, moves.worker, moves.task):
            return Receipt(commit.group, commit.number, "out of scope")
        made = self._apply(moves.worker, moves.task)
        if len(made) and made["utility"].sum() <= self._least_gain(lease.step):
            self._apply(made["worker"][::-1].copy(), made["origin"][::-1].copy())
            return Receipt(commit.group, commit.number, "the potential did not rise")
        self.note_changes(moves.worker)
        del self._leases[commit.group]
        if self._rules.exclusive:
            self._holder[self._groups[commit.group].tasks] = _FREE
            self._seen[commit.group] = self._version
        if not self._rules.tracing:
            return Receipt(commit.group, commit.number, None, commit.tally)
        traced = replace(moves, origin=made["origin"], gain=made["utility"])
        return Receipt(commit.group, commit.number, None, commit.tally, traced)

    def note_changes(self, workers: Ints) -> None:
        self._version += 1
        self._changed_at[workers] = self._version

    def next_number(self) -> int:
        self._last_number += 1
        return self._last_number

    def _least_gain(self, step: Step) -> float:
        """Best response must raise the potential. An auction may also keep it level; annealing is free."""
        return {"respond": 0.0, "auction": -self._rules.tolerance}.get(step.kind, -np.inf)

    def _is_blocked(self, group: int) -> bool:
        holders = self._holder[self._groups[group].tasks] if self._leases else _FREE
        return bool(np.any((holders != _FREE) & (holders != group)))

    def _lease(self, group: int, request: Grant, stale: Coalitions | None) -> Token:
        scope = self._groups[group]
        if self._rules.exclusive:
            if self._is_blocked(group):
                raise AssertionError("the schedule asked for overlapping tokens")
            self._holder[scope.tasks] = group
        # Until it commits, the holder's view is ahead of the ledger; a second token must replace it whole.
        since = self._seen.pop(group, _NEVER)
        self._leases[group] = _Lease(self.next_number(), request.step)
        prices = self._prices if since == _NEVER and request.step.kind == "auction" else None
        return Token(
            self._game,
            group,
            self._last_number,
            request.step,
            request.seconds_left,
            changes=Seats(*_changed_seats(self.coalitions, scope.workers, self._changed_at, since)),
            fresh=since == _NEVER,
            prices=None if prices is None else prices[scope.workers],
            stale_view=stale and Seats(*_changed_seats(stale, scope.workers, self._changed_at, _NEVER)),
        )

    def _apply(self, workers: Ints, tasks: Ints) -> Records:
        log = MoveLog.with_room(len(workers))
        move_all(self._board, self.coalitions, log, workers, tasks, MOVE)
        return log.drain()


@allocating_kernel
def _changed_seats(coalitions: Coalitions, workers: Ints, changed_at: Ints, since: int) -> tuple:
    """The seats of those `workers` who changed after version `since`; if that is never, of all the busy."""
    changed, tasks = np.empty(len(workers), np.int32), np.empty(len(workers), np.int32)
    travel_times, count = np.empty(len(workers)), 0
    for worker in workers:
        if coalitions.task_of[worker] != IDLE if since == _NEVER else changed_at[worker] > since:
            changed[count], tasks[count] = worker, coalitions.task_of[worker]
            travel_times[count] = coalitions.travel_time[worker]
            count += 1
    return changed[:count], tasks[:count], travel_times[:count]


@kernel
def _in_scope(
    board: Board, coalitions: Coalitions, holders: Ints, holder: int, workers: Ints, tasks: Ints
) -> bool:
    """Whether every move is along an available pair, and from and to tasks that `holder` holds."""
    if len(workers) != len(tasks):
        return False
    for number, worker in enumerate(workers):
        if not 0 <= worker < len(coalitions.task_of) or travel_to(board, worker, tasks[number]) == np.inf:
            return False
        for task in (coalitions.task_of[worker], tasks[number]):
            if task != IDLE and holders[task] != holder:
                return False
    return True
