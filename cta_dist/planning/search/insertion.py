"""Inserting one task: finding the gaps in the routes that could hold it, and giving it a crew from those."""

import math

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Ints
from cta_dist.planning.search.crews import choose_crew
from cta_dist.planning.search.index_sets import count
from cta_dist.planning.search.routes import Routes, join, origin_of, remove, travel_time
from cta_dist.planning.search.state import Search, draw
from cta_dist.planning.search.timing import bound, retime

_FAVOURED_SHARE = 0.3  # of the gaps, in a biased step: their bias is negative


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
    """List in `search.gaps` where the routes `candidates` have room for `task`, and return how many."""
    weights = search.weights[0]
    shortest = routes.sites[task]["shortest"]
    publish = routes.sites[task]["publish"]
    cutoff = routes.sites[task]["cutoff"]
    found = 0
    for route in candidates[: count(candidates)]:
        if not search.allowed[task, route]:
            continue
        visit = origin_of(routes, route)
        last = visit + 1
        while visit != last:
            previous = visit
            visit = routes.visits[previous]["next"]
            origin = routes.visits[previous]["stop"]
            following = routes.visits[visit]
            departure = routes.stops[origin]["finish"]
            # The tests go from cheap to dear: most gaps fail before any travel time is worked out.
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

            later = routes.stops[following["stop"]]
            gap = search.gaps[found]
            gap["visit"] = previous
            gap["before"] = departure
            gap["after"] = later["finish"]
            gap["arrival"] = departure + inward
            gap["start"] = start
            gap["latest"] = min(latest - onward, cutoff)
            gap["free"] = later["free"] - following["worked"] - onward
            gap["loss_rate"] = later["loss_rate"] / later["size"]
            gap["detour"] = inward + onward - following["travel"]
            gap["bias"] = 0.0
            if weights["bias"]:
                spread = weights["bias"] * routes.terms[task]["max_reward"]
                gap["bias"] = spread * (draw(search) - _FAVOURED_SHARE)
            found += 1
    return found


@inline_kernel
def _latest_arrival(routes: Routes, visit: int) -> float:
    """Return how late this member may come if the rest of its crew keep their times.

    Unless all must wait for it, the others make up part of its work.
    """
    own = routes.visits[visit]
    stop = routes.stops[own["stop"]]
    latest = stop["latest"] - own["worked"]
    if stop["size"] > 1 and stop["size"] > routes.terms[own["stop"]]["min_crew"]:
        return min(latest + (stop["size"] - 1) * (stop["latest"] - stop["finish"]), stop["latest"])
    return latest
