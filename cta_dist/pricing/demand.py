"""A task's demand: the coalition of most profit (reward less its members' costs), or none.

At size k, put a rate r >= 0 on travel. No coalition profits more than

    the greatest reward(S) + r * S over total travel S  -  the k least of (cost + r * travel),

less how far its members' keys (cost + r * travel) lie on the wrong side of the k-th least. The best rate
mostly proves those k workers right. If not, only the few with keys near the k-th can do better.
"""

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Floats
from cta_dist.model.reward import duration_of, reward_at
from cta_dist.pricing.branching import Scratch, keep, search_demand

# Branch and bound is the quicker for crews of up to about this size, unless workers cost next to nothing.
_SMALL_SIZE = 2.5
_DEAR = 0.03
_SMALL_STEPS = 80
_EXCHANGE_STEPS = 120
_CREW_STEPS = 400
_ROUNDING = 1e-13  # of the reward
_MOST_RATES = 100  # it takes a handful, unless rounding makes it go round
_STEEPEST_RATE = 1e5  # in rewards a deadline; past this, rounding in rate * travel would count


@inline_kernel
def quick_demand(terms: np.void, travel: Floats, scratch: Scratch, best: float) -> tuple[float, int]:
    """Profit and size of a coalition that beats `best`, or size 0. Exact for most tasks, close for others."""
    size = 0
    finished = not len(travel)
    if terms["min_crew"] > 1:
        best, size = least_crew_demand(terms, travel, scratch, best)
        if terms["min_crew"] == terms["max_crew"]:
            return best, size
        best, larger, finished = search_demand(terms, travel, scratch, best, _CREW_STEPS)
        size = larger or size
    elif (
        not finished
        and terms["workload"] <= _SMALL_SIZE * terms["expected"]
        and scratch.cost[0] > _DEAR * terms["max_reward"]
    ):
        best, size, finished = search_demand(terms, travel, scratch, best, _SMALL_STEPS)
    if finished:
        return best, size
    best, better_size, _ = demand_by_size(terms, travel, scratch, best, _EXCHANGE_STEPS)
    return best, better_size or size


@kernel
def least_crew_demand(terms: np.void, travel: Floats, scratch: Scratch, best: float) -> tuple[float, int]:
    """The same among coalitions of a `min_crew` above 1: a last to arrive, and the cheapest before it."""
    others = terms["min_crew"] - 1
    best_size = 0
    for last in range(len(travel)):
        if last >= others:
            profit = reward_at(terms, terms["workload"] / (others + 1) + travel[last]) - scratch.cost[last]
            for other in range(others):
                profit -= scratch.key[other]
            if profit > best:
                best = profit
                best_size = keep(scratch, scratch.order, others) + 1
                scratch.chosen[others] = last
        _insert(scratch.key, scratch.order, min(last, others), scratch.cost[last], last)
    return best, best_size


@kernel
def demand_by_size(
    terms: np.void, travel: Floats, scratch: Scratch, best: float, steps: int
) -> tuple[float, int, float]:
    """Profit and size of a coalition that beats `best`, or size 0; and a bound on any coalition's profit.

    The bound is that profit unless the searches near the k-th key take more than `steps`. Both leave
    out the wait for a `min_crew`, so with one they are too high.
    """
    best, best_size, most = _by_cost(terms, travel, scratch, best)
    bound = best
    margin = _ROUNDING * terms["max_reward"]
    while most:
        size = 1
        for other in range(2, most + 1):
            size = other if scratch.bound[other] > scratch.bound[size] else size
        if scratch.bound[size] <= best + margin:
            break
        best, best_size, rate = _best_rate(terms, travel, scratch, size, most, best, best_size)
        if scratch.bound[size] > best + margin:
            best, best_size, steps = _exchange(terms, travel, scratch, size, rate, best, best_size, steps)
            bound = bound if steps > 0 else max(bound, scratch.bound[size])
        scratch.bound[size] = -np.inf
        while most and scratch.bound[most] <= best + margin:
            most -= 1
    return best, best_size, max(bound, best)


