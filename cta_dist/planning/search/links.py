"""Changing who goes where. Each change queues the stops whose times it may move."""

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.planning.search.index_sets import add
from cta_dist.planning.search.routes import EARLIEST_FIRST, Routes, enqueue, travel_time
from cta_dist.planning.search.rules.money import price_leg
from cta_dist.planning.search.rules.tables import Rules


@inline_kernel
def measure_leg(routes: Routes, rules: Rules | None, visit: int) -> None:
    """Note the travel to a visit from the one before."""
    own = routes.visits[visit]
    own["travel"] = travel_time(routes, own["route"], routes.visits[own["previous"]]["stop"], own["stop"])
    if rules is not None:
        price_leg(routes, rules, visit)


@kernel
def link(routes: Routes, rules: Rules | None, first: int, second: int) -> None:
    """Let the worker of visit `first` make visit `second` next."""
    before = routes.visits[first]
    after = routes.visits[second]
    before["next"] = second
    after["previous"] = first
    after["route"] = before["route"]
    measure_leg(routes, rules, second)
    add(routes.changed, before["stop"])
    add(routes.changed, after["stop"])
    enqueue(routes.to_retime, routes.stops, after["stop"], EARLIEST_FIRST)
    add(routes.to_bound, before["stop"])


@kernel
def join(routes: Routes, rules: Rules | None, task: int, after: int) -> None:
    """Add a member to `task`: the worker who comes from the visit `after`."""
    visit = _spare_visit(routes, task)
    following = routes.visits[after]["next"]
    routes.stops[task]["size"] += 1
    link(routes, rules, after, visit)
    link(routes, rules, visit, following)


@kernel
def leave(routes: Routes, rules: Rules | None, visit: int) -> None:
    """Take one member off its task. The crew's last visit takes its place in the array."""
    task = routes.visits[visit]["stop"]
    link(routes, rules, routes.visits[visit]["previous"], routes.visits[visit]["next"])
    routes.stops[task]["size"] -= 1
    last = _spare_visit(routes, task)
    if last != visit:
        link(routes, rules, routes.visits[last]["previous"], visit)
        link(routes, rules, visit, routes.visits[last]["next"])
    add(routes.changed, task)
    enqueue(routes.to_retime, routes.stops, task, EARLIEST_FIRST)


@kernel
def remove(routes: Routes, rules: Rules | None, task: int) -> None:
    while routes.stops[task]["size"]:
        leave(routes, rules, _spare_visit(routes, task) - 1)


@inline_kernel
def _spare_visit(routes: Routes, task: int) -> int:
    return routes.sites[task]["first_visit"] + routes.stops[task]["size"]
