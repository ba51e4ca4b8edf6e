"""The coordinator of one game: it holds the true coalitions, grants the tokens, and checks the commits."""

from collections.abc import Sequence

import numpy as np

from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import NOBODY, Coalitions, coalitions_of, members_of, refresh, relink
from cta_dist.game.moves import MoveLog, move_all
from cta_dist.kernels.compiled import allocating_kernel, kernel
from cta_dist.model.arrays import IDLE, Assignment, Flags, Floats, Ints, Records
from cta_dist.model.pairs import Pairs
from cta_dist.protocol.messages import Group, GroupKind, Moves, Rule, Turns
from cta_dist.runtime.tokens import Commit, Refused, Token, Tokens

NO_SHARD = -1
_NEVER = -1
_ROUNDING = 1e-14


class Coordinator:
    def __init__(self, terms: Records, assignment: Assignment, tolerance: float, last_token: int = 0) -> None:
        self.coalitions = coalitions_of(terms, assignment)
        self.tokens = Tokens(len(terms), last_token)
        self._terms = terms
        self._is_listed = np.zeros(len(terms), bool)
        self._least_gain = {"rises": 0.0, "never falls": -tolerance, "free": -np.inf}
        self._holders: dict[int, tuple[Group, Rule]] = {}  # by the number of each live token
        # Token numbers rise, so they also serve as versions of a task's coalition.
        self._changed_in = np.where(self.coalitions.first_member == NOBODY, _NEVER, 0)
        self._changed_by = np.full(len(terms), NO_SHARD, np.int32)
        self._seen: dict[int, dict[GroupKind, int]] = {}  # by shard: the version that each group's view shows

    def grant(
        self,
        group: Group,
        rule: Rule,
        restart: int,
        rounds: range,
        seconds: float,
        stale: Sequence[Coalitions] | None,
        last: Coalitions | None = None,
    ) -> Token[Turns]:
        """Lease the group its tasks, unless a live token covers one of them."""
        seen = self._seen.get(group.shard, {}).get(group.kind, _NEVER)
        changed = _changed_by_others(self._changed_in, self._changed_by, group.tasks, group.shard, seen)
        turns = Turns(
            group.kind,
            rule,
            restart,
            rounds,
            seconds,
            is_first=group.shard not in self._seen,
            changed_tasks=changed,
            members=members_of(self.coalitions, changed),
            stale_members=tuple(members_of(state, group.tasks) for state in stale or ()),
            last_members=last and members_of(last, group.tasks),
        )
        token = self.tokens.grant(group.tasks, turns)
        self._holders[token.number] = group, rule
        return token

    def commit(self, commit: Commit[Moves]) -> Records | None:
        """Apply a commit whole and end its lease, or refuse it. Of a traced one, returns the true moves."""
        moves = commit.content.made
        log = None
        undo = Pairs(moves.worker, np.empty_like(moves.task), np.empty_like(moves.travel_time))
        if not _are_possible(self._terms, self.coalitions, moves, undo):
            raise Refused("a move is out of any token's scope")
        tasks = _distinct(moves.task, undo.task, self._is_listed)
        self.tokens.check(commit, tasks)
        group, rule = self._holders[commit.number]
        if commit.content.log is None:
            gains = self._apply(moves, tasks)
        else:
            move_all(self._terms, self.coalitions, log := MoveLog.with_room(len(moves.task)), moves, MOVE)
            gains = log.entries["utility"]
        if len(gains) and gains.sum() + _ROUNDING * np.abs(gains).sum() <= self._least_gain[rule.potential]:
            self._apply(undo, tasks)
            raise Refused("the potential did not rise")
        self.tokens.end(commit)
        del self._holders[commit.number]
        self._note_change(tasks, commit.number, group.shard)
        self._seen.setdefault(group.shard, {})[group.kind] = commit.number
        return log and log.entries

    def note_own_moves(self, made: Records) -> int:
        """Take note of moves that the coordinator made itself, between tokens, and give them a number."""
        number = self.tokens.next_number()
        tasks = _distinct(made["task"].copy(), made["origin"].copy(), self._is_listed)
        self._note_change(tasks, number, NO_SHARD)
        return number

    def _note_change(self, tasks: Ints, number: int, shard: int) -> None:
        self._changed_in[tasks] = number
        self._changed_by[tasks] = shard

    def _apply(self, moves: Pairs, tasks: Ints) -> Floats:
        """Returns what each of the tasks gains."""
        relink(self.coalitions, moves)
        refresh(self._terms, self.coalitions, tasks, gains := np.empty(len(tasks)))
        return gains


def _changed_by_others(changed_in: Ints, changed_by: Ints, tasks: Ints, shard: int, seen: int) -> Ints:
    """Those of the tasks that other shards changed after version `seen`."""
    newer = tasks[changed_in.take(tasks) > seen]
    return newer[changed_by.take(newer) != shard]


@kernel
def _are_possible(terms: Records, coalitions: Coalitions, moves: Pairs, undo: Pairs) -> bool:
    """Whether each move is of a worker to a task, and arrives in time. Fills in `undo`."""
    if not len(moves.worker) == len(moves.task) == len(moves.travel_time):
        return False
    for move, worker in enumerate(moves.worker):
        task = moves.task[move]
        if not (0 <= worker < len(coalitions.task_of) and IDLE <= task < len(terms)):
            return False
        if task != IDLE and not 0 <= moves.travel_time[move] <= terms[task]["deadline"]:
            return False
        undo.task[move] = coalitions.task_of[worker]
        undo.travel_time[move] = coalitions.travel_time[worker]
    return True


@allocating_kernel
def _distinct(targets: Ints, origins: Ints, is_listed: Flags) -> Ints:
    """The tasks among these, each once. `is_listed` is scratch space, all false before and after."""
    tasks = np.empty(len(targets) + len(origins), np.int64)
    count = 0
    for move in range(len(targets)):
        for task in (targets[move], origins[move]):
            if task != IDLE and not is_listed[task]:
                tasks[count] = task
                is_listed[task] = True
                count = count + 1
    for task in tasks[:count]:
        is_listed[task] = False
    return tasks[:count]
