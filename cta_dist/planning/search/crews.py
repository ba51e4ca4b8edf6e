"""Choosing a task's crew among the first `found` gaps."""

import math

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Ints
from cta_dist.model.reward import reward_at
from cta_dist.planning.search.routes import Routes
from cta_dist.planning.search.state import Search, draw, draw_below
from cta_dist.planning.search.timing import finish_of, note_start

_TRIES_OF_FIXED_SIZE, _TRIES_OF_FREE_SIZE = 12, 6  # finish times
_COST_OF_A_MEMBER = 0.08  # as a share of the workload, which favours those who can do much of it
_ROUNDING = 1e-9


@kernel
def best_crew(routes: Routes, search: Search, task: int, found: int) -> int:
    """Leave it in `search.crews[1]`, and return its size."""
    terms, gaps, best, best_size = routes.terms[task], search.gaps, -math.inf, 0
    for number in range(found if terms["min_crew"] == 1 else 0):
        gap = gaps[number]
        finish = gap["start"] + terms["workload"]
        value = reward_at(terms, finish) - _cost(search, gap, gap["start"], finish)
        if finish <= gap["latest"] and value > best:
            best, best_size, search.crews[1, 0] = value, 1, number
    largest, offset = min(routes.sites[task]["largest_crew"], found), draw_below(search, found)
    if largest == 1:
        return best_size
    is_fixed = largest == terms["min_crew"]
    tries = min(found, _TRIES_OF_FIXED_SIZE) if is_fixed else _TRIES_OF_FREE_SIZE
    for attempt in range(tries):
        if is_fixed:
            target = gaps[(offset + attempt * found // tries) % found]["start"] + terms["workload"] / largest
        else:
            target = _some_finish(routes, search, task, found, attempt)
        size = _crew_for(routes, search, task, found, target)
        value = _value(routes, search, task, search.crews[0], size) if size else -math.inf
        if value > best:
            best, best_size = value, size
            for member in range(size):
                search.crews[1, member] = search.crews[0, member]
    may_grow = 0 < best_size < largest and (terms["penalty_rate"] or search.weights[0]["bias"])
    return _with_helpers(routes, search, task, found, best_size) if may_grow else best_size


@inline_kernel
def _cost(search: Search, gap: np.void, start: float, finish: float) -> float:
    """What a member's part costs the rest of its route."""
    weights = search.weights[0]
    time = gap["detour"] + weights["waiting"] * (start - gap["arrival"])
    return gap["bias"] + weights["price"] * time + gap["loss_rate"] * max(0.0, finish - gap["free"])


@kernel
def _value(routes: Routes, search: Search, task: int, crew: Ints, size: int) -> float:
    """The task's reward with the first `size` gaps of `crew`, less their costs."""
    for member in range(size):
        note_start(routes, member, search.gaps[crew[member]]["start"])
    finish, gathered = finish_of(routes, task, size), routes.starts[routes.terms[task]["min_crew"] - 1]
    value = reward_at(routes.terms[task], finish) if routes.starts[size - 1] < finish else -math.inf
    for number in crew[:size]:
        value -= _cost(search, search.gaps[number], max(gathered, search.gaps[number]["start"]), finish)
    return value


@inline_kernel
def _some_finish(routes: Routes, search: Search, task: int, found: int, attempt: int) -> float:
    """Just on time, or at a limit of some gap, or within that gap."""
    gap = search.gaps[draw_below(search, found)]
    if attempt == 0:
        return min(routes.terms[task]["expected"], routes.sites[task]["cutoff"])
    if attempt % 2:
        return gap["latest"] if draw(search) < 0.5 else min(gap["latest"], gap["free"])
    earliest = gap["start"] + routes.sites[task]["shortest"]
    return earliest + draw(search) * (gap["latest"] - earliest)


@inline_kernel
def _crew_for(routes: Routes, search: Search, task: int, found: int, target: float) -> int:
    """Form a crew that finishes by `target` in `search.crews[0]`, the cheapest work first; 0 if none does.

    All the members' earlier tasks finish before all their later ones, so no two tasks wait for each other.
    """
    terms, site, gaps, crew = routes.terms[task], routes.sites[task], search.gaps, search.crews[0]
    workload, least_crew, largest = terms["workload"], terms["min_crew"], site["largest_crew"]
    least_work, most_work = site["shortest"] * (1 - _ROUNDING), workload / least_crew  # of the next member
    is_fixed, eligible, supply = largest == least_crew, 0, 0.0
    for number in range(found):
        gap = gaps[number]
        if gap["start"] < target <= gap["latest"] and (target - gap["start"] >= least_work or not is_fixed):
            crew[eligible], eligible, supply = number, eligible + 1, supply + target - gap["start"]
            gap["cost"] = _cost(search, gap, target - most_work if is_fixed else gap["start"], target)
            gap["cost"] += search.weights[0]["price"] * _COST_OF_A_MEMBER * workload
    if eligible < least_crew or supply < workload * (1 - _ROUNDING):
        return 0
    before, after = -math.inf, math.inf
    for size in range(min(largest, eligible)):
        chosen, least_cost = -1, math.inf
        for at in range(size, eligible):
            gap = gaps[crew[at]]
            work = target - gap["start"]
            if work >= least_work and gap["before"] < after and before < gap["after"]:
                cost = gap["cost"] / min(work, most_work)
                if cost < least_cost:
                    chosen, least_cost = at, cost
        if chosen < 0:
            return 0
        crew[size], crew[chosen] = crew[chosen], crew[size]
        gap = gaps[crew[size]]
        before, after = max(before, gap["before"]), min(after, gap["after"])
        note_start(routes, size, gap["start"])
        if size + 1 >= least_crew:
            most_work = (finish_of(routes, task, size + 1) - target) * (size + 1)
            if most_work <= _ROUNDING * workload:
                return size + 1
            least_work = most_work / max(largest - size - 1, 1)
    return 0


@inline_kernel
def _with_helpers(routes: Routes, search: Search, task: int, found: int, size: int) -> int:
    """Add to the best crew those who save more in lateness than they cost."""
    crew, terms, weights = search.crews[1], routes.terms[task], search.weights[0]
    value = _value(routes, search, task, crew, size)
    finish = finish_of(routes, task, size)
    for number in range(found):
        if (finish <= terms["expected"] and not weights["bias"]) or size == routes.sites[task][
            "largest_crew"
        ]:
            break
        gap = search.gaps[number]
        saving = (finish - gap["start"]) / (size + 1)
        fits = saving > 0 and finish - saving <= gap["latest"]
        fits = fits and terms["penalty_rate"] * saving > gap["bias"] + weights["price"] * gap["detour"]
        for member in crew[:size]:
            other = search.gaps[member]
            fits = (
                fits
                and member != number
                and gap["before"] < other["after"]
                and other["before"] < gap["after"]
            )
        if fits:
            crew[size] = number
            larger = _value(routes, search, task, crew, size + 1)
            if larger > value:
                value, size, finish = larger, size + 1, finish_of(routes, task, size + 1)
    return size
