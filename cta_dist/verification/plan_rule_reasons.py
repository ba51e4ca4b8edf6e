"""Whether one of a firm's rules keeps a task from being served."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.firm_columns import NEUTRAL, filled
from cta_dist.model.instance import Instance
from cta_dist.verification.plan_crews import Served
from cta_dist.verification.rules import meets

_ROUNDING = 1e-7  # of the times at hand; within it, a reason may be given or not


class Trips(NamedTuple):
    """Each shift that could come to a task, if it did nothing else. Times count from now."""

    shift: Ints
    out: Floats
    back: Floats
    start: Floats  # the earliest
    end: Floats  # of its time for work


class RuleReasons:
    """Each method takes a task, its trips, and a `doubt` in time, which favours the reason if positive."""

    def __init__(self, instance: Instance, served: dict[int, Served], visit_counts: Ints) -> None:
        self._instance = instance
        self._served = served
        self._visit_counts = visit_counts
        self._row_of = {} if instance.tasks.after is None else instance.tasks.row_of()
        tables = {
            name: instance.tasks if hasattr(instance.tasks, name) else instance.workers for name in NEUTRAL
        }
        self._column = {name: filled(table, name) for name, table in tables.items()}
        self._binding: dict[str, Callable[[int, Trips, float], bool]] = {
            "assigned worker unavailable": self._lacks_assigned,
            "nobody for a role": self._lacks_role,
            "start window missed": self._misses_window,
            "earlier task unserved": self._lacks_earlier,
        }
        self.tests = self._binding | {
            "no time after earlier task": self._misses_gap,
            "beyond max_duration": self._takes_too_long,
            "max_tasks reached": self._finds_shifts_full,
            "break in the way": self._meets_break,
            "costs more than it earns": self._costs_too_much,
        }

    def may_hold(self, reason: str, task: int, trips: Trips) -> bool:
        return self.tests[reason](task, trips, self._doubt(trips))

    def is_bound(self, task: int) -> bool:
        """Whether it has a rule that `certain` looks at."""
        lists = ("assigned_to", "roles", "windows", "after")
        return self._column["latest_start"][task] < np.inf or any(self._column[name][task] for name in lists)

    def certain(self, task: int, trips: Trips) -> str | None:
        """A reason that rules out "workers taken", since no free worker would help."""
        doubt = -self._doubt(trips)
        return next((reason for reason, test in self._binding.items() if test(task, trips, doubt)), None)

    def _doubt(self, trips: Trips) -> float:
        return _ROUNDING * (1 + trips.start.max(initial=0.0)) + 1e-15 * abs(self._instance.now)

    def _lacks_assigned(self, task: int, trips: Trips, doubt: float) -> bool:
        return not set(self._column["assigned_to"][task]) <= set(self._instance.workers.id[trips.shift])

    def _lacks_role(self, task: int, trips: Trips, doubt: float) -> bool:
        workers = self._instance.workers
        roles = self._column["roles"][task]
        if workers.skills is None:
            return bool(roles)
        able = {
            role: {workers.id[shift] for shift in trips.shift if meets(workers.skills[shift], role)}
            for role in set(roles)
        }
        seated: dict[str, str] = {}
        return not all(_seat(role, able, seated, set()) for role in roles)

    def _misses_window(self, task: int, trips: Trips, doubt: float) -> bool:
        last = max((closes for _, closes in self._ranges(task)), default=-np.inf)
        return last < np.inf and self._are_too_few(task, trips.start <= last - doubt)

    def _lacks_earlier(self, task: int, trips: Trips, doubt: float) -> bool:
        return any(self._row_of[name] not in self._served for name in self._column["after"][task])

    def _misses_gap(self, task: int, trips: Trips, doubt: float) -> bool:
        names = self._column["after"][task]
        if not names or self._lacks_earlier(task, trips, doubt):
            return False
        now = self._instance.now
        finishes = [self._served[self._row_of[name]].finish - now for name in names]
        gathered = np.sort(trips.start)[self._min_crew(task) - 1 :].min(initial=np.inf)
        first = max(max(finishes) + self._column["min_gap"][task], gathered)
        last = min(finishes) + self._column["max_gap"][task]
        last = min(last, self._instance.tasks.deadline[task] - now - self._duration(task, trips))
        return not any(max(first, opens) <= min(last, closes) - doubt for opens, closes in self._ranges(task))

    def _takes_too_long(self, task: int, trips: Trips, doubt: float) -> bool:
        limit = self._column["max_duration"][trips.shift]
        return self._are_too_few(task, trips.out + self._duration(task, trips) + trips.back <= limit - doubt)

    def _finds_shifts_full(self, task: int, trips: Trips, doubt: float) -> bool:
        return self._are_too_few(
            task, self._visit_counts[trips.shift] < self._column["max_tasks"][trips.shift]
        )

    def _meets_break(self, task: int, trips: Trips, doubt: float) -> bool:
        now = self._instance.now
        length = self._column["break_length"][trips.shift]
        duration = self._duration(task, trips) + doubt
        fits_before = trips.start + duration + length <= self._column["break_end"][trips.shift] - now
        start = np.maximum(trips.start, self._column["break_start"][trips.shift] - now + length)
        last_start = max((closes for _, closes in self._ranges(task)), default=-np.inf)
        last_finish = np.minimum(self._instance.tasks.deadline[task] - now, trips.end)
        fits_after = (start <= last_start - doubt) & (start + duration <= last_finish)
        return self._are_too_few(task, (length == 0) | fits_before | fits_after)

    def _costs_too_much(self, task: int, trips: Trips, doubt: float) -> bool:
        costs = self._column["travel_cost"][trips.shift] * (trips.out + trips.back + doubt)
        costs += self._column["shift_cost"][trips.shift] * (self._visit_counts[trips.shift] == 0)
        least = np.sort(costs)[: self._min_crew(task)].sum()
        is_dear = least > 0 and self._instance.tasks.max_reward[task] <= least * (1 + _ROUNDING)
        return is_dear and not self._column["required"][task]

    def _ranges(self, task: int) -> list[tuple[float, float]]:
        """In which the task may start."""
        now = self._instance.now
        publish = self._instance.tasks.publish[task]
        latest = self._column["latest_start"][task]
        windows = self._column["windows"][task] or [(publish, np.inf)]
        ranges = [(max(opens, publish), min(closes, latest)) for opens, closes in windows]
        return [(opens - now, closes - now) for opens, closes in ranges if opens <= closes]

    def _min_crew(self, task: int) -> int:
        sizes = self._instance.tasks.min_crew
        return 1 if sizes is None else int(sizes[task])

    def _are_too_few(self, task: int, is_able: Flags) -> bool:
        return bool(is_able.sum() < self._min_crew(task))

    def _duration(self, task: int, trips: Trips) -> float:
        """No crew is quicker."""
        tasks = self._instance.tasks
        most = np.inf if tasks.max_crew is None else tasks.max_crew[task]
        return float(tasks.workload[task] / max(1, min(most, len(trips.shift))))


def _seat(role: str, able: dict[str, set[str]], seated: dict[str, str], tried: set[str]) -> bool:
    """Give the role to one more worker, moving those who are `seated` to other roles if that helps."""
    for worker in sorted(able[role] - tried, key=seated.__contains__):
        if worker not in tried:
            tried.add(worker)
            if worker not in seated or _seat(seated[worker], able, seated, tried):
                seated[worker] = role
                return True
    return False
