"""How late each task could finish: `latest`, `free` and `loss_rate`. These only guide the search."""

import math

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.planning.search.index_sets import add, clear, count, pop
from cta_dist.planning.search.routes import LATEST_FIRST, Routes, enqueue, visits_of
from cta_dist.planning.search.rules.breaks import break_between
from cta_dist.planning.search.rules.tables import Rules
from cta_dist.planning.search.rules.ties import ties_of
from cta_dist.planning.search.rules.windows import previous_closing
from cta_dist.planning.search.timing import NEGLIGIBLE


@kernel
def bound(routes: Routes, rules: Rules | None) -> None:
    """Pass changes back to the bounds of earlier stops."""
    queue = routes.to_bound
    unsorted = count(queue)
    clear(queue)
    for at in range(unsorted):
        enqueue(queue, routes.stops, queue[at], LATEST_FIRST)
    while count(queue):
        task = pop(queue)
        if task < len(routes.terms) and routes.stops[task]["size"] and bound_task(routes, rules, task):
            for visit in visits_of(routes, task):
                previous = routes.visits[routes.visits[visit]["previous"]]
                enqueue(queue, routes.stops, previous["stop"], LATEST_FIRST)
            if rules is not None:
                for at in ties_of(rules, task):
                    other = rules.ties[at]["other"]
                    if routes.stops[other]["finish"] < routes.stops[task]["finish"]:
                        enqueue(queue, routes.stops, other, LATEST_FIRST)


@kernel
def bound_task(routes: Routes, rules: Rules | None, task: int) -> bool:
    """Work out a task's bounds from the stops that wait for it, and return whether they moved much."""
    own = routes.stops[task]
    terms = routes.terms[task]
    old_latest = own["latest"]
    old_free = own["free"]
    negligible = NEGLIGIBLE * routes.sites[task]["shortest"]
    own["latest"] = routes.sites[task]["cutoff"]
    own["free"] = max(terms["expected"], own["finish"]) if terms["penalty_rate"] else math.inf
    own["loss_rate"] = terms["penalty_rate"]
    for visit in visits_of(routes, task):
        following = routes.visits[routes.visits[visit]["next"]]
        later = routes.stops[following["stop"]]
        lead = following["travel"] + following["worked"]
        if rules is not None:
            end = later["start"] + following["worked"]
            lead += break_between(routes, rules, following["route"], own["finish"], end)
        _tighten(own, later, lead, negligible)
    if rules is not None:
        for at in ties_of(rules, task):
            tie = rules.ties[at]
            later = routes.stops[tie["other"]]
            # Bounds pass only to earlier finishes, or they might go round in a circle.
            if not tie["is_later"] and later["size"] and later["finish"] > own["finish"]:
                _tighten(own, later, tie["min_gap"] + later["finish"] - later["start"], negligible)
        if own["size"] == terms["min_crew"]:
            duration = own["finish"] - own["start"]
            own["latest"] = previous_closing(rules, task, own["latest"] - duration) + duration
    add(routes.changed, task)
    return abs(own["latest"] - old_latest) > negligible or abs(own["free"] - old_free) > negligible


@inline_kernel
def _tighten(own: np.void, later: np.void, lead: float, negligible: float) -> None:
    """Bound a stop by one that finishes at least `lead` after it."""
    own["latest"] = min(own["latest"], later["latest"] - lead)
    if not later["loss_rate"]:
        return
    free = later["free"] - lead
    if free < own["free"] - negligible:
        own["loss_rate"] = 0.0
    if free <= own["free"] + negligible:
        own["free"] = min(own["free"], free)
        own["loss_rate"] += later["loss_rate"] / later["size"]
