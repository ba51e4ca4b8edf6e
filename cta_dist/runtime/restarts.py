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
from cta_dist.runtime.search import Play, Search, Sharing, State
from cta_dist.runtime.standings import Standings

_MOST_RESTARTS_PER_JOB = 1000
_NEW_REPLICA_SECONDS = 0.2  # how often the queue looks for one


class Orders(NamedTuple):
    """All that a job is told beside its snapshots."""

    job_seconds: float  # after which it pauses
    seconds_left: float  # of the time limit
    later_restarts: int  # for which its first restart leaves an equal share of that
    keep: int
    shares: bool

    def deadline(self, started: float, position: int, share_done: float) -> float:
        """Of the restart at `position` in the job, on the monotonic clock."""
        now = time.monotonic()
        left = self.seconds_left - (now - started)
        if self.shares:  # all go on at one pace
            return now + left / (1 + self.later_restarts)
        own = 1 - share_done
        return now + left * own / (own + max(0, self.later_restarts - position))


class Played(NamedTuple, Generic[State]):
    standings: Standings[State]
    touched: int  # how many of the job's restarts, which go in order
    share: float  # of the last of them
    trace: list[Any]


def play_restarts(
    shards: ShardCalls,
    watch: Watch,
    begin: Callable[[Any, State], Play[State]],
    states: list[State],
    orders: Orders,
) -> Played[State]:
    """A coordinator's job: play each of `states` to its end or next meeting, until it is time to pause."""
    started, standings, trace = time.monotonic(), Standings[State](orders.keep), list[Any]()

    def should_pause(done: float) -> bool:
        return watch(done) or time.monotonic() - started > orders.job_seconds

    for position, state in enumerate(states):
        paused, shards.paused = shards.paused or {}, None
        play = paused.get((state.restart, state.rounds)) or begin(shards, state)
        deadline = orders.deadline(started, position, play.share)
        play.advance(deadline)
        while play.share < 1 and not play.is_at_meeting and not should_pause(position + play.share):
            play.advance(deadline)
        state = play.snapshot()
        trace += play.trace
        play.trace.clear()
        if shards.stop.is_overdue:
            standings.cut_short[state.restart] = state
        elif orders.shares and (state.finished or play.is_at_meeting):
            standings.meet(state, play.fuse)
        else:
            standings.add(state)
        if standings.under_way:
            shards.paused = {(state.restart, state.rounds): play}
        if shards.paused or should_pause(position + 1) or time.monotonic() - started > orders.seconds_left:
            break
    return Played(standings, position + 1, play.share, trace)


class RestartQueue(Generic[State]):
    """Plays until every restart has finished, or the budget ends. All but `_watch` runs in one thread."""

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
        self._search, self._standings, self._save, self._record = search, standings, save, record
        self._budget, self._progress = budget, progress
        self._running: dict[Future[Played[State]], list[State]] = {}
        self._shares: dict[int, float] = {}  # what is done beyond the finished, by a job's first restart
        self._common_share = 0.0  # what each restart has done, where they share
        self._is_abandoned = False

    def play(self, deployment: Deployment) -> None:
        self._report()
        threads = ThreadPoolExecutor(self._search.restarts)
        try:
            self._play_until_drained(deployment, threads)
            while self._sharing and self._standings.meeting.fused and not self._budget.interrupted:
                self._standings.close_meeting(self._sharing)
                self._play_until_drained(deployment, threads)
        finally:
            self._is_abandoned = True  # which ends the jobs that a failure has left running
            threads.shutdown(wait=False)
            if self._save:
                self._save(True)
        self._report()
        deployment.demand = 1

    @property
    def _sharing(self) -> Sharing[State] | None:
        return None if self._standings.has_last_met else self._search.sharing

    def _play_until_drained(self, deployment: Deployment, threads: ThreadPoolExecutor) -> None:
        search, standings = self._search, self._standings
        first = search.first
        if self._sharing and standings.common:
            first = self._sharing.part(standings.common, standings.at_meeting)
        begun = {*standings.under_way, *standings.finished, *standings.meeting.restarts()}
        fresh = range(0 if standings.has_last_met else search.restarts)
        self._fresh = (first(restart) for restart in fresh if restart not in begun)
        self._waiting = deque(state for _, state in sorted(standings.under_way.items()))
        while self._deal(deployment, threads):
            for job in wait(self._running, _NEW_REPLICA_SECONDS, FIRST_COMPLETED).done:
                self._keep(self._running.pop(job), job.result())

    def _deal(self, deployment: Deployment, threads: ThreadPoolExecutor) -> bool:
        """Give each idle replica a job, and say whether any has one."""
        budget, search = self._budget, self._search
        unfinished = search.restarts - len(self._standings.finished)
        deployment.demand = max(1, unfinished)
        replicas = deployment.replicas
        while len(self._running) < replicas and (states := self._next_states(unfinished, replicas)):
            later = math.ceil(unfinished / replicas) - 1 if search.divides_time else 0
            orders = Orders(
                budget.seconds_per_job, budget.seconds_left, later, self._standings.keep, bool(self._sharing)
            )
            watch = partial(self._watch, states[0].restart)
            job = partial(deployment.run, play_restarts, watch, search.play, states, orders)
            self._running[_done(job) if deployment.is_serial else threads.submit(job)] = states
        return bool(self._running)

    def _next_states(self, unfinished: int, replicas: int) -> list[State]:
        """An even share of what is left. Once time is up, only a restart under way, or the first."""
        if self._watch(None, 0.0):
            return []
        if self._sharing:  # the way to a meeting is short, so one job a replica is best
            size = math.ceil(self._search.restarts / replicas)
        else:
            size = max(1, (unfinished - sum(map(len, self._running.values()))) // replicas)
        size = min(size, _MOST_RESTARTS_PER_JOB)
        self._waiting += islice(self._fresh, max(0, size - len(self._waiting)))
        if self._budget.seconds_left <= 0:
            under_way = self._standings.under_way
            self._waiting = deque(own for own in self._waiting if own.restart in under_way or not own.restart)
            size = 1
        return [self._waiting.popleft() for _ in range(min(size, len(self._waiting)))]

    def _keep(self, states: list[State], played: Played[State]) -> None:
        self._standings.merge(played.standings, self._sharing)
        self._waiting.extendleft(reversed([*played.standings.under_way.values(), *states[played.touched :]]))
        for state in states[: played.touched]:
            self._shares.pop(state.restart, None)
        self._shares |= dict.fromkeys(played.standings.under_way, played.share)
        if played.standings.at_meeting:
            self._common_share = max(self._common_share, played.share)
        if self._record:
            self._record(played.trace)
        if self._save:
            self._save(False)
        self._report()

    def _report(self) -> None:
        search, best = self._search, self._standings.best()
        reward = search.settled_reward + best.score[0] if best else None
        self._progress.status(Status(len(self._standings.finished), search.restarts, reward))

    def _watch(self, restart: int | None, share: float) -> bool:
        if restart is not None:
            self._shares[restart] = max(share, self._shares.get(restart, 0.0))
        restarts = self._search.restarts
        if self._standings.at_meeting:
            done = self._common_share * restarts
        else:
            done = len(self._standings.finished) + sum(list(self._shares.values()))
        self._progress.update(self._search.activity, min(done, restarts), restarts)
        return self._budget.interrupted or self._is_abandoned


def _done(job: Callable[[], Any]) -> Future[Any]:
    """Run it in this thread, where a user's code can be debugged, and a second Ctrl-C reaches it."""
    future: Future[Any] = Future()
    future.set_result(job())
    return future
