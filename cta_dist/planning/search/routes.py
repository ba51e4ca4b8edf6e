"""Routes as linked visits. Changing a link queues the stops whose times `timing` must bring up to date.

A stop is a task, or the origin or the destination of a route. Tasks come first, then each route's two ends.
A stop has a fixed range of visits, of which the first `size` are in use.
"""

import math
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Floats, Ints, Records
from cta_dist.model.instance import EARTH_RADIUS_KM
from cta_dist.planning.search.index_sets import add, count

ANYWHERE = -1  # the place of a destination that is none
PLANE, GLOBE, ROADS = range(3)
EARLIEST_FIRST = -1.0  # the orders in which a queue can pop its stops, by their finish
LATEST_FIRST = 1.0
_SERIES_LIMIT = 3e-3  # of the arcsine; about 40 km


def record(floats: str, integers: str) -> np.dtype:
    """Make a type of record from the names of its fields, which spaces separate."""
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


# `cutoff` is the last finish that earns anything, and `shortest` the duration with the largest crew.
SITE = record("x y z publish cutoff shortest", "place first_visit largest_crew")
# A finish up to `latest` keeps all later stops feasible. One up to `free` loses no reward, and after that
# about `loss_rate` is lost in each unit of time.
STOP = record("finish reward latest free loss_rate", "size")
VISIT = record("travel waited worked", "stop route previous next")  # `travel` is from the previous visit


class Routes(NamedTuple):
    terms: Records  # by task
    sites: Records  # by stop, as is the next
    stops: Records
    visits: Records
    speed: Floats  # by route
    metric: int
    road_times: Floats  # from place to place
    to_retime: Ints  # index sets of stops; this and the next are queues in order of finish
    to_bound: Ints
    changed: Ints
    starts: Floats  # scratch space for one crew


@inline_kernel
def origin_of(routes: Routes, route: int) -> int:
    """The first visit of a route. The one after it in the array is the last."""
    return routes.sites[len(routes.terms) + 2 * route]["first_visit"]


@inline_kernel
def visits_of(routes: Routes, stop: int) -> range:
    first = routes.sites[stop]["first_visit"]
    return range(first, first + routes.stops[stop]["size"])


@inline_kernel
def _spare_visit(routes: Routes, task: int) -> int:
    return routes.sites[task]["first_visit"] + routes.stops[task]["size"]


@inline_kernel
def travel_time(routes: Routes, route: int, origin: int, destination: int) -> float:
    start = routes.sites[origin]
    end = routes.sites[destination]
    if end["place"] == ANYWHERE:
        return 0.0
    if routes.metric == ROADS:
        return routes.road_times[start["place"], end["place"]]
    east = start["x"] - end["x"]
    north = start["y"] - end["y"]
    up = start["z"] - end["z"]
    distance = math.sqrt(east * east + north * north + up * up)
    if routes.metric == GLOBE:
        distance = 2 * EARTH_RADIUS_KM * _arcsine(distance / 2)
    return distance / routes.speed[route]


@inline_kernel
def _arcsine(x: float) -> float:
    """Within a city, a few terms of the series are as exact and much quicker."""
    square = x * x
    return x + x * square * (1 / 6 + square * 3 / 40) if x < _SERIES_LIMIT else math.asin(min(x, 1.0))


@inline_kernel
def enqueue(queue: Ints, stops: Records, stop: int, order: float) -> None:
    """Add a stop to a queue that pops `EARLIEST_FIRST` or `LATEST_FIRST`."""
    if add(queue, stop):
        key = order * stops[stop]["finish"]
        at = count(queue) - 1
        while at and order * stops[queue[at - 1]]["finish"] > key:
            queue[at] = queue[at - 1]
            at -= 1
        queue[at] = stop


@kernel
def link(routes: Routes, first: int, second: int) -> None:
    """Let the worker of visit `first` make visit `second` next."""
    before = routes.visits[first]
    after = routes.visits[second]
    before["next"] = second
    after["previous"] = first
    after["route"] = before["route"]
    after["travel"] = travel_time(routes, before["route"], before["stop"], after["stop"])
    add(routes.changed, before["stop"])
    add(routes.changed, after["stop"])
    enqueue(routes.to_retime, routes.stops, after["stop"], EARLIEST_FIRST)
    add(routes.to_bound, before["stop"])


@kernel
def join(routes: Routes, task: int, after: int) -> None:
    """Add a member to `task`: the worker who comes from the visit `after`."""
    visit = _spare_visit(routes, task)
    following = routes.visits[after]["next"]
    routes.stops[task]["size"] += 1
    link(routes, after, visit)
    link(routes, visit, following)


@kernel
def leave(routes: Routes, visit: int) -> None:
    """Take one member off its task. The crew's last visit takes its place in the array."""
    task = routes.visits[visit]["stop"]
    link(routes, routes.visits[visit]["previous"], routes.visits[visit]["next"])
    routes.stops[task]["size"] -= 1
    last = _spare_visit(routes, task)
    if last != visit:
        link(routes, routes.visits[last]["previous"], visit)
        link(routes, visit, routes.visits[last]["next"])
    add(routes.changed, task)
    enqueue(routes.to_retime, routes.stops, task, EARLIEST_FIRST)


@kernel
def remove(routes: Routes, task: int) -> None:
    while routes.stops[task]["size"]:
        leave(routes, _spare_visit(routes, task) - 1)
