"""Which of a worker's shifts something in a plan belongs to."""

from functools import cached_property

import numpy as np

from cta_dist.answers.plan import Position, Visit
from cta_dist.answers.result_lists import UNKNOWN
from cta_dist.model.instance import Workers

_ROUNDING = 1e-9


class Roster:
    """`workers` has a row a shift, and a shift goes by its row."""

    def __init__(self, workers: Workers) -> None:
        self._ids = workers.id
        self._starts = np.full(len(workers), -np.inf) if workers.shift_start is None else workers.shift_start

    @cached_property
    def _shifts(self) -> dict[str, list[int]]:
        shifts: dict[str, list[int]] = {}
        for row in np.argsort(self._starts, kind="stable").tolist():
            shifts.setdefault(self._ids[row], []).append(row)
        return shifts

    def shifts_of(self, worker: str) -> list[int]:
        """In order of time."""
        return self._shifts.get(worker, [])

    def shift_at(self, worker: str, time: float) -> int:
        """The last that has started by then, or else the first; UNKNOWN for a worker who is not listed."""
        first, *later = self.shifts_of(worker) or [UNKNOWN]
        return next((shift for shift in reversed(later) if self._starts[shift] <= time), first)

    def shift_of(self, visit: Visit) -> int:
        return self.shift_at(visit.worker, visit.depart + _ROUNDING)

    def shift_of_position(self, position: Position) -> int:
        """A worker may get there just as its next shift starts."""
        return self.shift_at(position.worker, position.free_from - _ROUNDING)
