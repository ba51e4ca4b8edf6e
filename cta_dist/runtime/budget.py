"""The time that a run takes and may take, and what can cut it short: Ctrl-C and SIGTERM."""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TypeVar

from cta_dist.runtime.interrupts import StopRequest, deferring_interrupts

Value = TypeVar("Value")

# A job ends in a snapshot, which costs time by the worker, and is all that a failure can lose.
_JOB_SECONDS_PER_WORKER = 15e-6
_SHORTEST_JOB_SECONDS = 1.0
_LONGEST_JOB_SECONDS = 30.0


class Budget(ExitStack):
    """Its `with` block spans the run, up to the finished answer."""

    def __init__(self, seconds: float | None = None, workers: int = 0) -> None:
        super().__init__()
        self.seconds = math.inf if seconds is None else seconds
        job_seconds = _SHORTEST_JOB_SECONDS + workers * _JOB_SECONDS_PER_WORKER
        self.seconds_per_job = min(job_seconds, _LONGEST_JOB_SECONDS)
        self.stop = StopRequest()
        self._started = time.perf_counter()
        self._cpu_started = time.process_time()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def cpu_seconds(self) -> float:
        return time.process_time() - self._cpu_started

    @property
    def seconds_left(self) -> float:
        return self.seconds - self.elapsed

    @property
    def interrupted(self) -> bool:
        return self.stop.is_made

    def defer_interrupts(self) -> None:
        """There is now work to lose, so for the rest of the run the first signal only ends the search."""
        self.enter_context(deferring_interrupts(self.stop.make))

    @contextmanager
    def free_of_charge(self, context: AbstractContextManager[Value]) -> Iterator[Value]:
        """Leave entering and leaving `context` out of the account, such as starting and stopping Ray."""
        with ExitStack() as entered:
            with self._paused():
                value = entered.enter_context(context)
            yield value
            with self._paused():
                entered.close()

    @contextmanager
    def _paused(self) -> Iterator[None]:
        elapsed = self.elapsed
        cpu_seconds = self.cpu_seconds
        yield
        self._started += self.elapsed - elapsed
        self._cpu_started += self.cpu_seconds - cpu_seconds