@inline_kernel
def _by_cost(terms: np.void, travel: Floats, scratch: Scratch, best: float) -> tuple[float, int, int]:
    """Try the cheapest workers, and bound each size. Also returns the largest size that may beat them."""
    least_size = 0
    effort = terms["workload"]
    best_size = 0
    while effort > least_size * _last_paid(terms):
        if least_size == len(travel):
            return best, 0, 0
        effort += travel[least_size]
        least_size += 1
    largest = min(len(travel), terms["max_crew"])
    most = min(largest, 2 * least_size + 2)
    while True:
        _sort_least(travel, scratch, 0.0, most)
        spent = 0.0
        effort = terms["workload"]
        least_effort = terms["workload"]
        for size in range(1, most + 1):
            member = scratch.order[size - 1]
            spent += scratch.cost[member]
            effort += travel[member]
            least_effort += travel[size - 1]
            if reward_at(terms, duration_of(terms, effort, size)) - spent > best:
                best = reward_at(terms, duration_of(terms, effort, size)) - spent
                best_size = keep(scratch, scratch.order, size)
            if terms["max_reward"] - spent <= best:
                return best, best_size, size - 1
            scratch.spent[size] = spent
            scratch.effort[size] = effort
            scratch.bound[size] = reward_at(terms, duration_of(terms, least_effort, size)) - spent
        if most == largest:
            return best, best_size, most
        most = min(largest, 2 * most)


@inline_kernel
def _best_rate(
    terms: np.void, travel: Floats, scratch: Scratch, size: int, most: int, best: float, best_size: int
) -> tuple[float, int, float]:
    """Lower the size's bound as far as a rate can. Between a choice of workers who are too slow and one
    who are quick enough, the next rate is that at which the two cost the same."""
    rate = terms["penalty_rate"] / size
    margin = _ROUNDING * terms["max_reward"]
    steepest = _STEEPEST_RATE * terms["max_reward"] / (size * _last_paid(terms))
    slow_cost = scratch.spent[size]
    slow_effort = scratch.effort[size]
    quick_cost = 0.0
    quick_effort = terms["workload"]
    for position in range(size):
        quick_cost += scratch.cost[position]
        quick_effort += travel[position]
    allowed = -1.0
    rate = min(rate, steepest)
    last_rate = 0.0
    for _ in range(_MOST_RATES):
        last_rate = rate
        _sort_least(travel, scratch, rate, most)
        spent = 0.0
        effort = terms["workload"]
        cost = 0.0
        own_effort = 0.0
        for count in range(1, most + 1):  # each rate bounds every size
            spent += scratch.cost[scratch.order[count - 1]]
            effort += travel[scratch.order[count - 1]]
            if scratch.bound[count] > best:
                if reward_at(terms, effort / count) - spent > best:
                    best = reward_at(terms, effort / count) - spent
                    best_size = keep(scratch, scratch.order, count)
                scratch.bound[count] = min(
                    scratch.bound[count], _reward_and_rebate(terms, count, effort, rate) - spent
                )
            if count == size:
                cost = spent
                own_effort = effort
        if allowed < 0:  # the first rate shows which of the two times is at stake
            allowed = size * (
                _last_paid(terms) if own_effort > size * terms["expected"] else terms["expected"]
            )
        elif cost + rate * own_effort >= slow_cost + rate * slow_effort - margin:
            break
        if own_effort > allowed:
            slow_cost = cost
            slow_effort = own_effort
        else:
            quick_cost = cost
            quick_effort = own_effort
        between = (quick_cost - slow_cost) / (slow_effort - quick_effort)
        if scratch.bound[size] <= best + margin or not 0 <= between <= steepest:
            break
        rate = between
    return best, best_size, last_rate


