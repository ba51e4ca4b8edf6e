"""Which of a worker's shifts something in a plan belongs to."""

from functools import cached_property

import numpy as np

from cta_dist.answers.plan import Position, Visit
from cta_dist.answers.result_lists import UNKNOWN
from cta_dist.model.instance import Instance

_ROUNDING = 1e-9
_DAY = 24.0  # hours


class Roster:
    """The instance has a row a shift, and a shift goes by its row."""

    def __init__(self, instance: Instance) -> None:
        workers = instance.workers
        self._ids = workers.id
        self._starts = np.full(len(workers), -np.inf) if workers.shift_start is None else workers.shift_start
        self._ends = np.full(len(workers), np.inf) if workers.shift_end is None else workers.shift_end
        self._has_dates = bool(instance.clock and instance.clock.dated)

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
        """The last that has started by then, or else the first; UNKNOWN if the files no longer have it."""
        shifts = self.shifts_of(worker)
        if not shifts or self._is_of_an_earlier_day(shifts, time):
            return UNKNOWN
        return next((shift for shift in reversed(shifts[1:]) if self._starts[shift] <= time), shifts[0])

    def _is_of_an_earlier_day(self, shifts: list[int], time: float) -> bool:
        """Whether a time lies half a day before all these shifts, or before all and at the hours of one."""
        lead = self._starts[shifts[0]] - time
        if not self._has_dates or lead <= 2 * _ROUNDING:
            return False
        starts = self._starts[shifts]
        return bool(lead >= _DAY / 2 or ((time - starts) % _DAY <= self._ends[shifts] - starts).any())

    def shift_of(self, visit: Visit) -> int:
        return self.shift_at(visit.worker, visit.depart + _ROUNDING)

    def shift_of_position(self, position: Position) -> int:
        """A worker may get there just as its next shift starts."""
        return self.shift_at(position.worker, position.free_from - _ROUNDING)
