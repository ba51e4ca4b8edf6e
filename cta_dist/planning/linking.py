"""From visits to the linked routes that the kernels work on, and back.

As `search.routes` lays them out, the tasks' stops come first, and then each route's origin and destination.
Here a *link* is one of its visit records, to tell it from a row of `Visits`.
"""

import numpy as np

from cta_dist.model.arrays import Ints, Records
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.search.index_sets import index_set
from cta_dist.planning.search.routes import SITE, STOP, VISIT, Routes
from cta_dist.planning.search.timing import time_all

_ENDS_PER_ROUTE = 2


def routes_of(day: Day, visits: Visits, may_grow: bool = True) -> Routes:
    """Link the visits, and time them afresh: their own times only give the order of the tasks.

    Unless the crews `may_grow`, there is no room for further members.
    """
    sizes = crew_sizes(day, visits)
    room = np.maximum(day.tasks["largest_crew"] if may_grow else 1, sizes)
    sites = _sites(day, room)
    routes = Routes(
        terms=day.terms,
        sites=sites,
        stops=_stops(day, sites, sizes),
        visits=_links(day, sites, sizes, visits),
        speed=day.routes["speed"].copy(),
        metric=day.metric,
        road_times=day.road_times,
        to_retime=index_set(len(sites)),
        to_bound=index_set(len(sites)),
        changed=index_set(len(sites)),
        starts=np.empty(sites["largest_crew"].max(initial=0)),
    )
    time_all(routes, _served_by_finish(day, visits))
    return routes


def visits_in(sites: Records, stops: Records, links: Records, tasks: int) -> Visits:
    """The visits that linked routes hold, given the number of their tasks."""
    stop = links["stop"]
    first_spare = sites["first_visit"] + stops["size"]
    is_in_use = np.arange(len(links)) < first_spare[stop]
    used = links[is_in_use & (stop < tasks)]
    finish = stops["finish"][used["stop"]]
    start = finish - used["worked"]
    return Visits(used["route"].copy(), used["stop"].copy(), start, finish).in_order()


def crew_sizes(day: Day, visits: Visits) -> Ints:
    """The number of members of each task."""
    return np.bincount(visits.task, minlength=len(day.tasks))


def destination_stops(day: Day) -> slice:
    return slice(len(day.tasks) + 1, None, _ENDS_PER_ROUTE)


def _origin_stops(day: Day) -> slice:
    return slice(len(day.tasks), None, _ENDS_PER_ROUTE)


def _task_stops(day: Day) -> slice:
    return slice(len(day.tasks))


def _sites(day: Day, room: Ints) -> Records:
    """What never changes about each stop. A task has `room` for so many members."""
    tasks, origins, destinations = _task_stops(day), _origin_stops(day), destination_stops(day)
    sites = np.zeros(len(day.tasks) + _ENDS_PER_ROUTE * len(day.routes), SITE)
    sites["place"][tasks] = day.tasks["place"]
    sites["place"][origins] = day.routes["origin"]
    sites["place"][destinations] = day.routes["destination"]
    sites["x"], sites["y"], sites["z"] = day.points[sites["place"]].T
    sites["largest_crew"] = 1
    sites["largest_crew"][tasks] = room
    sites["first_visit"] = _run_starts(sites["largest_crew"])
    sites["publish"][tasks] = day.tasks["publish"]
    sites["shortest"][tasks] = day.terms["workload"] / room
    sites["cutoff"][tasks] = day.tasks["cutoff"]
    sites["cutoff"][destinations] = day.routes["closes"]
    return sites


def _stops(day: Day, sites: Records, sizes: Ints) -> Records:
    """The state of each stop before any task is timed."""
    stops = np.zeros(len(sites), STOP)
    stops["size"] = 1
    stops["size"][_task_stops(day)] = sizes
    stops["latest"] = sites["cutoff"]
    stops["free"] = np.inf
    stops["finish"][_origin_stops(day)] = day.routes["opens"]
    stops["finish"][destination_stops(day)] = np.inf
    return stops


def _links(day: Day, sites: Records, sizes: Ints, visits: Visits) -> Records:
    """One chain through all routes in turn, each from its origin over its visits to its destination."""
    first_link = sites["first_visit"]
    of_visits = first_link[visits.task] + _seats(visits, sizes)
    link = np.concatenate([first_link[_origin_stops(day)], of_visits, first_link[destination_stops(day)]])
    every_route = np.arange(len(day.routes))
    route = np.concatenate([every_route, visits.route, every_route])
    chain = link[np.argsort(route, kind="stable")]

    links = np.zeros(sites["largest_crew"].sum(), VISIT)
    links["stop"] = np.repeat(np.arange(len(sites)), sites["largest_crew"])
    links["route"][link] = route
    links["next"][chain[:-1]] = chain[1:]
    links["previous"][chain[1:]] = chain[:-1]
    return links


def _seats(visits: Visits, sizes: Ints) -> Ints:
    """Number the members of each crew from 0, in the order of their visits."""
    by_task = np.argsort(visits.task, kind="stable")
    seats = np.empty(len(by_task), np.int64)
    seats[by_task] = np.arange(len(by_task)) - np.repeat(_run_starts(sizes), sizes)
    return seats


def _served_by_finish(day: Day, visits: Visits) -> Ints:
    finish = np.zeros(len(day.tasks))
    finish[visits.task] = visits.finish
    served = np.flatnonzero(crew_sizes(day, visits))
    return served[np.argsort(finish[served], kind="stable")]


def _run_starts(lengths: Ints) -> Ints:
    """Where each run begins, if runs of these lengths lie end to end."""
    return np.cumsum(lengths) - lengths
