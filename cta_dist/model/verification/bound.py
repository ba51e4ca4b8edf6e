"""The upper bound: all prices, plus each task's greatest profit at those prices."""

import math
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import PROOF_STEPS, Instance
from cta_dist.model.result import Result
from cta_dist.model.verification.rules import Job, Roads, job_table

_FIRST_TRY_STEPS = 500
_SOLVER_METHODS = ("exact", "ota")


def check_bound(instance: Instance, result: Result) -> list[str]:
    bound, total = result.upper_bound, result.total_reward
    allowance = instance.tolerance + 1e-9 * abs(total)
    if bound is None:
        if result.optimal or result.gap is not None:
            raise VerificationError("the result states a gap or optimality, but no upper bound")
        return []
    if bound < total - allowance:
        raise VerificationError(f"the upper bound {bound:.12g} is below the total reward {total:.12g}")
    if result.optimal and bound > total + allowance:
        raise VerificationError(f"the result is called optimal, but its upper bound is {bound:.12g}")
    gap = (bound - total) / bound if bound else 0.0
    if result.gap is not None and abs(result.gap - gap) > 1e-9:
        raise VerificationError(f"the gap is stated as {result.gap:.6g} but is {gap:.6g}")
    checked, proven = [], math.inf
    if result.prices is not None:
        proven = bound if result.price_bound is None else result.price_bound
        recomputed = _bound_from(instance, result.prices, proven + allowance)
        if recomputed > proven + allowance:
            raise VerificationError(
                f"the prices prove an upper bound of {recomputed:.12g}, not {proven:.12g}"
            )
        checked.append(f"the upper bound {proven:.10g} from the prices")
    if bound < proven - allowance and result.method not in _SOLVER_METHODS:
        raise VerificationError(f"the stored prices do not prove the upper bound {bound:.12g}")
    return checked


def _bound_from(instance: Instance, prices_by_id: dict[str, float], claim: float) -> float:
    """The bound, tightened no further than it takes to confirm `claim`."""
    prices, row_of = np.zeros(len(instance.workers)), instance.workers.row_of()
    for worker, price in prices_by_id.items():
        if worker not in row_of or not 0 <= price < math.inf:
            raise VerificationError(
                f"the price {price} of worker {worker} is negative, or nobody has that id"
            )
        prices[row_of[worker]] = price
    profits, hard = [], []
    for job, travel, cost in _markets(instance, prices):
        profit = _exact_profit(job, travel, cost, _FIRST_TRY_STEPS)
        if profit is None:
            profit = _relaxed_profit(job, np.array(travel), np.array(cost))
            hard.append((job, travel, cost, profit))
        profits.append(profit)
    bound = math.fsum(prices) + math.fsum(profits)
    for job, travel, cost, relaxed in sorted(hard, key=lambda market: len(market[1])):
        if bound <= claim:
            break
        exact = _exact_profit(job, travel, cost, 2 * PROOF_STEPS)
        bound -= 0.0 if exact is None else relaxed - exact
    return bound


def _markets(instance: Instance, prices: Floats) -> Iterator[tuple[Job, list[float], list[float]]]:
    """Each task that has candidates, with their travel times, rising, and their prices."""
    batches = [(w.astype(np.int32), t.astype(np.int32), time) for w, t, time in Roads(instance).available()]
    if not batches:
        return
    worker, task, travel = (np.concatenate(column) for column in zip(*batches, strict=True))
    del batches
    by_task, jobs = np.argsort(task, kind="stable"), job_table(instance)
    first = 0
    for row, end in enumerate(np.cumsum(np.bincount(task)).tolist()):
        if end > first:
            pairs = by_task[first:end]
            pairs = pairs[np.lexsort((worker[pairs], travel[pairs]))]
            yield Job(*jobs[row].tolist()), travel[pairs].tolist(), prices[worker[pairs]].tolist()
        first = end


def _exact_profit(job: Job, travel: list[float], cost: list[float], steps: int) -> float | None:
    """The greatest reward less cost of any coalition, or 0; None if `steps` are too few to tell."""
    least_ahead = list(accumulate(reversed(cost), min, initial=math.inf))[::-1]
    # A branch decides on the candidates from `index` on. Having passed one over, it takes only cheaper ones.
    best, branches = 0.0, [(0, 0, job.workload, 0.0, math.inf)]
    while branches:
        if (steps := steps - 1) < 0:
            return None
        index, size, effort, spent, passed_over = branches.pop()
        if least_ahead[index] >= passed_over:
            continue
        while cost[index] >= passed_over:
            index += 1
        if _might_earn(job, travel, index, size, effort, least_ahead[index], best + spent):
            branches.append((index + 1, size, effort, spent, cost[index]))
            size, effort, spent = size + 1, effort + travel[index], spent + cost[index]
            branches.append((index + 1, size, effort, spent, passed_over))
            best = max(best, job.reward(effort / size) - spent)
    return best


def _might_earn(
    job: Job, travel: list[float], index: int, size: int, effort: float, price: float, target: float
) -> bool:
    """Whether the reward could pass `target` plus the new members' cost, if the nearest all cost `price`."""
    for time in travel[index:]:
        size, effort, target = size + 1, effort + time, target + price
        if target >= job.max_reward or time >= effort / size:
            break
        if job.reward(effort / size) > target:
            return True
    return False


def _relaxed_profit(job: Job, travel: Floats, cost: Floats) -> float:
    """An over-estimate of the profit, size by size."""
    best, least_costs, least_efforts = 0.0, np.cumsum(np.sort(cost)), job.workload + np.cumsum(travel)
    durations = np.minimum.accumulate(least_efforts / np.arange(1, len(travel) + 1))
    for size, (least_cost, duration) in enumerate(zip(least_costs, durations, strict=True), 1):
        if job.reward(duration) - least_cost > best:
            best = max(best, _relaxed_size(job, travel, cost, size, best))
    return best


def _relaxed_size(job: Job, travel: Floats, cost: Floats, size: int, enough: float) -> float:
    """Let the task buy travel at a rate, and the members sell it. Any rate gives a bound; find the least."""
    corners = [
        (job.max_reward - job.penalty_rate * (finish - job.expected), size * finish - job.workload)
        for finish in (job.expected, job.deadline)
    ]
    bound, low, high = math.inf, 0.0, 1.0
    while bound > enough and high - low > 1e-15 and low < 1 - 1e-6:
        middle = (low + high) / 2
        rate = job.max_reward / (size * job.deadline) * middle / (1 - middle)
        members = np.argpartition(cost + rate * travel, size - 1)[:size]
        used = travel[members].sum()
        value, allowed = max((reward + rate * (limit - used), limit) for reward, limit in corners)
        bound = min(bound, value - cost[members].sum())
        low, high = (middle, high) if used > allowed else (low, middle)
    return float(bound)
