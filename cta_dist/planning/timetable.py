"""From visits to the linked routes that the kernels work on, and back to visits with their earliest times."""

from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Flags, Ints, Records
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.road_times import NO_ROAD
from cta_dist.planning.search.index_sets import index_set
from cta_dist.planning.search.routes import SITE, STOP, VISIT, Routes
from cta_dist.planning.search.timing import IDLE_SHARE, time_all


class Schedule(NamedTuple):
    visits: Visits
    reward: float
    travel: float

    def beats(self, other: "Schedule", tolerance: float) -> bool:
        lead = self.reward - other.reward
        return lead > tolerance or (lead >= -tolerance and self.travel < other.travel)


def routes_of(day: Day, visits: Visits, may_grow: bool = True) -> Routes:
    """The times in `visits` only give the order of the tasks."""
    tasks, sizes = len(day.tasks), np.bincount(visits.task, minlength=len(day.tasks))
    sites = _sites(day, np.maximum(day.tasks["largest_crew"] if may_grow else 1, sizes))
    stops = np.zeros(len(sites), STOP)
    stops["size"], stops["latest"], stops["free"] = 1, sites["cutoff"], np.inf
    stops["size"][:tasks], stops["finish"][tasks::2], stops["finish"][tasks + 1 :: 2] = (
        sizes,
        day.routes["opens"],
        np.inf,
    )
    links = np.zeros(sites["largest_crew"].sum(), VISIT)
    links["stop"] = np.repeat(np.arange(len(sites)), sites["largest_crew"])

    by_task = np.argsort(visits.task, kind="stable")
    own = np.empty(len(by_task), np.int64)
    own[by_task] = np.arange(len(own)) + np.repeat(
        sites["first_visit"][:tasks] - np.cumsum(sizes) + sizes, sizes
    )
    origins, numbers = sites["first_visit"][tasks::2], np.arange(len(day.routes))
    route = np.concatenate([numbers, visits.route, numbers])
    chain = np.concatenate([origins, own, origins + 1])[order := np.argsort(route, kind="stable")]
    links["route"][chain], links["next"][chain[:-1]], links["previous"][chain[1:]] = (
        route[order],
        chain[1:],
        chain[:-1],
    )

    queues = index_set(len(sites)), index_set(len(sites)), index_set(len(sites))
    speed, starts = day.routes["speed"].copy(), np.empty(sites["largest_crew"].max(initial=0))
    routes = Routes(day.terms, sites, stops, links, speed, day.metric, day.road_times, *queues, starts)
    finish = np.zeros(tasks)
    finish[visits.task] = visits.finish
    time_all(routes, np.flatnonzero(sizes)[np.argsort(finish[sizes > 0], kind="stable")])
    return routes


def visits_in(sites: Records, stops: Records, links: Records, tasks: int) -> Visits:
    stop = links["stop"]
    used = links[(stop < tasks) & (np.arange(len(links)) < (sites["first_visit"] + stops["size"])[stop])]
    finish = stops["finish"][used["stop"]]
    return Visits(used["route"].copy(), used["stop"].copy(), finish - used["worked"], finish).in_order()


def timed(day: Day, visits: Visits) -> Schedule:
    """The visits at their earliest times, less those that break a rule."""
    while True:
        sizes, terms = np.bincount(visits.task, minlength=len(day.tasks)), day.terms
        visits = visits.take(((terms["min_crew"] <= sizes) & (sizes <= terms["max_crew"]))[visits.task])
        routes = routes_of(day, visits, may_grow=False)
        visits = visits_in(routes.sites, routes.stops, routes.visits, len(day.tasks))
        if not (faulty := _faulty(day, routes, visits)).any():
            travel = routes.visits["travel"]
            return Schedule(
                visits, float(routes.stops["reward"].sum()), float(travel[travel < NO_ROAD].sum())
            )
        visits = visits.take(~faulty)


def _faulty(day: Day, routes: Routes, visits: Visits) -> Flags:
    """Members who come too late to work; else the visits of tasks that earn nothing or overrun a route."""
    latecomers = visits.finish - visits.start <= IDLE_SHARE * routes.sites["shortest"][visits.task]
    if latecomers.any():
        return latecomers
    tasks = len(day.tasks)
    ends = routes.visits[routes.sites["first_visit"][tasks + 1 :: 2]]
    last = routes.visits["stop"][ends["previous"]]
    is_bad = routes.stops["reward"] <= 0
    is_bad[last[routes.stops["finish"][last] + ends["travel"] > day.routes["closes"]]] = True
    return is_bad[visits.task]


def _sites(day: Day, largest_crew: Ints) -> Records:
    tasks = len(day.tasks)
    sites = np.zeros(tasks + 2 * len(day.routes), SITE)
    ends = np.column_stack([day.routes["origin"], day.routes["destination"]]).ravel()
    sites["place"] = np.concatenate([day.tasks["place"], ends])
    sites["x"], sites["y"], sites["z"] = day.points[sites["place"]].T
    sites["largest_crew"] = np.concatenate([largest_crew, np.ones(len(ends))])
    sites["first_visit"] = np.cumsum(sites["largest_crew"]) - sites["largest_crew"]
    sites["publish"][:tasks], sites["shortest"][:tasks] = (
        day.tasks["publish"],
        day.terms["workload"] / largest_crew,
    )
    sites["cutoff"][:tasks], sites["cutoff"][tasks + 1 :: 2] = day.tasks["cutoff"], day.routes["closes"]
    return sites
