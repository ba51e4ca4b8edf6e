"""From an instance to the day that is left to plan, and from that day's schedule to the plan's lists."""

from typing import Any

import numpy as np

from cta_dist.answers.plan import Plan, Return, ServedTask, UnservedTask, Visit
from cta_dist.answers.result_lists import rows_of
from cta_dist.errors import InputError
from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance, Workers
from cta_dist.model.reward import reward_at
from cta_dist.planning.crew_limits import with_crew_limits
from cta_dist.planning.day import Day, Visits, joined, points_in_space
from cta_dist.planning.options import PlanOptions
from cta_dist.planning.reasons import TAKEN, reasons_of
from cta_dist.planning.replanning import Carried, carried_over
from cta_dist.planning.search.routes import ROADS
from cta_dist.planning.timetable import Schedule, timed

_ROUNDING = 1e-10  # a kept start may have been through a change of scale


def open_day(instance: Instance, earlier: Plan | None, options: PlanOptions) -> "OpenDay":
    """A task that overruns may keep a worker from its next, which may then overrun in turn."""
    unable: set[tuple[str, str]] = set()
    while missed := (
        left := OpenDay(instance, options, carried_over(instance, earlier, options, unable))
    ).missed():
        unable |= missed
    return left


class OpenDay:
    """`day` has the tasks that may yet be served, and the stretches in which workers are free."""

    def __init__(self, instance: Instance, options: PlanOptions, carried: Carried) -> None:
        self._instance, self._options, self.carried = instance, options, carried
        self._whole = whole = self._where_workers_are(Day.of(instance, options.return_home))
        self._present = np.setdiff1d(np.arange(len(whole.routes)), rows_of(options.absent, instance.workers))
        self._reasons, fewest = reasons_of(whole.take(whole.tasks["row"], self._present))
        # Roads need not be straight, so a task may be within reach by way of another.
        is_open = (
            ~np.isin(self._reasons, ("expired", "no reward"))
            if whole.metric == ROADS
            else self._reasons == TAKEN
        )
        cancelled = np.isin(instance.tasks.id, options.cancel)
        self._reasons[cancelled], is_open[cancelled] = "cancelled", False
        is_open[rows_of([visit.task for visit in carried.past + carried.fixed], instance.tasks)] = False

        self._fixed, movable = self._as_rows(carried.fixed), self._as_rows(carried.movable)
        movable = movable.take(is_open[movable.task])
        is_able = whole.is_near(movable.task, movable.route) & whole.is_skilled(movable.task, movable.route)
        movable = movable.take(~np.isin(movable.task, movable.task[~is_able]))
        visits = joined([self._fixed._replace(start=self._fixed.start + _ROUNDING), movable])
        stretches, movable, worker = whole.cut(visits, ~is_open[visits.task])
        is_free = (stretches.routes["opens"] < stretches.routes["closes"]) & np.isin(worker, self._present)
        self.day = with_crew_limits(
            stretches.take(np.flatnonzero(is_open), np.flatnonzero(is_free)), fewest[is_open]
        )
        movable = movable.take(is_free[movable.route])
        route, task = (
            np.cumsum(flags)[rows] - 1 for flags, rows in ((is_free, movable.route), (is_open, movable.task))
        )
        self.start = timed(self.day, movable._replace(route=route, task=task))

    def missed(self) -> set[tuple[str, str]]:
        """The workers and tasks of fixed visits that today's data rules out."""
        visits, day = self._with_fixed(self.start), self._whole
        travel, free = self._approaches(visits)
        is_missed = (visits.start - travel < free - 2 * _ROUNDING) | (
            visits.finish > day.routes["closes"][visits.route] + _ROUNDING
        )
        is_missed |= ~(day.is_near(visits.task, visits.route) & day.is_skilled(visits.task, visits.route))
        missed = visits.take(is_missed & np.isin(visits.task, self._fixed.task))
        return set(
            zip(self._instance.workers.id[missed.route], self._instance.tasks.id[missed.task], strict=True)
        )

    def lists_of(self, schedule: Schedule) -> dict[str, Any]:
        """The fields of a `Plan` that say who does what."""
        coming, returns = self._journeys(self._with_fixed(schedule))
        order = self._instance.workers.row_of()
        visits = sorted(
            self.carried.past + coming, key=lambda v: (order.get(v.worker, len(order)), v.worker, v.start)
        )
        served = self._served(visits)
        is_open = np.ones(len(self._reasons), bool)
        is_open[rows_of([task.task for task in served], self._instance.tasks)] = False
        travel = sum(visit.start - visit.depart for visit in visits) + sum(
            trip.arrive - trip.depart for trip in returns
        )
        return {
            "total_reward": float(sum(task.reward for task in served)),
            "total_travel": float(travel),
            "visits": visits,
            "served": served,
            "unserved": list(map(UnservedTask, self._instance.tasks.id[is_open], self._reasons[is_open])),
            "returns": returns,
            "positions": self.carried.positions,
        }

    def _where_workers_are(self, day: Day) -> Day:
        instance, routes, strange = self._instance, day.routes, list[tuple[float, float]]()
        worker_row, task_row = instance.workers.row_of(), instance.tasks.row_of()
        stands: list[tuple[str, str | None, float, float, float]] = [
            (v.worker, v.task, v.finish, 0.0, 0.0) for v in sorted(self.carried.past, key=lambda v: v.start)
        ]
        stands += [(p.worker, p.task, p.free_from, p.x, p.y) for p in self.carried.positions]
        for worker, task, free_from, x, y in (stand for stand in stands if stand[0] in worker_row):
            route = routes[worker_row[worker]]
            route["opens"] = max(route["opens"], free_from - instance.now)
            if task is None or task in task_row:
                route["origin"] = route["worker"] if task is None else day.tasks["place"][task_row[task]]
            elif day.metric == ROADS:
                raise InputError(
                    f"--initial: {worker} has gone to {task}, which is not among the tasks, so no road "
                    f"leads on from there. Keep its row, and give --cancel {task}"
                )
            else:
                route["origin"] = len(day.points) + len(strange)
                strange.append((x, y))
        x, y = np.reshape(strange, (-1, 2)).T
        points = points_in_space(Workers(np.empty(len(x), object), x, y, x, y), day.geographic)
        return day._replace(points=np.vstack([day.points, points]))

    def _as_rows(self, visits: list[Visit]) -> Visits:
        instance = self._instance
        times = np.reshape([(visit.start, visit.finish) for visit in visits], (-1, 2)).T - instance.now
        workers, tasks = [visit.worker for visit in visits], [visit.task for visit in visits]
        return Visits(rows_of(workers, instance.workers), rows_of(tasks, instance.tasks), *times)

    def _with_fixed(self, schedule: Schedule) -> Visits:
        """By the instance's rows."""
        found, day = schedule.visits, self.day
        return joined(
            [
                self._fixed,
                found._replace(route=day.routes["worker"][found.route], task=day.tasks["row"][found.task]),
            ]
        )

    def _approaches(self, visits: Visits) -> tuple[Floats, Floats]:
        """The travel to each visit, and when its worker is free to set out."""
        day, is_first = self._whole, np.diff(visits.route, prepend=-1) != 0
        routes, place = day.routes[visits.route], day.tasks["place"][visits.task]
        origin = np.where(is_first, routes["origin"], np.roll(place, 1))
        return day.travel(visits.route, origin, place), np.where(
            is_first, routes["opens"], np.roll(visits.finish, 1)
        )

    def _journeys(self, visits: Visits) -> tuple[list[Visit], list[Return]]:
        day, instance, now = self._whole, self._instance, self._instance.now
        routes, place, (travel, free) = day.routes, day.tasks["place"][visits.task], self._approaches(visits)
        depart = np.maximum(visits.start - travel, free)
        times = (now + column for column in (depart, np.maximum(visits.start, depart), visits.finish))
        ids = instance.workers.id[visits.route], instance.tasks.id[visits.task]
        coming = list(map(Visit, *ids, *(column.tolist() for column in times)))
        if not self._options.return_home:
            return coming, []
        last, done = routes["origin"].copy(), routes["opens"].copy()
        last[visits.route], done[visits.route] = place, visits.finish
        away = self._present[last[self._present] != self._present]
        home = done[away] + day.travel(away, last[away], away)
        return coming, list(
            map(Return, instance.workers.id[away], (now + done[away]).tolist(), (now + home).tolist())
        )

    def _served(self, visits: list[Visit]) -> list[ServedTask]:
        tasks, columns = self._instance.tasks, self._as_rows(visits)
        rows, first = np.unique(columns.task, return_index=True)
        start, reward = np.full(len(tasks), np.inf), np.empty(len(rows))
        np.minimum.at(start, columns.task, [visit.start for visit in visits])
        finish = np.array([visits[at].finish for at in first.tolist()], float)
        # Adding `now` to a finish and taking it off again must not cross the deadline.
        _rewards(
            self._whole.terms[rows],
            finish - self._instance.now,
            4 * np.spacing(abs(finish)) + _ROUNDING,
            reward,
        )
        figures = start[rows], finish, reward, tasks.x[rows], tasks.y[rows]
        return list(map(ServedTask, tasks.id[rows], *(column.tolist() for column in figures)))


@kernel
def _rewards(terms: np.ndarray, finish: Floats, rounding: Floats, reward: Floats) -> None:
    for task, own in enumerate(terms):
        is_just_late = 0 < finish[task] - own["deadline"] <= rounding[task]
        reward[task] = reward_at(own, own["deadline"] if is_just_late else finish[task])
