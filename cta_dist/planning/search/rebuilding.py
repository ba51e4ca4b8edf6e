"""Ruin and recreate: remove some tasks, and insert them and others again."""

import math

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.planning.search.index_sets import add, clear, count, holds
from cta_dist.planning.search.insertion import insert
from cta_dist.planning.search.routes import Routes, remove, visits_of
from cta_dist.planning.search.state import Search, draw, draw_below, draw_near
from cta_dist.planning.search.timing import retime

_MOST_REMOVED = 10.0  # tasks, of which each counts as the root of its crew's size
_LONGEST_STRING, _SPARED_SHARE = 4, 0.12
_DRAWS_OF_OPEN_TASKS = 16
_CANDIDATE_ROUTES = 16  # and one more for each member of the largest crew
_PRICE, _PRICE_SPREAD = 2.0, 2.0  # of time in an insertion, against its cost in the search; in logarithms
_WAITING_SHARE = 0.2  # at most
_MOST_BLINK = 0.5
_BIASED_STEPS = 2.0  # of each so many steps as there are tasks
_BONUS_WEIGHT = 2.0  # in the order of insertion


@inline_kernel
def ruin(routes: Routes, search: Search, centre: int) -> bool:
    """Remove short strings of tasks near `centre`, and list them and some open tasks as pending.

    Returns false if the routes are then infeasible, as they may be on roads.
    """
    clear(search.pending)
    clear(search.opened)
    wanted, longest = _MOST_REMOVED * draw(search), 1 + draw_below(search, _LONGEST_STRING)
    moment, span = math.nan, search.duration if draw(search) < 0.7 else math.inf
    for task in search.near_tasks[centre]:
        stop = routes.stops[task]
        if wanted < 0:
            break
        if stop["size"] and not abs(stop["finish"] - moment) > span and draw(search) >= _SPARED_SHARE:
            moment = stop["finish"] if math.isnan(moment) else moment
            visit = routes.sites[task]["first_visit"] + draw_below(search, stop["size"])
            wanted -= _remove_string(routes, search, visit, 1 + draw_below(search, longest))
    if not routes.stops[centre]["size"]:
        add(search.pending, centre)
    removed = count(search.pending)
    for _ in range(_DRAWS_OF_OPEN_TASKS if removed else 0):
        task = draw_near(search, search.near_tasks[search.pending[draw_below(search, removed)]])
        if not routes.stops[task]["size"]:
            add(search.pending, task)
    return retime(routes)[1]


@inline_kernel
def _remove_string(routes: Routes, search: Search, visit: int, length: int) -> float:
    """Of the route of `visit`, and with it. Returns how much that counts as."""
    visits, tasks, removed = routes.visits, len(routes.terms), 0.0
    for _ in range(draw_below(search, length)):
        if visits[visits[visit]["previous"]]["stop"] < tasks:
            visit = visits[visit]["previous"]
    while length and visits[visit]["stop"] < tasks:
        task, visit, length = visits[visit]["stop"], visits[visit]["next"], length - 1
        for member in visits_of(routes, task):
            add(search.opened, visits[member]["route"])
        add(search.pending, task)
        removed += math.sqrt(routes.stops[task]["size"])
        remove(routes, task)
    return removed


@inline_kernel
def list_open_tasks(routes: Routes, search: Search) -> None:
    """As pending, with every route open to them."""
    clear(search.pending)
    for task in range(len(routes.terms)):
        if not routes.stops[task]["size"]:
            add(search.pending, task)
    for route in range(len(routes.speed)):
        add(search.opened, route)


@kernel
def recreate(routes: Routes, search: Search, centre: int, travel_cost: float, variety: float) -> None:
    """Insert the pending tasks. With a `variety` of 0 nothing is left to chance, and with 1 much is."""
    weights = search.weights[0]
    weights["price"] = travel_cost * _PRICE * math.exp(variety * _PRICE_SPREAD * (draw(search) - 0.5))
    weights["waiting"] = _WAITING_SHARE * (0.5 + variety * (draw(search) - 0.5))
    weights["blink"] = variety * _MOST_BLINK * draw(search) ** 12
    weights["bias"] = variety * draw(search) * (draw(search) * len(routes.terms) < _BIASED_STEPS)
    _order(routes, search, variety * draw(search), variety * draw(search))
    for task in search.pending[: count(search.pending)]:
        # A task that was open before can only have gained from what was removed.
        looks_round = task == centre or holds(routes.changed, task)
        if looks_round:
            _choose_candidates(routes, search, task)
        insert(routes, search, task, search.candidates if looks_round else search.opened)


@inline_kernel
def _choose_candidates(routes: Routes, search: Search, task: int) -> None:
    """The opened routes, some that pass near `task`, and some that start near it."""
    candidates, wanted = search.candidates, _CANDIDATE_ROUTES + routes.sites[task]["largest_crew"]
    clear(candidates)
    if len(routes.speed) <= 2 * wanted:
        for route in range(len(routes.speed)):
            add(candidates, route)
        return
    for route in search.opened[: count(search.opened)]:
        add(candidates, route)
    enough = count(candidates) + wanted // 2
    for other in search.near_tasks[task]:
        for visit in visits_of(routes, other):
            add(candidates, routes.visits[visit]["route"])
        if count(candidates) >= enough:
            break
    for _ in range(wanted // 2):
        add(candidates, draw_near(search, search.near_routes[task]))


@inline_kernel
def _order(routes: Routes, search: Search, kind: float, noise: float) -> None:
    """Sort the pending tasks: mostly by reward for the time, else by reward, by work or at random."""
    tasks, keys = search.pending[: count(search.pending)], search.keys
    for at, task in enumerate(tasks):
        terms = routes.terms[task]
        if kind < 0.7:
            key = terms["max_reward"] / (terms["workload"] + search.travel * terms["min_crew"])
        else:
            key = terms["max_reward"] if kind < 0.8 else terms["workload"] if kind < 0.9 else draw(search)
        key *= math.exp(noise * draw(search)) * (1 + _BONUS_WEIGHT * search.bonus[task] / terms["max_reward"])
        while at and keys[at - 1] < key:
            keys[at], tasks[at], at = keys[at - 1], tasks[at - 1], at - 1
        keys[at], tasks[at] = key, task
