"""The day by the instance's own rows: every task, and a route for each worker from where it now is."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from cta_dist.answers.plan import Position, Visit
from cta_dist.answers.result_lists import rows_of
from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance, Workers
from cta_dist.planning.day import Day, Visits, points_in_space
from cta_dist.planning.options import PlanOptions
from cta_dist.planning.replanning import Carried
from cta_dist.planning.search.routes import ROADS

ROUNDING = 1e-10  # a kept start may have been through a change of scale


class WholeDay:
    """`present` has the rows of the workers who are not absent."""

    def __init__(self, instance: Instance, options: PlanOptions, carried: Carried) -> None:
        self.instance = instance
        self.returns_home = options.return_home
        self.day = _with_workers_moved(Day.of(instance, options.return_home), instance, carried)
        absent = rows_of(options.absent, instance.workers)
        self.present = np.setdiff1d(np.arange(len(instance.workers)), absent)

    def as_rows(self, visits: list[Visit]) -> Visits:
        """A plan's visits in the same order, with rows for ids and with times that count from now."""
        instance = self.instance
        return Visits(
            route=rows_of([visit.worker for visit in visits], instance.workers),
            task=rows_of([visit.task for visit in visits], instance.tasks),
            start=np.array([visit.start for visit in visits], float) - instance.now,
            finish=np.array([visit.finish for visit in visits], float) - instance.now,
        )

    def approaches(self, visits: Visits) -> tuple[Floats, Floats]:
        """The travel to each visit, and when its worker is free to set out."""
        routes = self.day.routes[visits.route]
        place = self.day.tasks["place"][visits.task]
        is_first = np.diff(visits.route, prepend=-1) != 0
        origin = np.where(is_first, routes["origin"], np.roll(place, 1))
        free_from = np.where(is_first, routes["opens"], np.roll(visits.finish, 1))
        return self.day.travel(visits.route, origin, place), free_from


def _with_workers_moved(day: Day, instance: Instance, carried: Carried) -> Day:
    """Let each route start where and when the earlier plan leaves its worker."""
    worker_row = instance.workers.row_of()
    task_row = instance.tasks.row_of()
    lost_places: list[tuple[float, float]] = []  # of tasks that the instance no longer has
    for position in _positions(carried):
        if position.worker not in worker_row:
            continue
        route = day.routes[worker_row[position.worker]]
        route["opens"] = max(route["opens"], position.free_from - instance.now)
        if position.task is None:
            route["origin"] = route["worker"]
        elif position.task in task_row:
            route["origin"] = day.tasks["place"][task_row[position.task]]
        elif day.metric == ROADS:
            raise InputError(
                f"--initial: {position.worker} has gone to {position.task}, which is not among the tasks, so "
                f"no road leads on from there. Keep its row, and give --cancel {position.task}"
            )
        else:
            route["origin"] = len(day.points) + len(lost_places)
            lost_places.append((position.x, position.y))
    return day._replace(points=np.vstack([day.points, _as_points(lost_places, day.geographic)]))


def _positions(carried: Carried) -> Iterator[Position]:
    """Each worker's come in order of time. A past visit's task is in the instance, which has its place."""
    for visit in sorted(carried.past, key=attrgetter("start")):
        yield Position(visit.worker, visit.task, visit.finish, 0.0, 0.0)
    yield from carried.positions


def _as_points(places: list[tuple[float, float]], geographic: bool) -> Floats:
    x, y = np.reshape(places, (-1, 2)).T
    unused = np.empty(len(places))
    return points_in_space(Workers(unused.astype(object), x, y, unused, unused), geographic)
