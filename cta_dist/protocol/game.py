"""One game in play, as a method's loop sees it: rounds under tokens, and the coordinator's own passes."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from cta_dist.agents.behaviour import Outlook
from cta_dist.agents.post import Letters
from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import NOBODY, Coalitions, coalitions_of
from cta_dist.game.moves import MoveLog, move_all, moves_between
from cta_dist.game.staffing import hire_if_idle, release_redundant
from cta_dist.model.arrays import IDLE, Assignment, Floats, Ints, Records
from cta_dist.protocol.coordinator import NO_SHARD, Coordinator
from cta_dist.protocol.messages import Group, Rule, Tally, Turns
from cta_dist.protocol.schedule import Phase
from cta_dist.protocol.shard import Shard, StaffingRule
from cta_dist.protocol.shards import Shards
from cta_dist.protocol.snapshot import GameSnapshot
from cta_dist.runtime.calls import Calls
from cta_dist.runtime.tokens import Token

_LONE_TURNS = 4_000_000  # a fraction of a second, as is the next, so that the game can pause
_LONE_ROUNDS = 2000


class TracedMoves(NamedTuple):
    restart: int
    token: int
    region: int
    made: Records  # with their true gains
    utility: Floats  # as the movers saw it
    rounds: Ints


class TracedStart(NamedTuple):
    """The profile from which a game is played on."""

    restart: int
    round: int
    assignment: Assignment


Trace = list[TracedStart | TracedMoves]


class _Older(NamedTuple):
    """Earlier states that the tokens of a round carry."""

    stale: list[Coalitions]
    last: Coalitions | None


class DistributedGame:
    def __init__(
        self, shards: Shards, state: GameSnapshot, prices: Floats | None = None, bound: float = 0.0
    ) -> None:
        start = state.assignment.copy() if state.assignment else Assignment.idle(shards.workers)
        self.prices = prices
        self.bound = bound
        self.shards = shards
        self.trace = Trace()
        self.deadline = math.inf
        self.is_at_meeting = False
        if shards.settings.tracing:
            self.trace.append(TracedStart(state.restart, state.rounds, start.copy()))
        self._coordinator = Coordinator(shards.terms, start, shards.settings.tolerance, state.last_token)
        self.coalitions = self._coordinator.coalitions
        self.state = _copy(state, None)
        self.state.movers, self.state.messages = state.by_round()
        self.recent: list[Assignment] = []
        self._sent: Letters = {}  # in the round that is in play
        self._update_total()
        if shards.settings.has_policies:
            shards.ask(Shard.restore_memories, self._to_all(state.memories))
        if shards.settings.has_partial_views:
            shards.ask(Shard.restore_heard, self._to_all(state.heard))

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def rounds_per_token(self, if_others_wait: int) -> int:
        """A group that nobody waits for may keep its token: that changes nothing but the messages."""
        if len(self.shards.single_moves) > 1:
            return if_others_wait
        return min(_LONE_TURNS // (self.shards.workers + 1) + 1, _LONE_ROUNDS)

    def search_rounds_left(self, rounds: int) -> int:
        """Of the `rounds` that come before best response. The time limit ends those, and the search."""
        state = self.state
        if state.searching and rounds and self.seconds_left <= 0:
            state.stop = "time limit"
        state.searching &= state.rounds < rounds and not state.stop
        return rounds - state.rounds if state.searching else 0

    def play(
        self,
        rule: Rule,
        rounds: int = 1,
        stale_views: Sequence[Assignment] = (),
        last: Assignment | None = None,
    ) -> Tally:
        """Pass the token to every group in turn, for so many rounds each.

        Where the potential must rise, a group stops at its first round without a move, and not by the
        clock: that is what ends in an equilibrium. `stale_views` are for the first rounds; only a lone shard
        can play more than one on them, and `recent` then has as many profiles, from the ends of its last.
        """
        state = self.state
        numbers = range(state.rounds + 1, state.rounds + 1 + rounds)
        terms = self.shards.terms
        older = _Older(
            [coalitions_of(terms, past) for past in stale_views], last and coalitions_of(terms, last)
        )
        phases = self.shards.coalition_moves if rule.moves_coalitions else self.shards.single_moves
        tally = _sum_of([self._play_phase(phase, rule, numbers, older) for phase in phases])
        state.letters = self._sent
        self._sent = {}
        for figures in [*zip(tally.updates, tally.gains, tally.messages, strict=True)] or [(0, 0.0, 0)]:
            self._add_round(*figures)
        self._update_total()
        return tally

    def adopt_as_round(self, assignment: Assignment, messages: int = 0) -> None:
        """Count a profile that was found outside play as the end of one more round."""
        movers = int(np.count_nonzero(assignment.task_of != self.coalitions.task_of))
        self._add_round(movers, 0.0, messages)
        self.adopt(assignment, MOVE)

    def count_updates(self, updates: int) -> None:
        """Of a pass of the coordinator's own, which belongs to the last round."""
        self.state.updates += updates
        if self.state.movers and (movers := self.state.movers[-1]) is not None:
            self.state.movers[-1] = movers + updates

    def sees_all(self) -> bool:
        """Whether every worker hears of all with whom it shares a task, sooner or later."""
        behaviour = self.shards.settings.behaviour
        if behaviour is None or not behaviour.has_partial_views:
            return True
        calls = dict.fromkeys(range(len(self.shards.outlines)), ())
        return behaviour.loss < 1 and all(self.shards.ask(Shard.sees_all, calls).values())

    def staff(self, rule: StaffingRule, cause: int) -> int:
        """Have the shards propose coalitions of idle workers for their empty tasks; return how many join.

        A proposal that loses a worker to an earlier shard is dropped, and its shard is asked again.
        """
        coalitions = self.coalitions
        regions = self.shards.regions
        hired = 0
        asked = list(regions)
        while asked:
            busy = coalitions.task_of != IDLE
            empty = coalitions.first_member == NOBODY
            calls = {
                shard: (
                    rule,
                    self.state.restart,
                    busy.take(regions[shard].worker_rows),
                    empty.take(regions[shard].own_task_rows),
                )
                for shard in asked
            }
            asked = []
            for shard, proposal in self.shards.ask(Shard.propose, calls).items():
                log = MoveLog.with_room(len(proposal.worker))
                hire_if_idle(self.shards.terms, coalitions, log, proposal, cause)
                hired += (count := self._note_own_moves(log))
                asked += [shard] * (count < len(proposal.worker))
        return hired

    def release_redundant(self) -> None:
        log = MoveLog.with_room(self.shards.workers)
        release_redundant(self.shards.terms, self.coalitions, log, self.shards.settings.tolerance)
        self._note_own_moves(log)

    def adopt(self, assignment: Assignment, cause: int) -> None:
        """Move everyone to a profile that was found outside play."""
        log = MoveLog.with_room(self.shards.workers)
        moves = moves_between(self.coalitions.task_of, assignment)
        move_all(self.shards.terms, self.coalitions, log, moves, cause)
        self._note_own_moves(log)

    def snapshot(self) -> GameSnapshot:
        if self.shards.settings.has_policies:
            held = self.shards.ask(Shard.memories, self._to_all()).values()
            self.state.memories = {row: memory for part in held for row, memory in part.items()}
        self.state.heard = None
        behaviour = self.shards.settings.behaviour
        if behaviour and behaviour.loss and not self.state.stop:  # without loss, a turn tells all again
            self.state.heard = np.concatenate([*self.shards.ask(Shard.heard, self._to_all()).values()])
        self.state.last_token = self._coordinator.tokens.last_number
        assignment = self.coalitions.assignment
        return _copy(self.state, assignment if self.state.finished else assignment.copy())

    def _to_all(self, *arguments: object) -> Calls:
        return dict.fromkeys(range(len(self.shards.outlines)), (self.shards.caller, *arguments))

    def _play_phase(self, phase: Phase, rule: Rule, numbers: range, older: _Older) -> Tally:
        if self.shards.stop.is_overdue:
            return Tally([], [], [])
        regions = [group.region for groups in phase for group in groups]
        if len(set(regions)) == len(regions):
            return _sum_of([self._exchange(groups, rule, numbers, older) for groups in phase])
        rounds: list[Tally] = []  # the parts of a region take turns within each round
        for number in numbers:
            rounds.append(_sum_of([self._exchange(g, rule, range(number, number + 1), older) for g in phase]))
            if not rounds[-1].updates or (rule.potential == "rises" and not rounds[-1].updates[0]):
                break
        updates, gains, messages, outlooks = zip(*rounds, strict=True)
        return Tally([*chain(*updates)], [*chain(*gains)], [*chain(*messages)], max(outlooks))

    def _exchange(self, groups: list[Group], rule: Rule, rounds: range, older: _Older) -> Tally:
        """Grant the groups their tokens, let their shards play side by side, and take the commits."""
        seconds = math.inf if rule.potential == "rises" else self.seconds_left
        restart = self.state.restart
        calls = {}
        for group in groups:
            token = self._coordinator.grant(group, rule, restart, rounds, seconds, *older)
            calls[group.shard] = self.shards.caller, self._with_letters(token, group.shard)
        commits = self.shards.ask(Shard.play, calls).values()
        for group, commit in zip(groups, commits, strict=True):
            made = self._coordinator.commit(commit)
            moves = commit.content
            self._sent |= moves.letters or {}
            self.recent = [Assignment.of(self.shards.workers, *members) for members in moves.recent]
            if made is not None and moves.log is not None and moves.rounds is not None:
                made["cause"] = moves.log["cause"]
                self.trace.append(
                    TracedMoves(
                        restart, commit.number, group.region, made, moves.log["utility"], moves.rounds
                    )
                )
        return _sum_of([commit.content.tally for commit in commits])

    def _with_letters(self, token: Token[Turns], shard: int) -> Token[Turns]:
        """Those of the shard's workers, among whom are all its agents' neighbours."""
        if not (sent := self.state.letters):
            return token
        letters = {row: sent[row] for row in self.shards.outlines[shard].worker_rows.tolist() if row in sent}
        return token._replace(content=token.content._replace(letters=letters))

    def _add_round(self, updates: int, gain: float, messages: int) -> None:
        state = self.state
        state.updates += updates
        state.movers.append(updates)
        state.messages.append(messages)
        state.potential.append(state.total + gain)

    def _note_own_moves(self, log: MoveLog) -> int:
        made = log.drain()
        state = self.state
        token = self._coordinator.note_own_moves(made)
        if self.shards.settings.tracing:
            rounds = np.full(len(made), state.rounds)
            self.trace.append(
                TracedMoves(state.restart, token, NO_SHARD, made.copy(), made["utility"].copy(), rounds)
            )
        self._update_total()
        return len(made)

    def _update_total(self) -> None:
        """Summed afresh, so it is exact, and right also where agents misjudged their gains."""
        self.state.potential[-1] = float(self.coalitions.reward.sum())


def _sum_of(tallies: list[Tally]) -> Tally:
    """Round by round, of groups that played the same rounds, or stopped early."""
    updates = zip_longest(*(tally.updates for tally in tallies), fillvalue=0)
    gains = zip_longest(*(tally.gains for tally in tallies), fillvalue=0.0)
    messages = zip_longest(*(tally.messages for tally in tallies), fillvalue=0)
    outlook = max((tally.outlook for tally in tallies), default=Outlook.FIXED)
    return Tally([*map(sum, updates)], [*map(sum, gains)], [*map(sum, messages)], outlook)


def _copy(state: GameSnapshot, assignment: Assignment | None) -> GameSnapshot:
    lists = {name: value.copy() for name, value in vars(state).items() if isinstance(value, list)}
    return replace(state, assignment=assignment, **lists)  # type: ignore[arg-type]
