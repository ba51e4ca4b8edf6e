"""Checking a day's plan: the journeys, the crews and their work, and every figure that it states."""

import math
from typing import NamedTuple

import numpy as np

from cta_dist.answers.plan import Plan
from cta_dist.answers.result_lists import UNKNOWN, is_among, rows_of, texts
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Flags, Floats, Ints, Texts
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import PRECISION, misstated
from cta_dist.verification.journeys import Journeys, Places
from cta_dist.verification.plan_reasons import check_reasons
from cta_dist.verification.rules import job_table, rewards_at
from cta_dist.verification.statements import check_source


class _Visits(NamedTuple):
    """By worker and then by start."""

    name: Texts  # of the worker
    worker: Ints
    task: Ints
    depart: Floats
    start: Floats
    finish: Floats
    is_past: Flags


def verify_plan(instance: Instance, plan: Plan) -> list[str]:
    check = _Check(instance, plan)
    origins, travel = check.routes()
    served = check.crews()
    check.totals(served, travel)
    check_source(instance, plan)
    checked = ["reach", "skills", "shifts", "travel", "crews", "work", "rewards"]
    checked += ["the return home"] * check.returns_home
    if plan.unserved or (plan.instance and len(served) < len(instance.tasks)):
        check_reasons(
            instance, plan, check.journeys, origins, np.delete(np.arange(len(instance.tasks)), list(served))
        )
        checked.append("unserved tasks and their reasons")
    return checked


