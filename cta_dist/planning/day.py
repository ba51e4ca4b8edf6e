"""A day as the planner sees it: tasks, and routes that are free from one place and time to another."""

from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints, Records
from cta_dist.model.instance import DEADLINE_SLACK, EARTH_RADIUS_KM, Instance, Tasks, Workers
from cta_dist.model.pairs import skill_masks
from cta_dist.model.places import points_of
from cta_dist.model.reward import terms_of
from cta_dist.planning.road_times import road_times_of
from cta_dist.planning.search.routes import ANYWHERE, GLOBE, PLANE, ROADS, record

_NEVER = 1e50  # not infinite, so that it can be subtracted

# `cutoff` is the last finish that earns anything. `with_crew_limits` sets `largest_crew`.
TASK = record("publish cutoff", "row place largest_crew")
ROUTE = record("opens closes speed radius", "worker origin destination")


class Visits(NamedTuple):
    """By route and then in order of time. A member starts once it is there and `min_crew` have gathered."""

    route: Ints
    task: Ints
    start: Floats
    finish: Floats

    @classmethod
    def none(cls) -> "Visits":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))

    def take(self, which: Ints | Flags) -> "Visits":
        return Visits._make(column[which] for column in self)

    def in_order(self) -> "Visits":
        return self.take(np.lexsort((self.task, self.finish, self.route)))


def joined(parts: list[Visits]) -> Visits:
    return Visits._make(map(np.concatenate, zip(Visits.none(), *parts, strict=True))).in_order()


class Day(NamedTuple):
    terms: Records  # by task, as are the next two
    tasks: Records
    needed_skills: Ints  # a row of bits
    routes: Records  # by route, as are the next two
    skills: Ints
    homes: Floats
    points: Floats  # by place: at first the workers' own, and then the tasks'
    geographic: bool
    road_times: Floats  # from place to place; empty for straight lines

    @classmethod
    def of(cls, instance: Instance, return_home: bool) -> "Day":
        """With a route for each worker."""
        workers, now = instance.workers, instance.now
        routes, rows = np.zeros(len(workers), ROUTE), np.arange(len(workers))
        routes["worker"], routes["origin"], routes["destination"] = (
            rows,
            rows,
            rows if return_home else ANYWHERE,
        )
        routes["speed"], routes["radius"] = workers.speed, workers.radius
        routes["opens"] = 0.0 if workers.shift_start is None else np.maximum(workers.shift_start - now, 0.0)
        routes["closes"] = (
            _NEVER
            if workers.shift_end is None
            else np.minimum((workers.shift_end - now) * (1 + DEADLINE_SLACK), _NEVER)
        )
        points = np.vstack(
            [points_in_space(table, instance.geographic) for table in (workers, instance.tasks)]
        )
        masks = skill_masks(instance) or [(0 * rows, np.zeros(len(instance.tasks), int))]
        held, needed = (np.column_stack(columns) for columns in zip(*masks, strict=True))
        terms = terms_of(instance.tasks, now)
        space = (
            points,
            instance.geographic,
            road_times_of(instance) if instance.travel_times else np.zeros((0, 0)),
        )
        return cls(terms, _tasks(instance, terms), needed, routes, held, points[rows], *space)

    @property
    def metric(self) -> int:
        return ROADS if len(self.road_times) else GLOBE if self.geographic else PLANE

    def take(self, tasks: Ints, routes: Ints) -> "Day":
        """These tasks and routes, with their places only."""
        own_tasks, own_routes = self.tasks[tasks], self.routes[routes]
        ends = own_tasks["place"], own_routes["origin"], own_routes["destination"]
        places = np.setdiff1d(np.concatenate(ends), ANYWHERE)
        for column in ends:
            column[:] = np.where(column == ANYWHERE, ANYWHERE, np.searchsorted(places, column))
        road_times = self.road_times[np.ix_(places, places)] if self.metric == ROADS else self.road_times
        return self._replace(
            terms=self.terms[tasks],
            tasks=own_tasks,
            needed_skills=self.needed_skills[tasks],
            routes=own_routes,
            skills=self.skills[routes],
            homes=self.homes[routes],
            points=self.points[places],
            road_times=road_times,
        )

    def cut(self, visits: Visits, is_fixed: Flags) -> tuple["Day", Visits, Ints]:
        """Cut each route at the fixed visits. Also gives the other visits, and each new route's old one."""
        fixed = visits.take(is_fixed)
        parent = np.sort(np.concatenate([np.arange(len(self.routes)), fixed.route]))
        routes, before = self.routes[parent], fixed.route + np.arange(len(fixed.route))
        routes["destination"][before] = routes["origin"][before + 1] = self.tasks["place"][fixed.task]
        routes["closes"][before] = np.minimum(fixed.start, routes["closes"][before])
        routes["opens"][before + 1] = np.maximum(fixed.finish, routes["opens"][before + 1])
        free = visits._replace(route=visits.route + np.cumsum(is_fixed)).take(~is_fixed)
        return (
            self._replace(routes=routes, skills=self.skills[parent], homes=self.homes[parent]),
            free,
            parent,
        )

    def travel(self, route: Ints, origin: Ints, destination: Ints) -> Floats:
        """Between places. The arguments broadcast, as do those of the next two."""
        if self.metric == ROADS:
            times = self.road_times[origin, destination] + np.zeros(np.shape(route))
        else:
            times = self.distance(self.points[origin], self.points[destination]) / self.routes["speed"][route]
        return np.where(destination == ANYWHERE, 0.0, times)

    def is_near(self, task: Ints, route: Ints) -> Flags:
        distance = self.distance(self.homes.take(route, axis=0), self.points[self.tasks["place"][task]])
        return distance <= self.routes["radius"][route]

    def is_skilled(self, task: Ints, route: Ints) -> Flags:
        return np.asarray((self.needed_skills[task] & ~self.skills.take(route, axis=0) == 0).all(axis=-1))

    def distance(self, start: Floats, end: Floats) -> Floats:
        """Between points, in a straight line or on a great circle."""
        chord = np.sqrt(sum((start[..., axis] - end[..., axis]) ** 2 for axis in range(3)))
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0)) if self.geographic else chord


def points_in_space(places: Workers | Tasks, geographic: bool) -> Floats:
    points = points_of(places, geographic)
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _tasks(instance: Instance, terms: Records) -> Records:
    tasks, workers = np.zeros(len(terms), TASK), len(instance.workers)
    tasks["row"] = np.arange(len(terms))
    tasks["place"], tasks["publish"] = (
        workers + tasks["row"],
        np.maximum(instance.tasks.publish - instance.now, 0),
    )
    with np.errstate(all="ignore"):
        worthless_from = terms["expected"] + terms["max_reward"] / terms["penalty_rate"]
        tasks["cutoff"] = np.fmin(terms["deadline"], worthless_from)
    return tasks
