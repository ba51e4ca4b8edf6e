"""The queue of restarts: it deals them out in jobs to the replicas that there are, and keeps what returns."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from typing import Any, Generic, NamedTuple

from cta_dist.progress import Progress, Status
from cta_dist.runtime.budget import Budget
from cta_dist.runtime.calls import ShardCalls, Watch
from cta_dist.runtime.engine import Deployment
from cta_dist.runtime.search import Play, Search, State
from cta_dist.runtime.standings import Standings

_MOST_RESTARTS_PER_JOB = 1000
_NEW_REPLICA_SECONDS = 0.2  # how often the queue looks for one


class Orders(NamedTuple):
    """All that a job is told beside its snapshots."""

    job_seconds: float  # after which it pauses
    seconds_left: float  # of the time limit
    later_restarts: int  # for which its first restart leaves an equal part of that
    keep: int
    meets: bool  # whether its restarts share

    def deadline(self, started: float, position: int, progress: float) -> float:
        """Of the restart at `position` in the job, on the monotonic clock."""
        now = time.monotonic()
        own = 1 - progress
        # Restarts that meet go on at one pace, so each of the others has as much left to do.
        others = own * self.later_restarts if self.meets else max(0, self.later_restarts - position)
        return now + (self.seconds_left - (now - started)) * own / (own + others)


class Played(NamedTuple, Generic[State]):
    standings: Standings[State]
    progress: dict[int, float]  # of each restart that the job came to
    trace: list[Any]


def play_restarts(
    shards: ShardCalls,
    watch: Watch,
    begin: Callable[[Any, State], Play[State]],
    states: list[State],
    orders: Orders,
) -> Played[State]:
    """A coordinator's job: play each of `states` to its end or next meeting, until it is time to pause."""
    started = time.monotonic()
    played = Played(Standings[State](orders.keep), {}, [])
    done = 0.0  # by this job, in restarts
    for position, state in enumerate(states):
        paused = shards.paused or {}
        shards.paused = None
        play = paused.get((state.restart, state.rounds)) or begin(shards, state)
        deadline = orders.deadline(started, position, play.progress)
        done -= play.progress
        while True:
            play.advance(deadline)
            must_pause = watch(done + play.progress) or time.monotonic() - started > orders.job_seconds
            if must_pause or play.progress >= 1 or play.is_at_meeting:
                break
        done += play.progress
        played.progress[state.restart] = play.progress
        played.trace.extend(play.trace)
        play.trace.clear()
        state = play.snapshot()
        if shards.stop.is_overdue:
            played.standings.cut_short[state.restart] = state
        elif orders.meets and (state.finished or play.is_at_meeting):
            played.standings.meet(state, play.fuse)
        else:
            played.standings.add(state)
        if played.standings.under_way:
            shards.paused = {(state.restart, state.rounds): play}
        if must_pause or time.monotonic() - started > orders.seconds_left:
            break
    return played


class RestartQueue(Generic[State]):
    """Plays until all restarts have finished, or the budget ends. Other threads call only `_watch`."""

    def __init__(
        self,
        search: Search[State],
        standings: Standings[State],
        budget: Budget,
        progress: Progress,
        save: Callable[[bool], None] | None,
        record: Callable[[list[Any]], None] | None = None,
    ) -> None:
        """`save` stores the standings, at once if it is told so. `record` takes a job's trace."""
        self._search = search
        self._standings = standings
        self._budget = budget
        self._progress = progress
        self._save = save
        self._record = record
        self._running: dict[Future[Played[State]], list[State]] = {}
        self._progress_of = dict.fromkeys(standings.finished, 1.0)  # by restart, as its last job left it
        self._done_in_job: dict[int, float] = {}  # since then, by the first restart of each running job
        self._is_abandoned = False

    def play(self, deployment: Deployment) -> None:
        self._report()
        threads = ThreadPoolExecutor(self._search.restarts)
        try:
            self._play_until_drained(deployment, threads)
            while not self._budget.interrupted and self._standings.close_meeting(self._search.sharing):
                self._play_until_drained(deployment, threads)
        finally:
            self._is_abandoned = True  # which ends the jobs that a failure has left running
            threads.shutdown(wait=False)
            if self._save:
                self._save(True)
        self._report()
        deployment.demand = 1

    def _play_until_drained(self, deployment: Deployment, threads: ThreadPoolExecutor) -> None:
        self._unplayed = self._standings.unplayed(self._search)
        self._waiting = deque(state for _, state in sorted(self._standings.under_way.items()))
        while self._deal(deployment, threads):
            for job in wait(self._running, _NEW_REPLICA_SECONDS, FIRST_COMPLETED).done:
                self._keep(self._running.pop(job), job.result())

    def _deal(self, deployment: Deployment, threads: ThreadPoolExecutor) -> bool:
        """Give each idle replica an even part of the unfinished restarts, and say whether any has a job."""
        budget = self._budget
        search = self._search
        standings = self._standings
        deployment.demand = max(1, search.restarts - len(standings.finished))
        replicas = deployment.replicas
        each = math.ceil(deployment.demand / replicas)
        meets = search.sharing is not None and not standings.has_last_met
        while len(self._running) < replicas and (states := self._next_states(each)):
            later = each - 1 if search.divides_time else 0
            orders = Orders(budget.seconds_per_job, budget.seconds_left, later, standings.keep, meets)
            watch = partial(self._watch, states[0].restart)
            job = partial(deployment.run, play_restarts, watch, search.play, states, orders)
            self._running[_done(job) if deployment.is_serial else threads.submit(job)] = states
        return bool(self._running)

    def _next_states(self, count: int) -> list[State]:
        """Once time is up, only a restart under way, or the first."""
        if self._budget.interrupted:
            return []
        count = min(count, _MOST_RESTARTS_PER_JOB)
        self._waiting += islice(self._unplayed, max(0, count - len(self._waiting)))
        if self._budget.seconds_left <= 0:
            under_way = self._standings.under_way
            self._waiting = deque(own for own in self._waiting if own.restart in under_way or not own.restart)
            count = 1
        return [self._waiting.popleft() for _ in range(min(count, len(self._waiting)))]

    def _keep(self, states: list[State], played: Played[State]) -> None:
        self._standings.merge(played.standings, self._search.sharing)
        handed_back = [*played.standings.under_way.values(), *states[len(played.progress) :]]
        self._waiting.extendleft(reversed(handed_back))
        self._done_in_job.pop(states[0].restart, None)
        self._progress_of |= played.progress
        if self._record:
            self._record(played.trace)
        if self._save:
            self._save(False)
        self._report()

    def _report(self) -> None:
        search = self._search
        best = self._standings.best()
        reward = search.settled_reward + best.total if best else None
        self._done = sum(self._progress_of.values())
        self._show_progress()
        self._progress.status(Status(len(self._standings.finished), search.restarts, reward))

    def _watch(self, restart: int, done: float) -> bool:
        self._done_in_job[restart] = max(done, self._done_in_job.get(restart, 0.0))  # a job may be repeated
        self._show_progress()
        return self._budget.interrupted or self._is_abandoned

    def _show_progress(self) -> None:
        done = self._done + sum(list(self._done_in_job.values()))
        self._progress.update(self._search.activity, min(done, self._search.restarts), self._search.restarts)


def _done(job: Callable[[], Any]) -> Future[Any]:
    """Run it in this thread, where a user's code can be debugged, and a second Ctrl-C reaches it."""
    future: Future[Any] = Future()
    future.set_result(job())
    return future
