"""Ruin and recreate: remove some tasks, and insert them and others again."""

import math

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.planning.search.index_sets import add, clear, count, holds
from cta_dist.planning.search.insertion import insert
from cta_dist.planning.search.routes import Routes, remove, visits_of
from cta_dist.planning.search.state import Search, draw, draw_below, draw_near
from cta_dist.planning.search.timing import retime

_MOST_REMOVED = 10.0  # tasks, of which each counts as the root of its crew's size
_LONGEST_STRING = 4
_SPARED_SHARE = 0.12  # of the tasks that a string could start from
_CHANCE_OF_ONE_MOMENT = 0.7  # that strings start only from tasks that finish at about the same time
_DRAWS_OF_OPEN_TASKS = 16
_CANDIDATE_ROUTES = 16  # and one more for each member of the largest crew
_PRICE = 2.0  # of time in an insertion, against its cost in the search
_PRICE_SPREAD = 2.0  # in logarithms
_WAITING_SHARE = 0.2  # at most
_MOST_BLINK = 0.5
_BLINK_SKEW = 12  # the power of a uniform number, so that most steps pass over hardly any gap
_BIASED_STEPS = 2.0  # of each so many steps as there are tasks
_BONUS_WEIGHT = 2.0  # in the order of insertion
# A uniform number picks the first order whose limit it is below; past the last, the order is random.
_BY_RATE = 0.7
_BY_REWARD = 0.8
_BY_WORKLOAD = 0.9


@inline_kernel
def ruin(routes: Routes, search: Search, centre: int) -> bool:
    """Remove short strings of tasks near `centre`, and list them and some open tasks as pending.

    Return false if the routes are then infeasible, as they may be on roads.
    """
    clear(search.pending)
    clear(search.opened)
    wanted = _MOST_REMOVED * draw(search)
    longest = 1 + draw_below(search, _LONGEST_STRING)
    span = search.duration if draw(search) < _CHANCE_OF_ONE_MOMENT else math.inf
    moment = math.nan  # the finish of the task that the first string starts from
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
    """Remove up to `length` tasks in a row, that of `visit` among them. Return how much they count as."""
    visits = routes.visits
    tasks = len(routes.terms)
    removed = 0.0
    for _ in range(draw_below(search, length)):
        if visits[visits[visit]["previous"]]["stop"] < tasks:
            visit = visits[visit]["previous"]
    while length and visits[visit]["stop"] < tasks:
        task = visits[visit]["stop"]
        visit = visits[visit]["next"]
        length -= 1
        for member in visits_of(routes, task):
            add(search.opened, visits[member]["route"])
        add(search.pending, task)
        removed += math.sqrt(routes.stops[task]["size"])
        remove(routes, task)
    return removed


@inline_kernel
def list_open_tasks(routes: Routes, search: Search) -> None:
    """List all open tasks as pending, and open every route to them."""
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
    weights["blink"] = variety * _MOST_BLINK * draw(search) ** _BLINK_SKEW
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
    """Choose the opened routes, some that pass near `task`, and some that start near it."""
    candidates = search.candidates
    wanted = _CANDIDATE_ROUTES + routes.sites[task]["largest_crew"]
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
    tasks = search.pending[: count(search.pending)]
    keys = search.keys
    for at, task in enumerate(tasks):
        terms = routes.terms[task]
        if kind < _BY_RATE:
            key = terms["max_reward"] / (terms["workload"] + search.travel * terms["min_crew"])
        elif kind < _BY_REWARD:
            key = terms["max_reward"]
        elif kind < _BY_WORKLOAD:
            key = terms["workload"]
        else:
            key = draw(search)
        key *= math.exp(noise * draw(search)) * (1 + _BONUS_WEIGHT * search.bonus[task] / terms["max_reward"])
        while at and keys[at - 1] < key:
            keys[at] = keys[at - 1]
            tasks[at] = tasks[at - 1]
            at -= 1
        keys[at] = key
        tasks[at] = task
