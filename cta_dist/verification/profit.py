"""Each task's greatest profit at given prices. With all the prices, the profits add up to an upper bound."""

import math
from collections.abc import Callable
from heapq import heapify, heappop, heapreplace
from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import PROOF_STEPS
from cta_dist.verification.compiling import run
from cta_dist.verification.pairs import Pairs
from cta_dist.verification.rules import Job

_FIRST_TRY_STEPS = 500
_reward = Job.reward  # compiled code calls functions, not methods


class ProfitRange(NamedTuple):
    """What a sum of tasks' greatest profits may be stated as. The two are equal unless searches are long."""

    proven: float
    most: float  # with the whole reward for each task that a solver need not have searched to the end


class _Demand(NamedTuple):
    """Some tasks, each with a span of candidates by rising travel time."""

    terms: Floats
    spans: Ints
    travel: Floats
    cost: Floats


def total_profit(jobs: Floats, prices: Floats, pairs: Pairs) -> float:
    """Of the tasks in `pairs`: exact where a search ends in time, and an over-estimate elsewhere."""
    demand = _demand_of(jobs, prices, pairs)
    return _proven_sum(demand, _first_try(demand))


def profit_range(jobs: Floats, prices: Floats, pairs: Pairs) -> ProfitRange:
    demand = _demand_of(jobs, prices, pairs)
    profits = _first_try(demand)
    _fill_in(profits, _exact_profits, demand, PROOF_STEPS // 2)
    most = math.fsum(np.where(np.isnan(profits), demand.terms[:, Job._fields.index("max_reward")], profits))
    return ProfitRange(_proven_sum(demand, profits), most)


def _demand_of(jobs: Floats, prices: Floats, pairs: Pairs) -> _Demand:
    worker, task, travel = pairs.by_task_and_travel()
    edges = np.flatnonzero(np.diff(task, prepend=-1, append=-1))
    spans = np.column_stack([edges[:-1], edges[1:]])
    return _Demand(jobs[task[spans[:, 0]]], spans, travel, prices[worker])


def _first_try(demand: _Demand) -> Floats:
    return run(_exact_profits, len(demand.travel), *demand, _FIRST_TRY_STEPS)


def _proven_sum(demand: _Demand, profits: Floats) -> float:
    _fill_in(profits, _exact_profits, demand, 2 * PROOF_STEPS)
    _fill_in(profits, _relaxed_profits, demand)
    return math.fsum(profits.tolist())


def _fill_in(profits: Floats, search: Callable[..., Floats], demand: _Demand, *steps: int) -> None:
    """Those that are still NaN."""
    if len(hard := np.flatnonzero(np.isnan(profits))):
        own = demand._replace(terms=demand.terms[hard], spans=demand.spans[hard])
        profits[hard] = run(search, len(hard) * PROOF_STEPS, *own, *steps)


def _exact_profits(terms: Floats, spans: Ints, travel: Floats, cost: Floats, steps: int) -> Floats:
    profits = np.empty(len(spans))
    for task in range(len(spans)):
        first, end = spans[task][0], spans[task][1]
        profits[task] = _exact_profit(_job(terms[task]), travel[first:end], cost[first:end], steps)
    return profits


def _relaxed_profits(terms: Floats, spans: Ints, travel: Floats, cost: Floats) -> Floats:
    profits = np.empty(len(spans))
    for task in range(len(spans)):
        first, end = spans[task][0], spans[task][1]
        profits[task] = _relaxed_profit(_job(terms[task]), travel[first:end], cost[first:end])
    return profits


def _job(row: Floats) -> Job:
    return Job(row[0], row[1], row[2], row[3], row[4], row[5], row[6])


def _exact_profit(job: Job, travel: Floats, cost: Floats, steps: int) -> float:
    """The greatest reward less cost of any coalition, or 0; NaN if `steps` are too few to tell."""
    if 1 < job.min_crew == job.max_crew:
        return _fixed_crew_profit(job, travel, cost)
    least_ahead = [math.inf] * (len(cost) + 1)
    for index in range(len(cost) - 1, -1, -1):
        least_ahead[index] = min(cost[index], least_ahead[index + 1])
    # A branch decides on the candidates from `index` on. Having passed one over, it takes only cheaper ones.
    best, branches = 0.0, [(0, 0, job.workload, 0.0, math.inf)]
    while len(branches):
        steps -= 1
        if steps < 0:
            return math.nan
        index, size, effort, spent, passed_over = branches.pop()
        if least_ahead[index] >= passed_over:
            continue
        while cost[index] >= passed_over:
            index += 1
        if might_earn(job, travel, index, size, effort, least_ahead[index], best + spent):
            branches.append((index + 1, size, effort, spent, cost[index]))
            size, effort, spent = size + 1, effort_with(job, size, effort, travel[index]), spent + cost[index]
            branches.append((index + 1, size, effort, spent, passed_over))
            if size >= job.min_crew:
                best = max(best, _reward(job, effort / size) - spent)
    return best


def _fixed_crew_profit(job: Job, travel: Floats, cost: Floats) -> float:
    """The last to arrive decides the reward, so the others are the cheapest of those before it."""
    if len(cost) < job.min_crew:
        return 0.0
    others = [-cost[member] for member in range(int(job.min_crew) - 1)]  # negated: the dearest is on top
    heapify(others)
    best = 0.0
    for last in range(len(others), len(cost)):
        best = max(best, _reward(job, travel[last] + job.workload / job.min_crew) - cost[last] + sum(others))
        if -cost[last] > others[0]:
            heapreplace(others, -cost[last])
    return best


def effort_with(job: Job, size: int, effort: float, time: float) -> float:
    """The workload plus the members' times to their start, once one more arrives, last, at `time`."""
    return job.workload + (size + 1) * time if size < job.min_crew else effort + time


def might_earn(
    job: Job, travel: Floats, index: int, size: int, effort: float, price: float, target: float
) -> bool:
    """Whether the reward could pass `target` plus the new members' cost, if the nearest all cost `price`."""
    for ahead in range(index, len(travel)):
        time = travel[ahead]
        size, effort, target = size + 1, effort_with(job, size, effort, time), target + price
        if target >= job.max_reward or time >= effort / size or size > job.max_crew:
            break
        if size >= job.min_crew and _reward(job, effort / size) > target:
            return True
    return False


def _relaxed_profit(job: Job, travel: Floats, cost: Floats) -> float:
    """An over-estimate of the profit, size by size. It leaves out the wait for a `min_crew`."""
    offers = _offers(travel, cost, 0.0)
    best, least_cost, effort, duration = 0.0, 0.0, job.workload, math.inf
    for size in range(1, len(travel) + 1):
        least_cost, effort = least_cost + heappop(offers)[0], effort + travel[size - 1]
        duration = min(duration, effort / size)
        if job.min_crew <= size <= job.max_crew and _reward(job, duration) - least_cost > best:
            best = max(best, _relaxed_size(job, travel, cost, size, best))
    return best


def _relaxed_size(job: Job, travel: Floats, cost: Floats, size: int, enough: float) -> float:
    """Let the task buy travel at a rate, and the members sell it. Any rate gives a bound; find the least."""
    last = job.deadline  # or sooner, when nothing is left of the reward
    if job.penalty_rate * (last - job.expected) > job.max_reward:
        last = job.expected + job.max_reward / job.penalty_rate
    corners = [
        (job.max_reward - job.penalty_rate * (finish - job.expected), size * finish - job.workload)
        for finish in (job.expected, last)
    ]
    bound, low, high = math.inf, 0.0, 1.0
    while bound > enough and high - low > 1e-15 and low < 1 - 1e-6:
        middle = (low + high) / 2
        rate = job.max_reward / (size * last) * middle / (1 - middle)
        offers, used, spent = _offers(travel, cost, rate), 0.0, 0.0
        for _ in range(size):
            member = heappop(offers)[1]
            used, spent = used + travel[member], spent + cost[member]
        value, allowed = -math.inf, 0.0
        for reward, limit in corners:
            if reward + rate * (limit - used) >= value:
                value, allowed = reward + rate * (limit - used), limit
        bound = min(bound, value - spent)
        low, high = (middle, high) if used > allowed else (low, middle)
    return bound


def _offers(travel: Floats, cost: Floats, rate: float) -> list[tuple[float, int]]:
    """A heap of candidates by cost, with travel charged at `rate`. NumPy's sorts are slow to compile."""
    offers = [(cost[member] + rate * travel[member], member) for member in range(len(travel))]
    heapify(offers)
    return offers