@inline_kernel
def _last_paid(terms: np.void) -> float:
    """The deadline, or sooner if the penalty has used up the reward: a deadline may stand for never."""
    if terms["penalty_rate"] * (terms["deadline"] - terms["expected"]) <= terms["max_reward"]:
        return float(terms["deadline"])
    return float(terms["expected"] + terms["max_reward"] / terms["penalty_rate"])


@inline_kernel
def _reward_and_rebate(terms: np.void, size: int, effort: float, rate: float) -> float:
    """The greatest reward plus `rate` times the effort beyond `effort`: it lies at one of the two times."""
    prompt = terms["max_reward"] + rate * (size * terms["expected"] - effort)
    late = terms["max_reward"] - terms["penalty_rate"] * (_last_paid(terms) - terms["expected"])
    return max(prompt, late + rate * (size * _last_paid(terms) - effort))


@kernel
def _exchange(
    terms: np.void,
    travel: Floats,
    scratch: Scratch,
    size: int,
    rate: float,
    best: float,
    best_size: int,
    steps: int,
) -> tuple[float, int, int]:
    """Try every exchange of members for others that the bound leaves room for. Returns the steps left."""
    spent = 0.0
    effort = terms["workload"]
    last = scratch.order[size - 1]
    sign = scratch.sign
    core = scratch.core
    distance = scratch.key
    sign[: len(travel)] = 1
    for member in scratch.order[:size]:
        spent += scratch.cost[member]
        effort += travel[member]
        sign[member] = -1
    bound = _reward_and_rebate(terms, size, effort, rate) - spent - _ROUNDING * terms["max_reward"]
    count = 0
    for position in range(len(travel)):
        away = abs(scratch.cost[position] - scratch.cost[last] + rate * (travel[position] - travel[last]))
        if away < bound - best:
            _insert(distance, core, count, away, position)
            count += 1
    depth = 0
    following = 0
    surplus = 0
    lost = 0.0
    while steps > 0:
        steps -= 1
        # Each worker too many or too few takes one more exchange, which loses at least as much.
        if following < count and lost + distance[following] * max(abs(surplus), 1) < bound - best:
            entry = following
            direction = 1
            scratch.path[depth] = entry
            depth += 1
        elif depth:
            depth -= 1
            entry = scratch.path[depth]
            direction = -1
        else:
            break
        following = entry + 1
        change = direction * sign[core[entry]]
        spent += change * scratch.cost[core[entry]]
        effort += change * travel[core[entry]]
        surplus += change
        lost += direction * distance[entry]
        if not surplus and reward_at(terms, effort / size) - spent > best:
            best = reward_at(terms, effort / size) - spent
            best_size = _keep_exchanged(scratch, len(travel), depth)
    return best, best_size, steps


@kernel
def _keep_exchanged(scratch: Scratch, candidates: int, depth: int) -> int:
    size = 0
    for entry in scratch.path[:depth]:
        scratch.sign[scratch.core[entry]] *= -1
    for position in range(candidates):
        scratch.chosen[size] = position
        size += scratch.sign[position] < 0
    for entry in scratch.path[:depth]:
        scratch.sign[scratch.core[entry]] *= -1
    return size


@inline_kernel
def _sort_least(travel: Floats, scratch: Scratch, rate: float, count: int) -> None:
    """Put into `order` the `count` positions of least cost + rate * travel; of equals, the nearest."""
    limit = np.inf
    for position in range(len(travel)):
        key = scratch.cost[position] + rate * travel[position]
        if key < limit:
            _insert(scratch.key, scratch.order, min(position, count - 1), key, position)
            limit = scratch.key[count - 1] if position >= count - 1 else limit
            if limit <= rate * travel[position]:  # no cost is negative
                break


@inline_kernel
def _insert(keys: Floats, values: np.ndarray, end: int, key: float, value: int) -> None:
    while end and keys[end - 1] > key:
        keys[end] = keys[end - 1]
        values[end] = values[end - 1]
        end -= 1
    keys[end] = key
    values[end] = value
