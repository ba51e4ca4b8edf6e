"""A break, which splits neither a journey nor a task.

Each route has a moment when its break falls due, which the search moves. The break comes just before the
first journey or task that would end after that moment. So it has been taken exactly if the time is later.
"""

from cta_dist.kernels.compiled import inline_kernel
from cta_dist.planning.search.index_sets import add
from cta_dist.planning.search.routes import EARLIEST_FIRST, Routes, enqueue, origin_of, origin_stop
from cta_dist.planning.search.rules.tables import Rules

_FIXED = 1e-6  # a break that can move by no more than this share of its length stays
_SHARE_AT_EACH_END = 0.25  # of the moments drawn


@inline_kernel
def due_at(routes: Routes, route: int) -> float:
    return routes.stops[origin_stop(routes, route)]["break_due"]


@inline_kernel
def arrival_with_break(routes: Routes, rules: Rules, route: int, stop: int, travel: float) -> float:
    """Return the end of a journey from `stop`, with the break before it if that is due."""
    shift = rules.shifts[route]
    departure = routes.stops[stop]["finish"]
    due = due_at(routes, route)
    if departure + travel <= due:
        return departure + travel
    if stop >= len(routes.terms):  # a worker who is held back at its origin can rest meanwhile
        return max(departure, shift["break_from"] + shift["break_length"]) + travel
    return ready_after_break(routes, rules, route, departure, departure + travel) + travel


@inline_kernel
def ready_after_break(routes: Routes, rules: Rules, route: int, free_from: float, end: float) -> float:
    """Return when a worker is ready for something that would last until `end`."""
    shift = rules.shifts[route]
    if free_from <= due_at(routes, route) < end:
        return max(free_from, shift["break_from"]) + shift["break_length"]
    return free_from


@inline_kernel
def break_between(routes: Routes, rules: Rules, route: int, first: float, last: float) -> float:
    """Return the length of the break if it falls due between two moments; negated, if they are reversed."""
    due = due_at(routes, route)
    return rules.shifts[route]["break_length"] * (int(first <= due) - int(last <= due))


@inline_kernel
def move_break(routes: Routes, rules: Rules, route: int, chance: float) -> None:
    """Let the break fall due at another moment of its range, which a uniform number picks."""
    shift = rules.shifts[route]
    if shift["break_by"] - shift["break_from"] <= _FIXED * shift["break_length"]:
        return
    share = min(max((chance - _SHARE_AT_EACH_END) / (1 - 2 * _SHARE_AT_EACH_END), 0.0), 1.0)
    origin = origin_stop(routes, route)
    routes.stops[origin]["break_due"] = shift["break_by"] - share * (shift["break_by"] - shift["break_from"])
    add(routes.changed, origin)
    visit = origin_of(routes, route)
    while routes.visits[visit]["stop"] != origin + 1:
        visit = routes.visits[visit]["next"]
        enqueue(routes.to_retime, routes.stops, routes.visits[visit]["stop"], EARLIEST_FIRST)
        add(routes.to_bound, routes.visits[visit]["stop"])
