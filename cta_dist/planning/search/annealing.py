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
_BONUS_GROWTH = 0.1  # a share of the reward, whenever an open task is drawn
_BONUS_DECAY = 0.001  # a share of the bonus, whenever a served task is drawn
_NO_CENTRE = -1
_NO_VARIETY = 0.0
_FULL_VARIETY = 1.0


class Criterion(NamedTuple):
    """A change is judged by its reward, plus `bonus_weight` times its bonuses, less its costs."""

    temperature: float
    travel_cost: float
    waiting_cost: float  # of a member who waits for the rest of its crew
    bonus_weight: float


class Copy(NamedTuple):
    """The part of the routes that a search changes."""

    stops: Records
    visits: Records


class History(NamedTuple):
    """The routes that the search can go back to."""

    accepted: Copy  # the routes before the present change
    best: Copy
    since_best: Ints  # an index set: the stops in which those two differ
    totals: Records  # one. Reward and travel count from the start of the search
    tolerance: float

    @classmethod
    def of(cls, routes: Routes, tolerance: float) -> "History":
        accepted = Copy(routes.stops.copy(), routes.visits.copy())
        best = Copy(routes.stops.copy(), routes.visits.copy())
        totals = np.zeros(1, record("reward travel best_reward best_travel", "open_tasks"))
        totals["open_tasks"] = np.sum(routes.stops["size"] == 0)
        return cls(accepted, best, index_set(len(routes.stops)), totals, tolerance)


class _Change(NamedTuple):
    """By how much the present routes exceed the accepted ones."""

    reward: float
    bonus: float
    travel: float
    waiting: float
    served_tasks: int


def construct(routes: Routes, search: Search, history: History, criterion: Criterion) -> None:
    """Insert each open task that fits into any route."""
    _search(routes, search, history, criterion, constructs=True, steps=0)


def anneal(routes: Routes, search: Search, history: History, criterion: Criterion, steps: int) -> None:
    """In each step, ruin and recreate the routes near one task, and then try some exchanges of tails."""
    _search(routes, search, history, criterion, constructs=False, steps=steps)


@kernel
def _search(
    routes: Routes, search: Search, history: History, criterion: Criterion, constructs: bool, steps: int
) -> None:
    """Both jobs share a kernel, since each one that Python calls gets its own copy of all that it uses."""
    if constructs:
        list_open_tasks(routes, search)
        recreate(routes, search, _NO_CENTRE, criterion.travel_cost, _NO_VARIETY)
        _keep_or_undo(routes, search, history, criterion, math.inf, is_feasible=True)

    for _ in range(steps):
        allowance = _draw_allowance(search, criterion)
        centre = _draw_centre(routes, search, history.totals[0]["open_tasks"])
        is_feasible = ruin(routes, search, centre)
        if is_feasible:
            recreate(routes, search, centre, criterion.travel_cost, _FULL_VARIETY)
        _keep_or_undo(routes, search, history, criterion, allowance, is_feasible)

        for _ in range(_EXCHANGES_PER_STEP):
            allowance = _draw_allowance(search, criterion)
            is_feasible = exchange_tails(routes, search, allowance / criterion.travel_cost)
            if count(routes.changed):  # most attempts find no exchange
                _keep_or_undo(routes, search, history, criterion, allowance, is_feasible)


@inline_kernel
def _draw_allowance(search: Search, criterion: Criterion) -> float:
    """Draw how much the next change may lose. Knowing that beforehand lets an exchange give up early."""
    return -criterion.temperature * math.log(1.0 - draw(search))


@inline_kernel
def _draw_centre(routes: Routes, search: Search, open_tasks: int) -> int:
    """Draw the task to ruin the routes around, by preference an open one, and update one task's bonus.

    The fewer tasks are open, the faster the bonus of each grows, until others make way for it.
    """
    task = draw_below(search, len(routes.terms))
    if routes.stops[task]["size"]:
        search.bonus[task] *= 1 - _BONUS_DECAY
    else:
        search.bonus[task] += _BONUS_GROWTH * routes.terms[task]["max_reward"] / open_tasks**2
    for _ in range(_DRAWS_FOR_AN_OPEN_TASK):
        if routes.stops[task]["size"]:
            task = draw_below(search, len(routes.terms))
    return task


@kernel
def _keep_or_undo(
    routes: Routes,
    search: Search,
    history: History,
    criterion: Criterion,
    allowance: float,
    is_feasible: bool,
) -> None:
    """Keep the present change, unless it breaks a rule or loses more than `allowance`."""
    if not count(routes.changed):
        return
    present = Copy(routes.stops, routes.visits)
    if is_feasible and settle(routes):
        change = _measure(routes, search, history.accepted)
        gain = change.reward + criterion.bonus_weight * change.bonus
        gain -= criterion.travel_cost * change.travel
        gain -= criterion.waiting_cost * change.waiting
        if not gain < -allowance:
            bound(routes)
            _copy(routes.sites, routes.changed, present, history.accepted)
            _record(history, routes.sites, routes.changed, change)
            clear(routes.changed)
            return
    _copy(routes.sites, routes.changed, history.accepted, present)
    clear(routes.to_retime)
    clear(routes.to_bound)
    clear(routes.changed)


@inline_kernel
def _measure(routes: Routes, search: Search, accepted: Copy) -> _Change:
    """Sum the differences from the accepted routes over the changed stops."""
    reward = bonus = travel = waiting = 0.0
    served_tasks = 0
    for stop in routes.changed[: count(routes.changed)]:
        now = routes.stops[stop]
        then = accepted.stops[stop]
        reward += now["reward"] - then["reward"]
        newly_served = min(now["size"], 1) - min(then["size"], 1)
        if newly_served:
            served_tasks += newly_served
            bonus += newly_served * search.bonus[stop]
        first = routes.sites[stop]["first_visit"]
        for member in range(max(now["size"], then["size"])):
            new = routes.visits[first + member]
            old = accepted.visits[first + member]
            is_new = member < now["size"]
            is_old = member < then["size"]
            travel += is_new * new["travel"] - is_old * old["travel"]
            waiting += is_new * new["waited"] - is_old * old["waited"]
    return _Change(reward, bonus, travel, waiting, served_tasks)


@inline_kernel
def _record(history: History, sites: Records, changed: Ints, change: _Change) -> None:
    """Add an accepted change to the totals, and keep the routes if they are the best so far."""
    totals = history.totals[0]
    totals["reward"] += change.reward
    totals["travel"] += change.travel
    totals["open_tasks"] -= change.served_tasks
    for stop in changed[: count(changed)]:
        add(history.since_best, stop)
    lead = totals["reward"] - totals["best_reward"]
    is_shorter = totals["travel"] < totals["best_travel"]
    if lead > history.tolerance or (lead >= -history.tolerance and is_shorter):
        totals["best_reward"] = totals["reward"]
        totals["best_travel"] = totals["travel"]
        _copy(sites, history.since_best, history.accepted, history.best)
        clear(history.since_best)


@kernel
def _copy(sites: Records, stops: Ints, source: Copy, target: Copy) -> None:
    """Copy the stops of the index set `stops`, with their visits."""
    for stop in stops[: count(stops)]:
        target.stops[stop] = source.stops[stop]
        first = sites[stop]["first_visit"]
        for visit in range(first, first + source.stops[stop]["size"]):
            target.visits[visit] = source.visits[visit]
