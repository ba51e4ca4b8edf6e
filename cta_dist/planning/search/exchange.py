"""Two workers each take over the rest of the other's route."""

import math

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.planning.search.routes import Routes, link, origin_of, travel_time
from cta_dist.planning.search.state import Search, draw, draw_below, draw_near


@kernel
def exchange_tails(routes: Routes, search: Search, most_travel: float) -> bool:
    """Only if that adds less than `most_travel`. Returns false if none is found, or a worker is unfit."""
    visits, task = routes.visits, draw_below(search, len(routes.terms))
    if not routes.stops[task]["size"]:
        return False
    first, other = _some_visit(routes, search, task), draw_near(search, search.near_tasks[task])
    first = visits[first]["previous"] if draw(search) < 0.7 else first
    if routes.stops[other]["size"] and draw(search) < 0.7:
        route = visits[_some_visit(routes, search, other)]["route"]
    else:
        route = draw_near(search, search.near_routes[task])
    second = origin_of(routes, route)
    while route != visits[first]["route"] and second != origin_of(routes, route) + 1:
        added = _added_travel(routes, first, second) + _added_travel(routes, second, first)
        if added < most_travel and draw(search) < 0.8:
            first_tail, second_tail = visits[first]["next"], visits[second]["next"]
            return _take_over(routes, search, first, second_tail) and _take_over(
                routes, search, second, first_tail
            )
        second = visits[second]["next"]
    return False


@inline_kernel
def _some_visit(routes: Routes, search: Search, task: int) -> int:
    return routes.sites[task]["first_visit"] + draw_below(search, routes.stops[task]["size"])


@inline_kernel
def _added_travel(routes: Routes, own: int, other: int) -> float:
    """If the worker of `own` went on to the visit after `other`; infinite if it would be too late."""
    origin, following = routes.visits[own], routes.visits[routes.visits[other]["next"]]
    departure, later = routes.stops[origin["stop"]]["finish"], routes.stops[following["stop"]]
    if departure >= later["finish"]:  # or two tasks might wait for each other
        return math.inf
    travel = travel_time(routes, origin["route"], origin["stop"], following["stop"])
    is_in_time = departure + travel + following["worked"] <= later["latest"]
    return travel - following["travel"] if is_in_time else math.inf


@kernel
def _take_over(routes: Routes, search: Search, visit: int, tail: int) -> bool:
    visits, route = routes.visits, routes.visits[visit]["route"]
    while visits[tail]["stop"] < len(routes.terms):
        if not search.allowed[visits[tail]["stop"], route]:
            return False
        link(routes, visit, tail)
        visit = tail
        tail = visits[visit]["next"]
    link(routes, visit, origin_of(routes, route) + 1)
    return True
