"""Splitting a coalition's reward by the Shapley value (Shapley, 1953)."""

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import assignments_of, held, rows_of
from cta_dist.kernels.compiled import allocating_kernel, kernel
from cta_dist.model.arrays import Flags, Floats, Ints, Records
from cta_dist.model.instance import Instance
from cta_dist.model.reward import admit, duration_of, reward_at, terms_of

LARGEST_EXACT = 12  # members; the exact value visits every subset
SAMPLED_ORDERS = 1000  # each also used in reverse


def with_shapley(result: Result, instance: Instance, seed: int) -> Result:
    """A copy of `result` in which each member is paid its mean marginal reward over the orders of joining."""
    assignments, terms = assignments_of(result), terms_of(instance.tasks, instance.now)
    rows, sizes = rows_of(assignments.task, instance.tasks), assignments.size
    ends, travel_times = np.cumsum(sizes), assignments.travel_time
    sampled = sizes > LARGEST_EXACT
    shares = _exact_shares(terms[rows], ends, travel_times, sampled)
    for row, size, end in zip(*(column[sampled].tolist() for column in (rows, sizes, ends)), strict=True):
        shares[end - size : end] = shapley_values(terms[row], travel_times[end - size : end], seed, row)
    coalition = assignments.coalition_of_member()
    sums = np.bincount(coalition, shares, len(sizes))
    scales = assignments.reward / np.where(sums > 0, sums, np.inf)
    paid = assignments._replace(
        payout_sampled=sampled, payout=shares * scales[coalition], has_payout=np.ones(len(shares), bool)
    )
    return result.model_copy(update={"assignments": held("assignments", paid)})


def shapley_values(terms: np.void, travel_times: Floats, seed: int, task_row: int) -> Floats:
    """For members by rising travel time. The last two arguments draw the orders of a large coalition."""
    if len(travel_times) <= LARGEST_EXACT:
        return _exact_values(terms, travel_times)
    orders = (
        np.random.default_rng([seed, task_row]).random((SAMPLED_ORDERS, len(travel_times))).argsort(axis=1)
    )
    return _sampled_values(terms, travel_times, np.vstack([orders, orders[:, ::-1]]))


@allocating_kernel
def _exact_shares(terms: Records, ends: Ints, travel_times: Floats, skipped: Flags) -> Floats:
    shares, first = np.zeros(len(travel_times)), 0
    for coalition, end in enumerate(ends):
        if not skipped[coalition]:
            for member, value in enumerate(_exact_values(terms[coalition], travel_times[first:end])):
                shares[first + member] = value
        first = end
    return shares


@kernel
def _reward_of(terms: np.void, travel_times: Floats, present: Flags) -> float:
    effort, size = terms["workload"], 0
    for member in range(len(present)):
        if present[member]:
            effort, size = admit(terms, effort, size, travel_times[member])
    return reward_at(terms, duration_of(terms, effort, size))


@allocating_kernel
def _exact_values(terms: np.void, travel_times: Floats) -> Floats:
    size = len(travel_times)
    chance = np.full(size, 1 / max(size, 1))  # that a member joins one given set of k others
    for others in range(1, size):
        chance[others] = chance[others - 1] * others / (size - others)
    rewards, values, present = np.zeros(1 << size), np.zeros(size), np.zeros(size, np.bool_)
    for subset in range(1, 1 << size):
        for member in range(size):
            present[member] = subset >> member & 1
        rewards[subset] = _reward_of(terms, travel_times, present)
        weight = chance[present.sum() - 1]
        for member in range(size):
            if present[member]:
                values[member] += weight * max(0.0, rewards[subset] - rewards[subset ^ 1 << member])
    return values


@allocating_kernel
def _sampled_values(terms: np.void, travel_times: Floats, orders: np.ndarray) -> Floats:
    values = np.zeros(len(travel_times))
    for order in orders:
        present, before = np.zeros(len(order), np.bool_), 0.0
        for member in order:
            present[member] = True
            after = max(before, _reward_of(terms, travel_times, present))
            values[member] += (after - before) / len(orders)
            before = after
    return values
