"""`max_tasks` and `max_duration`. A shift that would last too long is held back at its origin."""

import math

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.planning.search.index_sets import add
from cta_dist.planning.search.routes import Routes, origin_of, origin_stop, release
from cta_dist.planning.search.rules.tables import Rules

_ROUNDING = 1e-9  # relative


@inline_kernel
def spare_tasks(routes: Routes, rules: Rules, route: int) -> float:
    """Return how many more tasks the shift of a route may take."""
    most = rules.shifts[route]["max_tasks"]
    return most if most == math.inf else most - _count_tasks(routes, rules, route)


@kernel
def _count_tasks(routes: Routes, rules: Rules, route: int) -> int:
    number = rules.shifts[route]["number"]
    while route and rules.shifts[route - 1]["number"] == number:
        route -= 1
    tasks = 0
    while route < len(rules.shifts) and rules.shifts[route]["number"] == number:
        origin = origin_of(routes, route)
        visit = routes.visits[origin]["next"]
        while visit != origin + 1:
            tasks += 1
            visit = routes.visits[visit]["next"]
        route += 1
    return tasks


@inline_kernel
def spare_time(routes: Routes, rules: Rules, route: int) -> float:
    """Return how much more travel and work a route could hold, if its worker never had to wait."""
    spare = rules.shifts[route]["max_duration"] * (1 + _ROUNDING)
    visit = origin_of(routes, route)
    last = visit + 1
    while visit != last and spare < math.inf:
        visit = routes.visits[visit]["next"]
        own = routes.visits[visit]
        spare -= own["travel"] + min(own["worked"], routes.sites[own["stop"]]["shortest"])
    return spare


@inline_kernel
def least_departure(routes: Routes, rules: Rules, route: int) -> float:
    end = routes.stops[origin_stop(routes, route) + 1]["start"]
    return end - rules.shifts[route]["max_duration"]


@inline_kernel
def note_end(routes: Routes, rules: Rules, route: int, end: float) -> None:
    """Record when a route ends, and queue its origin. If it ends earlier than before, let go of that."""
    origin = origin_stop(routes, route)
    destination = routes.stops[origin + 1]
    if rules.shifts[route]["max_duration"] < math.inf:
        if end < destination["start"]:
            release(routes, origin)
        add(routes.to_hold, origin)
    destination["start"] = end
    add(routes.changed, origin + 1)
