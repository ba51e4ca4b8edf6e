"""Inserting one task: finding the gaps in the routes that could hold it, and giving it a crew from those."""

import math

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Ints
from cta_dist.planning.search.crews import choose_crew
from cta_dist.planning.search.index_sets import count
from cta_dist.planning.search.routes import Routes, join, origin_of, remove, travel_time
from cta_dist.planning.search.state import Search, draw
from cta_dist.planning.search.timing import bound, retime


@kernel
def insert(routes: Routes, search: Search, task: int, candidates: Ints) -> None:
    """Give `task` a crew from the index set of routes `candidates`, if that raises the reward."""
    bound(routes)
    found = _find_gaps(routes, search, task, candidates)
    size = choose_crew(routes, search, task, found) if found >= routes.terms[task]["min_crew"] else 0
    if not size:
        return
    routes.stops[task]["finish"] = routes.stops[task]["latest"] = -math.inf  # so that it is retimed first
    for gap in search.best_crew[:size]:
        join(routes, task, search.gaps[gap]["visit"])
    gain, is_feasible = retime(routes)
    if not (is_feasible and gain > 0):
        remove(routes, task)
        retime(routes)


@inline_kernel
def _find_gaps(routes: Routes, search: Search, task: int, candidates: Ints) -> int:
    site, weights, found = routes.sites[task], search.weights[0], 0
    shortest, publish, cutoff = site["shortest"], site["publish"], site["cutoff"]
    for route in candidates[: count(candidates)]:
        if not search.allowed[task, route]:
            continue
        visit = origin_of(routes, route)
        last = visit + 1
        while visit != last:
            previous, visit = visit, routes.visits[visit]["next"]
            origin, following = routes.visits[previous]["stop"], routes.visits[visit]
            departure, later = routes.stops[origin]["finish"], routes.stops[following["stop"]]
            if departure + shortest > cutoff:
                break
            latest = _latest_arrival(routes, visit)
            if max(departure, publish) + shortest > latest:
                continue
            inward = travel_time(routes, route, origin, task)
            start = max(departure + inward, publish)
            if start + shortest > min(latest, cutoff):
                continue
            onward = travel_time(routes, route, task, following["stop"])
            if start + shortest > latest - onward or draw(search) < weights["blink"]:
                continue
            gap, found = search.gaps[found], found + 1
            gap["visit"], gap["before"], gap["after"] = previous, departure, later["finish"]
            gap["arrival"], gap["start"], gap["latest"] = (
                departure + inward,
                start,
                min(latest - onward, cutoff),
            )
            gap["free"], gap["loss_rate"] = (
                later["free"] - following["worked"] - onward,
                later["loss_rate"] / later["size"],
            )
            gap["detour"], gap["bias"] = inward + onward - following["travel"], 0.0
            if weights["bias"]:
                gap["bias"] = weights["bias"] * routes.terms[task]["max_reward"] * (draw(search) - 0.3)
    return found


@inline_kernel
def _latest_arrival(routes: Routes, visit: int) -> float:
    """If only this member is delayed. Unless all must wait for it, the others make up part of its work."""
    own = routes.visits[visit]
    stop = routes.stops[own["stop"]]
    latest = stop["latest"] - own["worked"]
    if stop["size"] > 1 and stop["size"] > routes.terms[own["stop"]]["min_crew"]:
        return min(latest + (stop["size"] - 1) * (stop["latest"] - stop["finish"]), stop["latest"])
    return latest
