"""A plan's visits as columns, each with the row of its shift, for the verifier."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from cta_dist.answers.plan import Plan
from cta_dist.answers.result_lists import UNKNOWN, rows_of, texts
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import Instance


class Roster:
    """Each worker's shifts in order of time. The instance has a row a shift."""

    def __init__(self, instance: Instance, may_lack_days: bool = False) -> None:
        """It `may_lack_days` if the shifts of days that are over need not be listed."""
        workers = instance.workers
        self._may_lack_days = may_lack_days
        self._end = np.full(len(workers), np.inf) if workers.shift_end is None else workers.shift_end
        self._start = np.full(len(workers), -np.inf) if workers.shift_start is None else workers.shift_start
        self.rows: dict[str, list[int]] = defaultdict(list)
        for row in np.argsort(self._start, kind="stable").tolist():
            self.rows[workers.id[row]].append(row)

    def shift_at(self, worker: str, time: float) -> int:
        """The row of the last shift that has started by then, or else of the first.

        Before the first, a time at the hours of any, or half a day earlier, is of a shift that is not listed.
        """
        rows = self.rows.get(worker, [UNKNOWN])
        if self._may_lack_days and rows[0] != UNKNOWN and time < self._start[rows[0]] - 2e-9:
            hours_in = [((time - self._start[row]) % 24, self._end[row] - self._start[row]) for row in rows]
            if time <= self._start[rows[0]] - 12 or any(hours <= length for hours, length in hours_in):
                return UNKNOWN
        return next((row for row in reversed(rows[1:]) if self._start[row] <= time), rows[0])


class Visits:
    """They go by worker and then by start. `rounding` is how far any of their times may be off."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        visits = sorted(plan.visits, key=lambda visit: (visit.worker, visit.start))
        times = np.reshape([(visit.depart, visit.start, visit.finish) for visit in visits], (-1, 3)).T
        span = float(np.abs(times - instance.now).max(initial=0.0))
        self.rounding = 1e-9 * span + 1e-15 * abs(instance.now) + 2e-9 * plan.replanned
        has_dates = bool(instance.clock and instance.clock.dated)
        self.roster = Roster(instance, may_lack_days=has_dates and plan.replanned and plan.format > 1)
        self.name = texts([visit.worker for visit in visits])
        self.role = [visit.role for visit in visits]
        self.depart: Floats = times[0]
        self.start: Floats = times[1]
        self.finish: Floats = times[2]
        self.is_past: Flags = plan.replanned & (self.depart < instance.now - 1e-9)
        shifts = [self.roster.shift_at(visit.worker, visit.depart + self.rounding) for visit in visits]
        self.shift: Ints = np.array(shifts, np.int64)
        self._task_id = [visit.task for visit in visits]
        self.task = rows_of(self._task_id, instance.tasks)
        for at in np.flatnonzero((self.shift == UNKNOWN) & ~self.is_past)[:1]:
            raise VerificationError(f"worker {self.name[at]} is not in the instance")
        for at in np.flatnonzero(self.task == UNKNOWN)[:1]:
            raise VerificationError(f"task {self._task_id[at]} is not in the instance")
        self.has_begun = np.isin(self.task, self.task[self.is_past])  # a member has set out for the task

    def grouped(self, key: Ints) -> dict[int, list[int]]:
        """The positions of the visits, by task or by shift."""
        groups = defaultdict(list)
        for at, row in enumerate(key.tolist()):
            if row != UNKNOWN:
                groups[row].append(at)
        return dict(groups)

    def refuse(self, broken: Flags, cause: str, among: Ints | None = None) -> None:
        for at in (np.flatnonzero(broken) if among is None else among[broken])[:1]:
            worker = self.name[at]
            raise VerificationError(f"the visit of worker {worker} to task {self._task_id[at]}: {cause}")


def ids_in(plan: Plan, option: str) -> Iterable[str]:
    ids = plan.options.get(option, [])
    if not isinstance(ids, list) or not all(isinstance(name, str) for name in ids):
        raise VerificationError(f"the option {option} is not a list of ids")
    return ids
