"""The driver's part in a plan: it deals the restarts out to the coordinators, and keeps their snapshots."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from cta_dist.answers.result import Traffic
from cta_dist.errors import ClusterError
from cta_dist.planning.restart import Coordinator, Course, Snapshot, play_rounds
from cta_dist.progress import Progress
from cta_dist.protocol.shards import Transport
from cta_dist.runtime.budget import Budget
from cta_dist.runtime.engine import Deployment, Engine


class DayWork(NamedTuple):
    """The `Work` of a plan. Regions move each round, so shards hold nothing: tokens carry the rows."""

    course: Course
    restarts: int
    warm_up: Callable[[], None]
    progress: Progress
    runs_python: bool = False

    @property
    def parts(self) -> list[int]:
        return [0] * self.course.limits.regions

    def shard_maker(self, number: int) -> Callable[[], Any]:
        return type(None)

    def connector(self) -> Callable[[Transport], Coordinator]:
        return partial(Coordinator, self.course)


class Driver:
    """`states` holds the latest snapshot of each restart that has begun. `save` hears of each change."""

    def __init__(
        self, work: DayWork, states: dict[int, Snapshot], budget: Budget, save: Callable[[bool], object]
    ) -> None:
        self._work, self._states, self._budget, self._save = work, states, budget, save
        self._shares = {restart: state.pace.progress for restart, state in states.items()}
        self._lock, self._failed = threading.Lock(), False

    def run(self, engine: Engine, until_done: ExitStack) -> Traffic:
        """Once there is work to lose, the first Ctrl-C only ends the search, until `until_done` closes."""
        budget, traffic = self._budget, Traffic()
        try:
            with ExitStack() as stack:
                with budget.paused():
                    stack.enter_context(engine.running())
                    deployment = stack.enter_context(engine.deploy(self._work))
                deployment.load()
                until_done.enter_context(budget.catching_interrupts())
                self._play(deployment)
                traffic = deployment.traffic
                with budget.paused():
                    stack.close()
        except ClusterError:
            if not budget.interrupted:  # a scheduler may send its SIGTERM to the cluster too
                raise
        finally:
            self._save(True)
        return traffic

    def _play(self, deployment: Deployment) -> None:
        waiting = [restart for restart in range(self._work.restarts) if self._shares.get(restart, 0) < 1]
        with ThreadPoolExecutor(count := deployment.coordinators) as threads:
            try:
                serving = [
                    threads.submit(self._serve, deployment, at, waiting[at::count]) for at in range(count)
                ]
                for future in as_completed(serving):
                    future.result()
            finally:
                self._failed = True  # which ends the others

    def _serve(self, deployment: Deployment, coordinator: int, restarts: list[int]) -> None:
        """Its restarts share the time evenly. Once time is up, only the very first is begun."""
        budget = self._budget
        for done, restart in enumerate(restarts):
            if restart and budget.seconds_left <= 0:
                return
            state, watch = (
                self._states.get(restart) or Snapshot.first(self._work.course, restart),
                partial(self._watch, restart),
            )
            for_later = (
                budget.seconds_left * (1 - 1 / (len(restarts) - done)) if budget.seconds < math.inf else 0.0
            )
            while state.pace.progress < 1 and not (
                watch(state.pace.progress) and (restart or state.rewards or self._failed)
            ):
                seconds = budget.seconds_left - for_later, budget.seconds_per_job
                state = deployment.run(coordinator, play_rounds, watch, state, *seconds)
                with self._lock:
                    self._states[restart] = state
                    self._save(False)

    def _watch(self, restart: int, share: float) -> bool:
        with self._lock:
            self._shares[restart] = max(share, self._shares.get(restart, 0.0))
            done = sum(self._shares.values())
        self._work.progress.update("planning", done, self._work.restarts)
        return self._budget.interrupted or self._failed
