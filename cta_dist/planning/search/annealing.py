"""The search's loop: change the routes, and keep the change or take it back by the Metropolis rule."""

import math
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Ints, Records
from cta_dist.planning.search.exchange import exchange_tails
from cta_dist.planning.search.index_sets import add, clear, count, index_set
from cta_dist.planning.search.rebuilding import list_open_tasks, recreate, ruin
from cta_dist.planning.search.routes import Routes, record
from cta_dist.planning.search.state import Search, draw, draw_below
from cta_dist.planning.search.timing import bound, settle

_EXCHANGES_PER_STEP = 8
_DRAWS_FOR_AN_OPEN_TASK = 2
_NO_CENTRE = -1
_NO_VARIETY = 0.0
_FULL_VARIETY = 1.0
_BONUS_GROWTH, _BONUS_DECAY = 0.1, 0.001  # shares of the reward and of the bonus, whenever a task is drawn


class Criterion(NamedTuple):
    """A change is judged by its reward, plus `bonus_weight` times its bonuses, less its costs."""

    temperature: float
    travel_cost: float
    waiting_cost: float  # of a member who waits for the rest of its crew
    bonus_weight: float


class Copy(NamedTuple):
    stops: Records
    visits: Records


class History(NamedTuple):
    accepted: Copy  # the routes before the present change
    best: Copy
    since_best: Ints  # an index set: the stops in which those two differ
    totals: Records  # one. Reward and travel count from the start of the search
    tolerance: float

    @classmethod
    def of(cls, routes: Routes, tolerance: float) -> "History":
        accepted, best = (Copy(routes.stops.copy(), routes.visits.copy()) for _ in range(2))
        totals = np.zeros(1, record("reward travel best_reward best_travel", "open_tasks"))
        totals["open_tasks"] = np.sum(routes.stops["size"] == 0)
        return cls(accepted, best, index_set(len(routes.stops)), totals, tolerance)


def construct(routes: Routes, search: Search, history: History, criterion: Criterion) -> None:
    """Insert each open task that fits into any route."""
    list_open_tasks(routes, search)
    recreate(routes, search, _NO_CENTRE, criterion.travel_cost, _NO_VARIETY)
    _keep_or_undo(routes, search, history, criterion, math.inf, True)


@kernel
def anneal(routes: Routes, search: Search, history: History, criterion: Criterion, steps: int) -> None:
    """In each step, ruin and recreate the routes near one task, and then try some exchanges of tails."""
    for _ in range(steps):
        allowance = _draw_allowance(search, criterion)
        centre = _next_centre(routes, search, history.totals[0]["open_tasks"])
        is_feasible = ruin(routes, search, centre)
        if is_feasible:
            recreate(routes, search, centre, criterion.travel_cost, _FULL_VARIETY)
        _keep_or_undo(routes, search, history, criterion, allowance, is_feasible)

        for _ in range(_EXCHANGES_PER_STEP):
            allowance = _draw_allowance(search, criterion)
            is_feasible = exchange_tails(routes, search, allowance / criterion.travel_cost)
            _keep_or_undo(routes, search, history, criterion, allowance, is_feasible)


@inline_kernel
def _draw_allowance(search: Search, criterion: Criterion) -> float:
    """Draw how much the next change may lose. Knowing that early lets an exchange give up early."""
    return -criterion.temperature * math.log(1.0 - draw(search))


@kernel
def _keep_or_undo(
    routes: Routes,
    search: Search,
    history: History,
    criterion: Criterion,
    allowance: float,
    is_feasible: bool,
) -> None:
    if not count(routes.changed):
        return
    if not (is_feasible and settle(routes) and _accept(routes, search, history, criterion, allowance)):
        _copy(routes.sites, routes.changed, history.accepted, Copy(routes.stops, routes.visits))
        clear(routes.to_retime)
        clear(routes.to_bound)
    clear(routes.changed)


@inline_kernel
def _next_centre(routes: Routes, search: Search, open_tasks: int) -> int:
    """The fewer tasks are open, the faster the bonus of each grows, until others make way for it."""
    task = draw_below(search, len(routes.terms))
    if routes.stops[task]["size"]:
        search.bonus[task] *= 1 - _BONUS_DECAY
    else:
        search.bonus[task] += _BONUS_GROWTH * routes.terms[task]["max_reward"] / open_tasks**2
    for _ in range(_DRAWS_FOR_AN_OPEN_TASK):
        task = draw_below(search, len(routes.terms)) if routes.stops[task]["size"] else task
    return task


@inline_kernel
def _accept(routes: Routes, search: Search, history: History, criterion: Criterion, allowance: float) -> bool:
    """Unless the change loses more than `allowance`."""
    gain = travel = waiting = bonus = 0.0
    newly_served, accepted, totals = 0, history.accepted, history.totals[0]
    for stop in routes.changed[: count(routes.changed)]:
        first, now, then = routes.sites[stop]["first_visit"], routes.stops[stop], accepted.stops[stop]
        gain += now["reward"] - then["reward"]
        change = min(now["size"], 1) - min(then["size"], 1)
        if change:
            newly_served, bonus = newly_served + change, bonus + change * search.bonus[stop]
        for member in range(max(now["size"], then["size"])):
            new, old = routes.visits[first + member], accepted.visits[first + member]
            is_new, is_old = member < now["size"], member < then["size"]
            travel += is_new * new["travel"] - is_old * old["travel"]
            waiting += is_new * new["waited"] - is_old * old["waited"]
    if (
        gain
        + criterion.bonus_weight * bonus
        - criterion.travel_cost * travel
        - criterion.waiting_cost * waiting
        < -allowance
    ):
        return False
    bound(routes)
    _copy(routes.sites, routes.changed, Copy(routes.stops, routes.visits), accepted)
    totals["reward"] += gain
    totals["travel"] += travel
    totals["open_tasks"] -= newly_served
    for stop in routes.changed[: count(routes.changed)]:
        add(history.since_best, stop)
    lead = totals["reward"] - totals["best_reward"]
    if lead > history.tolerance or (lead >= -history.tolerance and totals["travel"] < totals["best_travel"]):
        totals["best_reward"], totals["best_travel"] = totals["reward"], totals["travel"]
        _copy(routes.sites, history.since_best, accepted, history.best)
        clear(history.since_best)
    return True


@kernel
def _copy(sites: Records, stops: Ints, source: Copy, target: Copy) -> None:
    """`stops` is an index set."""
    for stop in stops[: count(stops)]:
        target.stops[stop] = source.stops[stop]
        first = sites[stop]["first_visit"]
        for visit in range(first, first + source.stops[stop]["size"]):
            target.visits[visit] = source.visits[visit]
