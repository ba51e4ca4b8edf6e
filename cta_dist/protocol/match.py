"""Driving one game through the token protocol, and through failures.

Play is a pure function of the position, so recovery is repetition: a lost token is granted again, and
a lost coordinator is put back to the last snapshot.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from itertools import count
from typing import Any, Protocol

from cta_dist.model.arrays import Floats, Ints
from cta_dist.protocol.engine import HostLost
from cta_dist.protocol.messages import Begin, Exchange, Grant, Pass, Play, Receipt, Snapshot, Step, Tally
from cta_dist.protocol.position import Position
from cta_dist.protocol.post import Call
from cta_dist.protocol.schedule import Wave
from cta_dist.protocol.team import Team

_SNAPSHOT_SECONDS = 1.5
_NUMBERS_PER_ATTEMPT = 2**32
_FINISHED_GAMES_TOLD = 8  # more than can end in a lane between two calls to one actor


class Plan(Protocol):
    """A method's course of play."""

    def next_step(self, position: Position, tally: Tally, task_of: Callable[[], Ints]) -> Step | None:
        """What follows `position.step`, which ended with `tally`."""
        ...

    def seconds_left(self, position: Position) -> float: ...

    def stale_view(self, position: Position) -> Ints | None: ...


class Watcher(Protocol):
    def keep(self, game: int, snapshot: Position) -> None:
        """Take a position, complete with `task_of`, that will not change."""
        ...

    def record(self, game: int, serial: int, receipts: list[Receipt]) -> None:
        """Take the receipts of a game's wave number `serial`; after a failure, some come again."""
        ...

    def should_halt(self, game: int, position: Position) -> bool: ...


class _CoordinatorLost(Exception):
    pass


class Match:
    def __init__(self, team: Team, game: int, plan: Plan, prices: Floats | None, watcher: Watcher) -> None:
        self._team, self._game, self._plan, self._prices, self._watcher = team, game, plan, prices, watcher
        self._overdue: list[Call] = []

    def play(self, start: Position) -> Position:
        """Play to the end, or until the watcher halts the game; return the last snapshot."""
        self._snapshot, self._snapshot_serial, self._snapshot_time = start, 0, time.monotonic()
        self._failures = 0
        with self._team.lane_for(self._game) as self._lane:
            for attempt in count():
                try:
                    self._play_from_snapshot(attempt)
                    break
                except _CoordinatorLost:
                    self._failures += 1
        return self._snapshot

    def _play_from_snapshot(self, attempt: int) -> None:
        self._position = position = deepcopy(self._snapshot)
        self._serial, self._tokens = self._snapshot_serial, dict[int, bytes]()
        # It travels with the first request, since a call costs more than most passes.
        self._unsent = [Begin(self._game, position.task_of, self._prices, attempt * _NUMBERS_PER_ATTEMPT)]
        waves: list[Wave] = []
        while position.step and not self._watcher.should_halt(self._game, position):
            if position.step.rounds:
                waves = waves or self._team.setup.schedule.waves(position.step)
                if position.wave < len(waves):
                    self._play_wave(waves[position.wave], waves[position.wave + 1 : position.wave + 2])
            else:
                self._make_pass(position.step)
            if position.wave >= len(waves):
                position.step, waves = (
                    self._plan.next_step(position, position.close_step(), self._task_of),
                    [],
                )
            # After a failure every wave is kept, so that frequent failures cannot stop all progress.
            is_due = self._failures or time.monotonic() - self._snapshot_time > _SNAPSHOT_SECONDS
            if is_due and position.step:
                self._take_snapshot()
        self._take_snapshot()

    def _make_pass(self, step: Step) -> None:
        outcome = self._ask(Pass(self._game, step))
        self._close_wave(step, outcome.receipts, outcome.total)

    def _play_wave(self, wave: Wave, following: list[Wave]) -> None:
        receipts: dict[int, Receipt] = {}
        for failures in count():
            waiting = [group for group in wave.groups if group not in receipts]
            if not self._tokens:
                self._tokens = self._ask(Exchange(self._game, [], self._grant(wave.step, waiting))).tokens
            commits = self._collect_commits(self._team.office.patience(failures))
            # The next wave's tokens come back with the receipts, which saves a round trip.
            is_last = len(commits) == len(waiting)
            grant = self._grant(following[0].step, following[0].groups) if following and is_last else None
            late = self._late_commits() if is_last else []  # by then their tokens have been replaced
            outcome = self._ask(Exchange(self._game, commits + late, grant))
            for receipt in outcome.receipts[: len(commits)]:
                if receipt.refusal:
                    raise AssertionError(
                        f"the commit of group {receipt.group} was refused: {receipt.refusal}"
                    )
            receipts |= {receipt.group: receipt for receipt in outcome.receipts if not receipt.refusal}
            with self._team.office.lock:
                self._team.office.traffic.refused_commits += sum(bool(r.refusal) for r in outcome.receipts)
            self._tokens = outcome.tokens
            if len(receipts) == len(wave.groups):
                break
        self._close_wave(wave.step, [receipts[group] for group in wave.groups], outcome.total)

    def _grant(self, step: Step, groups: list[int]) -> Grant:
        return Grant(
            step, groups, self._plan.seconds_left(self._position), self._plan.stale_view(self._position)
        )

    def _collect_commits(self, patience: float) -> list[bytes]:
        """Hand out the tokens, and gather the commits that come before their leases expire."""
        by_actor: dict[int, dict[int, bytes]] = {}
        for group, token in self._tokens.items():
            by_actor.setdefault(self._team.actor_of[group], {})[group] = token
        finished = self._lane.finished[-_FINISHED_GAMES_TOLD:]
        calls = [self._lane.agents[actor].send(Play(tokens, finished)) for actor, tokens in by_actor.items()]
        commits: dict[int, bytes] = {}
        for call in calls:
            answer = call.answer(patience)
            if answer is None:
                self._overdue.append(call)
            commits |= answer or {}
        return [commits[group] for group in self._tokens if group in commits]  # in the schedule's order

    def _late_commits(self) -> list[bytes]:
        """Commits that came after their lease. They go to the coordinator like any other, which decides."""
        commits: list[bytes] = []
        for call in list(self._overdue):
            with suppress(TimeoutError):
                with suppress(HostLost):
                    commits += call.post.read(call.reply.get(0.0)).values()
                self._overdue.remove(call)
        return commits

    def _close_wave(self, step: Step, receipts: list[Receipt], total: float) -> None:
        for receipt in receipts:
            assert receipt.tally is not None
            self._position.count(receipt.tally, step.round)
        self._position.total, self._position.wave = total, self._position.wave + 1
        self._serial += 1
        self._watcher.record(self._game, self._serial, receipts)

    def _take_snapshot(self) -> None:
        self._position.task_of = self._task_of()
        self._snapshot, self._snapshot_serial = deepcopy(self._position), self._serial
        self._watcher.keep(self._game, self._snapshot)
        self._snapshot_time, self._failures = time.monotonic(), 0

    def _task_of(self) -> Ints:
        return self._ask(Snapshot(self._game, is_last=self._position.step is None))

    def _ask(self, request: Any) -> Any:
        call, self._unsent = self._lane.coordinator.send([*self._unsent, request]), []
        answer = call.answer(self._team.office.patience(self._failures))
        if answer is None:
            raise _CoordinatorLost
        return answer
