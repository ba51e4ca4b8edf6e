"""The time that a solve takes and may take, and what can cut it short: Ctrl-C and SIGTERM."""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from cta_dist.runtime.interrupts import deferring_interrupts

# A job ends in a snapshot, which costs time by the worker, and is all that a failure can lose.
_JOB_SECONDS_PER_WORKER, _SHORTEST_JOB_SECONDS, _LONGEST_JOB_SECONDS = 15e-6, 1.0, 30.0


class Budget:
    def __init__(self, seconds: float | None = None, workers: int = 0) -> None:
        self.seconds, self.interrupted = math.inf if seconds is None else seconds, False
        self.seconds_per_job = min(
            _SHORTEST_JOB_SECONDS + workers * _JOB_SECONDS_PER_WORKER, _LONGEST_JOB_SECONDS
        )
        self._started, self._cpu_started = time.perf_counter(), time.process_time()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def cpu_seconds(self) -> float:
        return time.process_time() - self._cpu_started

    @property
    def seconds_left(self) -> float:
        return self.seconds - self.elapsed

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave a block out of the account, such as starting Ray."""
        elapsed, cpu_seconds = self.elapsed, self.cpu_seconds
        yield
        self._started += self.elapsed - elapsed
        self._cpu_started += self.cpu_seconds - cpu_seconds

    def catching_interrupts(self) -> AbstractContextManager[None]:
        """The first Ctrl-C or SIGTERM only sets `interrupted`, so that work can stop at a sound point."""
        return deferring_interrupts(lambda: setattr(self, "interrupted", True))