class _Check:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan, self.journeys = instance, plan, Journeys(instance)
        self.returns_home, self._absent = bool(plan.options.get("return_home")), _ids(plan, "absent")
        name, task = (texts([getattr(visit, key) for visit in plan.visits]) for key in ("worker", "task"))
        times = np.reshape([(visit.depart, visit.start, visit.finish) for visit in plan.visits], (-1, 3)).T
        span = float(np.abs(times - instance.now).max(initial=0.0))
        self._rounding = 1e-9 * span + 1e-15 * abs(instance.now) + 2e-9 * plan.replanned
        is_past = plan.replanned & (times[0] < instance.now - 1e-9)
        rows = rows_of(name, instance.workers), rows_of(task, instance.tasks)
        for at in np.flatnonzero((rows[0] == UNKNOWN) & ~is_past)[:1]:
            raise VerificationError(f"worker {name[at]} is not in the instance")
        for at in np.flatnonzero(rows[1] == UNKNOWN)[:1]:
            raise VerificationError(f"task {task[at]} is not in the instance")
        order = np.lexsort((times[1], np.unique(name.astype(str), return_inverse=True)[1]))
        self._visits = _Visits._make(column[order] for column in (name, *rows, *times, is_past))

    def routes(self) -> tuple[Places, float]:
        """Returns where and when each worker is free after the past, and the travel of all."""
        v, instance, journeys, rounding = self._visits, self._instance, self.journeys, self._rounding
        follows = np.append(False, v.name[1:] == v.name[:-1])[: len(v.name)]
        self._refuse(v.start < v.depart - rounding, "it starts before it sets out")
        self._refuse(v.finish <= v.start, "it does no work")
        self._refuse(
            follows & (v.depart < np.roll(v.finish, 1) - rounding),
            "it sets out before its last task is finished",
        )
        origins, coming = self._origins(), ~v.is_past
        worker, task = v.worker[coming], v.task[coming]
        here = journeys.of_tasks(task, v.finish[coming])
        is_first = np.diff(worker, prepend=-1) != 0
        before = Places._make(
            np.where(is_first, own[worker], np.roll(last, 1)) for own, last in zip(origins, here, strict=True)
        )
        travel = journeys.times(worker, before, here)
        for broken, cause in (
            (is_among(v.name[coming], self._absent), "the worker is absent"),
            (
                v.depart[coming] < before.time - rounding,
                "it sets out before now, its shift, or the end of what it was doing",
            ),
            (np.isinf(travel), "the table has no travel time for that journey"),
            (v.start[coming] < v.depart[coming] + travel - rounding, "it starts before it can have arrived"),
            (
                v.start[coming] < instance.tasks.publish[task] - rounding,
                "it starts before the task is published",
            ),
            (~journeys.is_near(worker, task), "the task is beyond the worker's radius"),
            (~journeys.is_skilled(worker, task), "the worker lacks a skill that it needs"),
            (v.finish[coming] > journeys.shift_end[worker] + rounding, "it finishes after its shift"),
        ):
            self._refuse(broken, cause, np.flatnonzero(coming))
        ends = Places._make(column.copy() for column in origins)
        for column, values in zip(ends, here, strict=True):
            column[worker] = values
        past = float((v.start - v.depart)[v.is_past].sum())
        return origins, past + float(travel.sum()) + self._way_home(ends, np.unique(worker))

    def crews(self) -> dict[int, tuple[float, float, float]]:
        """Returns the start, finish and reward of each served task, by row."""
        v, instance, jobs = self._visits, self._instance, job_table(self._instance)
        order = np.lexsort((v.start, v.task))
        task, start, finish = v.task[order], v.start[order], v.finish[order]
        rows, first, size = np.unique(task, return_index=True, return_counts=True)
        ids, (workload, *_, least, most) = instance.tasks.id[rows], jobs[rows].T
        crew = np.repeat(np.arange(len(rows)), size)
        self._refuse(
            abs(finish - finish[first][crew]) > self._rounding,
            "it does not finish with the rest of its crew",
            order,
        )
        for at in np.flatnonzero((size < least) | (size > most))[:1]:
            limit = f"min_crew is {least[at]:g}" if size[at] < least[at] else f"max_crew is {most[at]:g}"
            raise VerificationError(f"crew: task {ids[at]} has a crew of {size[at]}, but its {limit}")
        gathered = start[first + least.astype(int) - 1]
        work = np.bincount(crew, finish - np.maximum(start, gathered[crew]), len(rows))
        for at in np.flatnonzero(~(abs(work - workload) <= PRECISION * workload + size * self._rounding))[:1]:
            raise VerificationError(
                f"the work on task {ids[at]} adds up to {work[at]:.12g}, not {workload[at]:.12g}"
            )
        duration, deadline = finish[first] - instance.now, jobs[rows, 2]
        has_begun = np.bincount(crew, v.is_past[order], len(rows)) > 0
        for at in np.flatnonzero((duration > deadline + self._rounding) & ~has_begun)[:1]:
            raise VerificationError(f"task {ids[at]} is finished after its deadline")
        for name in set(ids[~has_begun | (duration > self._rounding)]).intersection(
            _ids(self._plan, "cancel")
        ):
            raise VerificationError(f"task {name} is cancelled, but served")
        reward = rewards_at(
            jobs[rows],
            np.where(duration <= deadline + self._rounding, np.minimum(duration, deadline), duration),
        )
        return dict(
            zip(
                rows.tolist(),
                zip(gathered.tolist(), finish[first].tolist(), reward.tolist(), strict=True),
                strict=True,
            )
        )

    def totals(self, served: dict[int, tuple[float, float, float]], travel: float) -> None:
        plan, tasks, rounding = self._plan, self._instance.tasks, self._rounding
        if plan.served or (plan.instance and served):
            rows = rows_of([entry.task for entry in plan.served], tasks).tolist()
            if sorted(rows) != list(served):
                raise VerificationError("the list of served tasks is not that of the visits")
            for entry, row in zip(plan.served, rows, strict=True):
                money = PRECISION * tasks.max_reward[row]
                for key, true, allowance in zip(
                    ("start", "finish", "reward", "x", "y"),
                    (*served[row], tasks.x[row], tasks.y[row]),
                    (rounding, rounding, money, 0, 0),
                    strict=True,
                ):
                    if not abs(getattr(entry, key) - true) <= allowance:
                        raise VerificationError(
                            misstated(f"the {key} of task {entry.task}", getattr(entry, key), true)
                        )
        total = math.fsum(reward for *_, reward in served.values())
        if not abs(plan.total_reward - total) <= 1e-9 * total + self._instance.tolerance:
            raise VerificationError(misstated("the total reward", plan.total_reward, total))
        if (
            plan.total_travel is not None
            and not abs(plan.total_travel - travel) <= (1 + len(plan.visits)) * 2 * rounding
        ):
            raise VerificationError(misstated("the total travel", plan.total_travel, travel))

    def _origins(self) -> Places:
        v, instance, journeys = self._visits, self._instance, self.journeys
        origins, past = journeys.homes(), v.is_past & (v.worker != UNKNOWN)
        for column, values in zip(origins, journeys.of_tasks(v.task[past], v.finish[past]), strict=True):
            column[v.worker[past]] = values
        worker_row, task_row = instance.workers.row_of(), instance.tasks.row_of()
        has_worked = set(v.worker[past].tolist())
        for position in self._plan.positions:
            row = worker_row.get(position.worker)
            was_busy = (
                row is not None
                and row in has_worked
                and position.free_from < origins.time[row] - self._rounding
            )
            if row is None or was_busy or not self._plan.replanned:
                raise VerificationError(f"worker {position.worker} cannot be at its stated position")
            place = journeys.position(
                row, position.task and task_row.get(position.task, UNKNOWN), position.x, position.y
            )
            for column, value in zip(origins, (*place, position.free_from), strict=True):
                column[row] = value
        return origins._replace(time=np.maximum(origins.time, journeys.homes().time))

    def _way_home(self, ends: Places, busy: Ints) -> float:
        """Returns its travel."""
        plan, journeys, ids = self._plan, self.journeys, self._instance.workers.id
        everyone = np.arange(len(ids))
        away = everyone[(ends.number != everyone) & ~is_among(ids, self._absent) & self.returns_home]
        travel = journeys.times(everyone, ends, journeys.homes())
        late = busy[(ends.time + travel > journeys.shift_end + self._rounding)[busy] | np.isinf(travel[busy])]
        for row in late[: self.returns_home]:
            raise VerificationError(f"worker {ids[row]} is not home by the end of its shift")
        if plan.returns or plan.instance:
            rows = rows_of([trip.worker for trip in plan.returns], self._instance.workers)
            if sorted(rows.tolist()) != away.tolist():
                raise VerificationError("the list of returns is not that of the workers who must return")
            for trip, row in zip(plan.returns, rows, strict=True):
                if (
                    not max(abs(trip.depart - ends.time[row]), abs(trip.arrive - trip.depart - travel[row]))
                    <= 2 * self._rounding
                ):
                    raise VerificationError(f"the return of worker {trip.worker} is stated wrongly")
        return float(travel[away].sum())

    def _refuse(self, broken: Flags, cause: str, among: Ints | None = None) -> None:
        for at in (np.flatnonzero(broken) if among is None else among[broken])[:1]:
            task = self._instance.tasks.id[self._visits.task[at]]
            raise VerificationError(f"the visit of worker {self._visits.name[at]} to task {task}: {cause}")


def _ids(plan: Plan, option: str) -> list[str]:
    ids = plan.options.get(option, [])
    if not isinstance(ids, list) or not all(isinstance(name, str) for name in ids):
        raise VerificationError(f"the option {option} is not a list of ids")
    return ids
