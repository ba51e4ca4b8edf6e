"""The coordinator of one game: it holds the true coalitions, grants the tokens, and checks the commits."""

from typing import NamedTuple

import numpy as np

from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import NOBODY, Coalitions, coalitions_of, members_of, refresh, relink
from cta_dist.game.moves import MoveLog, move_all
from cta_dist.kernels.compiled import allocating_kernel, kernel
from cta_dist.model.arrays import IDLE, Assignment, Flags, Floats, Ints, Records
from cta_dist.model.pairs import Pairs
from cta_dist.protocol.messages import Commit, Group, GroupKind, Rule, Token

NO_SHARD = -1
_ROUNDING = 1e-14


class Refused(Exception):
    """A token or a commit was refused, and nothing changed."""


class _Versions(NamedTuple):
    """By task. Token numbers rise, so they also serve as versions."""

    leased_in: Ints  # the last token that covered it
    changed_in: Ints
    changed_by: Ints  # the shard


class Coordinator:
    def __init__(self, terms: Records, assignment: Assignment, tolerance: float, last_token: int = 0) -> None:
        self.coalitions, self.last_token = coalitions_of(terms, assignment), last_token
        self._terms, self._is_listed = terms, np.zeros(len(terms), bool)
        self._least_gain = {"rises": 0.0, "never falls": -tolerance, "free": -np.inf}
        never = np.full((3, len(terms)), -1, np.int32)
        self._versions = _Versions(
            never[0], np.where(self.coalitions.first_member == NOBODY, never[1], 0), never[2]
        )
        self._live: dict[int, tuple[Group, Rule]] = {}  # by token number
        self._seen: dict[int, dict[GroupKind, int]] = {}  # by shard: the version that each group's view shows

    def grant(
        self,
        group: Group,
        rule: Rule,
        restart: int,
        rounds: range,
        seconds: float,
        stale: Coalitions | None,
        last: Coalitions | None = None,
    ) -> Token:
        """Lease the group its tasks, unless a live token covers one of them."""
        is_first, seen = group.shard not in self._seen, self._seen.get(group.shard, {}).get(group.kind, -1)
        changed, live = np.empty(len(group.tasks), np.int32), np.array(list(self._live), np.int64)
        count = _lease(self._versions, group.tasks, live, self.last_token + 1, group.shard, seen, changed)
        if count < 0:
            raise Refused("its tasks are leased")
        self.last_token += 1
        self._live[self.last_token] = group, rule
        older = stale and members_of(stale, group.tasks), last and members_of(last, group.tasks)
        members = members_of(self.coalitions, changed[:count]), *older
        return Token(
            self.last_token, group.kind, rule, restart, rounds, seconds, is_first, changed[:count], *members
        )

    def commit(self, commit: Commit) -> Records | None:
        """Apply a commit whole and end its lease, or refuse it. Of a traced one, returns the true moves."""
        if commit.number not in self._live:
            raise Refused("its token is stale")
        (group, rule), moves = self._live[commit.number], commit.moves
        undo = Pairs(moves.worker, np.empty_like(moves.task), np.empty_like(moves.travel_time))
        if not _is_in_scope(
            self._terms, self.coalitions, self._versions.leased_in, commit.number, moves, undo
        ):
            raise Refused("a move is out of its token's scope")
        tasks, log = _distinct(moves.task, undo.task, self._is_listed), None
        if commit.log is None:
            gains = self._apply(moves, tasks)
        else:
            move_all(self._terms, self.coalitions, log := MoveLog.with_room(len(moves.task)), moves, MOVE)
            gains = log.entries["utility"]
        if len(gains) and gains.sum() + _ROUNDING * np.abs(gains).sum() <= self._least_gain[rule.potential]:
            self._apply(undo, tasks)
            raise Refused("the potential did not rise")
        del self._live[commit.number]
        self._versions.changed_in[tasks], self._versions.changed_by[tasks] = commit.number, group.shard
        self._seen.setdefault(group.shard, {})[group.kind] = commit.number
        return log and log.entries

    def note_own_moves(self, made: Records) -> int:
        """Take note of moves that the coordinator made itself, between tokens, and give them a number."""
        self.last_token += 1
        tasks = _distinct(made["task"].copy(), made["origin"].copy(), self._is_listed)
        self._versions.changed_in[tasks], self._versions.changed_by[tasks] = self.last_token, NO_SHARD
        return self.last_token

    def _apply(self, moves: Pairs, tasks: Ints) -> Floats:
        """Returns what each of the tasks gains."""
        relink(self.coalitions, moves)
        refresh(self._terms, self.coalitions, tasks, gains := np.empty(len(tasks)))
        return gains


@kernel
def _lease(
    versions: _Versions, tasks: Ints, live: Ints, number: int, shard: int, seen: int, changed: Ints
) -> int:
    """List the tasks that others changed after version `seen`, and return how many; -1 if one is leased."""
    for task in tasks:
        if len(live) and versions.leased_in[task] >= live[0]:
            for other in live:
                if versions.leased_in[task] == other:
                    return -1
    count = 0
    for task in tasks:
        versions.leased_in[task], changed[count] = number, task
        count += versions.changed_in[task] > seen and versions.changed_by[task] != shard
    return count


@kernel
def _is_in_scope(
    terms: Records, coalitions: Coalitions, leased_in: Ints, number: int, moves: Pairs, undo: Pairs
) -> bool:
    """Whether each move is from and to tasks of the token, and arrives in time. Fills in `undo`."""
    if not len(moves.worker) == len(moves.task) == len(moves.travel_time):
        return False
    for move, worker in enumerate(moves.worker):
        task = moves.task[move]
        if not (0 <= worker < len(coalitions.task_of) and IDLE <= task < len(terms)):
            return False
        origin = undo.task[move] = coalitions.task_of[worker]
        undo.travel_time[move] = coalitions.travel_time[worker]
        if origin != IDLE and leased_in[origin] != number:
            return False
        if task != IDLE and not (
            leased_in[task] == number and 0 <= moves.travel_time[move] <= terms[task]["deadline"]
        ):
            return False
    return True


@allocating_kernel
def _distinct(targets: Ints, origins: Ints, is_listed: Flags) -> Ints:
    """The tasks among these, each once. `is_listed` is scratch space, all false before and after."""
    tasks, count = np.empty(len(targets) + len(origins), np.int64), 0
    for move in range(len(targets)):
        for task in (targets[move], origins[move]):
            if task != IDLE and not is_listed[task]:
                tasks[count], is_listed[task], count = task, True, count + 1
    for task in tasks[:count]:
        is_listed[task] = False
    return tasks[:count]
