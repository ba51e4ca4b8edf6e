"""Checking a plan's tasks: each crew and its work, and what a firm's rules ask of them."""

from typing import NamedTuple

import numpy as np

from cta_dist.answers.plan import Plan
from cta_dist.errors import VerificationError
from cta_dist.model.firm_columns import filled
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import PRECISION
from cta_dist.verification.plan_visits import Visits, ids_in
from cta_dist.verification.rules import job_table, meets, rewards_at


class Served(NamedTuple):
    start: float  # when `min_crew` have started
    finish: float
    reward: float
    lateness: float


def check_crews(instance: Instance, plan: Plan, visits: Visits) -> dict[int, Served]:
    """Returns the served tasks, by rising row."""
    rounding = visits.rounding
    order = np.lexsort((visits.start, visits.task))
    start = visits.start[order]
    finish = visits.finish[order]
    rows, first, size = np.unique(visits.task[order], return_index=True, return_counts=True)
    ids = instance.tasks.id[rows]
    jobs = job_table(instance)[rows]
    workload, expected, deadline, max_reward, penalty_rate, least, most = jobs.T
    crew = np.repeat(np.arange(len(rows)), size)

    is_apart = abs(finish - finish[first][crew]) > rounding
    visits.refuse(is_apart, "it does not finish with the rest of its crew", order)
    for at in np.flatnonzero((size < least) | (size > most))[:1]:
        limit = f"min_crew is {least[at]:g}" if size[at] < least[at] else f"max_crew is {most[at]:g}"
        raise VerificationError(f"crew: task {ids[at]} has a crew of {size[at]}, but its {limit}")
    gathered = start[first + least.astype(int) - 1]
    work = np.bincount(crew, finish - np.maximum(start, gathered[crew]), len(rows))
    for at in np.flatnonzero(~(abs(work - workload) <= PRECISION * workload + size * rounding))[:1]:
        raise VerificationError(
            f"the work on task {ids[at]} adds up to {work[at]:.12g}, not {workload[at]:.12g}"
        )

    duration = finish[first] - instance.now
    has_begun = visits.has_begun[order][first]
    is_in_time = duration <= deadline + rounding
    for at in np.flatnonzero(~is_in_time & ~has_begun)[:1]:
        raise VerificationError(f"task {ids[at]} is finished after its deadline")
    for name in set(ids[~has_begun | (duration > rounding)]).intersection(ids_in(plan, "cancel")):
        raise VerificationError(f"task {name} is cancelled, but served")
    duration = np.where(is_in_time, np.minimum(duration, deadline), duration)
    lateness = (duration - expected).clip(0)
    is_required = filled(instance.tasks, "required")[rows]
    falling = max_reward - penalty_rate * lateness
    reward = np.where(is_required & is_in_time, falling, rewards_at(jobs, duration))
    figures = (column.tolist() for column in (gathered, finish[first], reward, lateness))
    return dict(zip(rows.tolist(), map(Served, *figures), strict=True))


def check_task_rules(instance: Instance, visits: Visits, served: dict[int, Served]) -> list[str]:
    """A task that has begun is exempt, since the files may have changed since. Returns what was checked."""
    rules = _TaskRules(instance, visits, served)
    checks = {
        "latest_start": rules.latest_start,
        "windows": rules.windows,
        "roles": rules.roles,
        "assigned_to": rules.assigned_to,
        "after": rules.after,
    }
    checks = {name: check for name, check in checks.items() if getattr(instance.tasks, name) is not None}
    if any(visits.role):
        checks["roles"] = rules.roles
    for task, crew in visits.grouped(visits.task).items() if checks else ():
        for check in () if visits.has_begun[crew[0]] else checks.values():
            if fault := check(task, crew):
                raise VerificationError(f"task {instance.tasks.id[task]} {fault}")
    return list(checks)


class _TaskRules:
    """Each method takes a task and the positions of its visits, and says what is wrong with it."""

    def __init__(self, instance: Instance, visits: Visits, served: dict[int, Served]) -> None:
        tasks = instance.tasks
        self._visits = visits
        self._served = served
        self._skills = instance.workers.skills
        self._row_of = {} if tasks.after is None else tasks.row_of()
        names = ("latest_start", "windows", "roles", "assigned_to", "after", "min_gap", "max_gap")
        self._column = {name: filled(tasks, name) for name in names}

    def latest_start(self, task: int, crew: list[int]) -> str | None:
        is_late = self._served[task].start > self._column["latest_start"][task] + self._visits.rounding
        return "is started after its latest_start" if is_late else None

    def windows(self, task: int, crew: list[int]) -> str | None:
        start = self._served[task].start
        rounding = self._visits.rounding
        windows = self._column["windows"][task]
        if windows and not any(opens - rounding <= start <= closes + rounding for opens, closes in windows):
            return "is started in none of its windows"
        return None

    def roles(self, task: int, crew: list[int]) -> str | None:
        visits = self._visits
        seated = {at: role for at in crew if (role := visits.role[at]) is not None}
        roles = sorted(self._column["roles"][task])
        if (taken := sorted(seated.values())) != roles:
            return f"has the roles {roles}, but its crew takes {taken}"
        for at, role in seated.items():
            if self._skills is None or not meets(self._skills[visits.shift[at]], role):
                return f"has {visits.name[at]} in the role {role!r}, without that skill"
        return None

    def assigned_to(self, task: int, crew: list[int]) -> str | None:
        for name in sorted(set(self._column["assigned_to"][task]) - set(self._visits.name[crew])):
            return f"is assigned to {name}, who is not in its crew"
        return None

    def after(self, task: int, crew: list[int]) -> str | None:
        for name in self._column["after"][task]:
            if (earlier := self._served.get(self._row_of[name])) is None:
                return f"comes after {name}, which is not served"
            gap = self._served[task].start - earlier.finish
            if gap < self._column["min_gap"][task] - 2 * self._visits.rounding:
                return f"is started {gap:.6g} after the finish of {name}, which is less than its min_gap"
            if gap > self._column["max_gap"][task] + 2 * self._visits.rounding:
                return f"is started {gap:.6g} after the finish of {name}, which is more than its max_gap"
        return None
