"""The times that follow from routes: each task as early as it can be, and how late it could be."""

import math

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Ints
from cta_dist.model.reward import admit, duration_of, reward_at
from cta_dist.planning.search.index_sets import add, clear, count, pop
from cta_dist.planning.search.routes import (
    EARLIEST_FIRST,
    LATEST_FIRST,
    Routes,
    enqueue,
    leave,
    travel_time,
    visits_of,
)

IDLE_SHARE = 1e-9  # of a task's shortest duration; a member who works no longer is too late
_NEGLIGIBLE = 0.02  # of the same; a bound that moves less is not passed on


@inline_kernel
def note_start(routes: Routes, size: int, start: float) -> None:
    """Add to the first `size` of `routes.starts`, which rise."""
    while size and routes.starts[size - 1] > start:
        routes.starts[size] = routes.starts[size - 1]
        size -= 1
    routes.starts[size] = start


@inline_kernel
def finish_of(routes: Routes, task: int, size: int) -> float:
    """Return the finish with members who can start at the first `size` of `routes.starts`."""
    terms = routes.terms[task]
    effort = terms["workload"]
    counted = 0
    for member in range(size):
        effort, counted = admit(terms, effort, counted, routes.starts[member])
    return duration_of(terms, effort, counted)


@inline_kernel
def arrival_at(routes: Routes, visit: int) -> float:
    own = routes.visits[visit]
    return routes.stops[routes.visits[own["previous"]]["stop"]]["finish"] + own["travel"]


@kernel
def time_all(routes: Routes, served: Ints) -> None:
    """Time new routes, whose `served` tasks are listed each after all that it waits for."""
    for stop in range(len(routes.stops)):
        for visit in visits_of(routes, stop):
            own = routes.visits[visit]
            if stop < len(routes.terms) or (stop - len(routes.terms)) % 2:
                previous_stop = routes.visits[own["previous"]]["stop"]
                own["travel"] = travel_time(routes, own["route"], previous_stop, stop)
    for task in served:
        _retime_task(routes, task)
        clear(routes.to_retime)
    for task in served[::-1]:
        _bound_task(routes, task)
    clear(routes.to_bound)
    clear(routes.changed)


@kernel
def retime(routes: Routes) -> tuple[float, bool]:
    """Pass changes on to later stops. Returns the change in reward, and whether all are in time."""
    gain = 0.0
    is_feasible = True
    while count(routes.to_retime):
        stop = pop(routes.to_retime)
        own = routes.stops[stop]
        site = routes.sites[stop]
        if stop >= len(routes.terms):
            is_feasible &= arrival_at(routes, site["first_visit"]) <= site["cutoff"]
        else:
            gain -= own["reward"]
            _retime_task(routes, stop)
            gain += own["reward"]
            is_feasible &= not own["size"] or own["finish"] <= site["cutoff"]
    return gain, is_feasible


@kernel
def _retime_task(routes: Routes, task: int) -> None:
    """Work out a task's finish and reward from its members' arrivals, and queue the stops that it moves."""
    own = routes.stops[task]
    terms = routes.terms[task]
    publish = routes.sites[task]["publish"]
    add(routes.changed, task)
    if not own["size"]:
        own["reward"] = 0.0
        return
    for size, visit in enumerate(visits_of(routes, task)):
        note_start(routes, size, max(publish, arrival_at(routes, visit)))
    finish = finish_of(routes, task, own["size"])
    own["reward"] = reward_at(terms, finish)
    gathered = routes.starts[terms["min_crew"] - 1]
    finish = max(finish, routes.starts[own["size"] - 1])  # until one who comes too late is released
    has_moved = finish != own["finish"]
    own["finish"] = finish
    for visit in visits_of(routes, task):
        member = routes.visits[visit]
        arrival = arrival_at(routes, visit)
        worked = finish - max(gathered, arrival)
        if abs(worked - member["worked"]) > _NEGLIGIBLE * routes.sites[task]["shortest"]:
            add(routes.to_bound, routes.visits[member["previous"]]["stop"])
        member["worked"] = worked
        member["waited"] = max(0.0, gathered - max(publish, arrival))
        if has_moved:
            enqueue(routes.to_retime, routes.stops, routes.visits[member["next"]]["stop"], EARLIEST_FIRST)
    if has_moved and terms["penalty_rate"] and max(finish, own["free"]) > terms["expected"]:
        add(routes.to_bound, task)


@kernel
def settle(routes: Routes) -> bool:
    """Retime, and release members who do no work. Returns whether all are in time."""
    while retime(routes)[1]:
        for stop in routes.changed[: count(routes.changed)]:
            if stop < len(routes.terms) and routes.stops[stop]["size"] > routes.terms[stop]["min_crew"]:
                for visit in visits_of(routes, stop):
                    if routes.visits[visit]["worked"] <= IDLE_SHARE * routes.sites[stop]["shortest"]:
                        leave(routes, visit)
                        break
        if not count(routes.to_retime):
            return True
    return False


@kernel
def bound(routes: Routes) -> None:
    """Pass changes back to `latest`, `free` and `loss_rate` of earlier stops, which only guide the search."""
    queue = routes.to_bound
    unsorted = count(queue)
    clear(queue)
    for at in range(unsorted):
        enqueue(queue, routes.stops, queue[at], LATEST_FIRST)
    while count(queue):
        task = pop(queue)
        if task < len(routes.terms) and routes.stops[task]["size"] and _bound_task(routes, task):
            for visit in visits_of(routes, task):
                previous = routes.visits[routes.visits[visit]["previous"]]
                enqueue(queue, routes.stops, previous["stop"], LATEST_FIRST)


@kernel
def _bound_task(routes: Routes, task: int) -> bool:
    """Work out a task's bounds from its members' next stops, and return whether they moved much."""
    own = routes.stops[task]
    terms = routes.terms[task]
    latest = routes.sites[task]["cutoff"]
    free = max(terms["expected"], own["finish"]) if terms["penalty_rate"] else math.inf
    rate = terms["penalty_rate"]
    for visit in visits_of(routes, task):
        following = routes.visits[routes.visits[visit]["next"]]
        later = routes.stops[following["stop"]]
        lead = following["travel"] + following["worked"]
        latest = min(latest, later["latest"] - lead)
        if later["loss_rate"] and later["free"] - lead < free:
            free = later["free"] - lead
            rate = later["loss_rate"] / later["size"]
    negligible = _NEGLIGIBLE * routes.sites[task]["shortest"]
    has_moved = abs(latest - own["latest"]) > negligible or abs(free - own["free"]) > negligible
    own["latest"] = latest
    own["free"] = free
    own["loss_rate"] = rate
    add(routes.changed, task)
    return has_moved
