"""What can cut a solve short: the time limit, Ctrl-C and SIGTERM."""

import math
import time
from contextlib import AbstractContextManager

from cta_dist.interrupts import deferring_interrupts


class Budget:
    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self.interrupted = False
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self.seconds - self.elapsed

    def forgive(self, seconds: float) -> None:
        """Leave start-up out of the account."""
        self._started += seconds

    def catching_interrupts(self) -> AbstractContextManager[None]:
        """The first Ctrl-C or SIGTERM only sets `interrupted`, so that work can stop at a sound point."""
        return deferring_interrupts(lambda: setattr(self, "interrupted", True))
