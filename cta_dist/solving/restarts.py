"""The restarts of one solve: the driver deals them out to the coordinators, and keeps their snapshots."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from cta_dist.model.arrays import Assignment, Floats
from cta_dist.options.solve import Options
from cta_dist.progress import Progress
from cta_dist.protocol.game import DistributedGame, Snapshot, TracedMoves
from cta_dist.protocol.shards import Shards
from cta_dist.runtime.budget import Budget
from cta_dist.runtime.engine import Deployment, Watch

_MOST_PER_CALL = 1000


class Course(NamedTuple):
    """What all restarts have in common."""

    play: Callable[[DistributedGame, Options], Iterator[None]]
    options: Options
    initial: Assignment | None
    prices: Floats | None = None
    bound: float = 0.0


def play_games(
    shards: Shards, watch: Watch, course: Course, states: list[Snapshot], seconds_left: float, pause: float
) -> tuple[list[Snapshot], list[TracedMoves]]:
    """A coordinator's job: play on from each of `states` in turn, for about `pause` seconds."""
    started, options, played, trace = time.monotonic(), course.options, list[Snapshot](), list[TracedMoves]()
    likely_rounds = (options.rounds or 0) + (
        (options.fixed_rounds or options.max_rounds) if shards.settings.behaviour else 8
    )

    def should_pause(share: float) -> bool:
        return watch(len(played) + share) or time.monotonic() - started > pause

    for state in states:
        paused, shards.paused = shards.paused, None
        if not paused or (paused[0].state.restart, paused[0].state.rounds) != (state.restart, state.rounds):
            game = DistributedGame(
                shards, replace(state, assignment=state.assignment or course.initial), *course[3:]
            )
            paused = game, course.play(game, options)
        game, rounds = paused
        game.deadline = started + seconds_left
        if any(should_pause(min(game.state.rounds / likely_rounds, 0.99)) for _ in rounds):
            shards.paused = paused
        else:
            game.state.finished, game.state.stop = True, game.state.stop or "converged"
        played, trace, game.trace = with_best_only([*played, game.snapshot()]), trace + game.trace, []
        if shards.paused or game.seconds_left <= 0 or should_pause(0):
            break
    return played, trace


class Restarts:
    """`games` holds the latest snapshot of each restart that has begun."""

    def __init__(
        self, course: Course, games: dict[int, Snapshot], budget: Budget, progress: Progress
    ) -> None:
        self._course, self._games, self._budget, self._progress = course, games, budget, progress
        self._count, known = course.options.restarts, set(games)
        self._waiting = [state for _, state in sorted(games.items()) if not state.finished]
        self._fresh = (Snapshot(restart) for restart in range(self._count) if restart not in known)
        self._finished, self._in_play = len(games) - len(self._waiting), dict[int, float]()
        self._undealt, self._lock, self._failed = self._count - self._finished, threading.Lock(), False

    def play(self, deployment: Deployment, keep: Callable[[list[TracedMoves]], None]) -> None:
        """Play until all are finished, or the budget ends. `keep` is called whenever `games` has changed."""
        serve, coordinators = partial(self._serve, deployment, keep), range(deployment.coordinators)
        if len(coordinators) == 1:
            return serve(0)
        with ThreadPoolExecutor(len(coordinators)) as threads:
            try:
                for future in as_completed([threads.submit(serve, number) for number in coordinators]):
                    future.result()
            finally:
                self._failed = True  # which ends the others

    def _serve(self, deployment: Deployment, keep: Callable[[list[TracedMoves]], None], number: int) -> None:
        budget, watch, states = self._budget, partial(self._watch, number), list[Snapshot]()
        while not watch(0.0) and (states := states or self._next_share(deployment.coordinators)):
            arguments = self._course, states, budget.seconds_left, budget.seconds_per_job
            played, trace = deployment.run(number, play_games, watch, *arguments)
            with self._lock:
                self._games |= {state.restart: state for state in played}
                with_best_only(list(self._games.values()))
                self._waiting[:0] = unplayed = states[len(played) :]
                states = [state for state in played if not state.finished]
                self._undealt += len(unplayed)
                self._finished += len(played) - len(states)
                keep(trace)

    def _next_share(self, coordinators: int) -> list[Snapshot]:
        """An even share of what is left. Once time is up, only a game under way, or the first."""
        with self._lock:
            waiting, size = self._waiting, min(max(1, self._undealt // coordinators), _MOST_PER_CALL)
            waiting += islice(self._fresh, max(0, size - len(waiting)))
            if self._budget.seconds_left <= 0:
                waiting[:], size = [state for state in waiting if state.assignment or not state.restart], 1
            share, waiting[:size] = waiting[:size], []
            self._undealt -= len(share)
            return share

    def _watch(self, coordinator: int, games_played: float) -> bool:
        with self._lock:
            self._in_play[coordinator] = games_played
            done = self._finished + sum(self._in_play.values())
        self._progress.update("restarts", done, self._count)
        return self._budget.interrupted or self._failed


def best_of(states: list[Snapshot]) -> Snapshot:
    """The highest total; of equals, the lowest index."""
    return max(states, key=lambda state: (state.total, -state.restart))


def with_best_only(states: list[Snapshot]) -> list[Snapshot]:
    """Of the finished, only the best needs its assignment and its memories."""
    rivals = [state for state in states if state.finished and state.assignment]
    best = best_of(rivals) if rivals else None
    for state in rivals:
        if state is not best:
            state.assignment, state.memories = None, {}
    return states
