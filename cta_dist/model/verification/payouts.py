"""Each member's payout, under the rule that the result names."""

import math

import numpy as np

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance
from cta_dist.model.result import Result
from cta_dist.model.result_lists import Assignments
from cta_dist.model.verification.assignment import PRECISION, Seating, misstated
from cta_dist.model.verification.rules import durations_of, job_table, rewards_at

_LARGEST_EXACT = 12
_SAMPLED_ORDERS = 1000  # and their reverses
_SUBSETS_AT_ONCE = 1 << 20


def check_payouts(instance: Instance, result: Result, seating: Seating) -> list[str]:
    stated, rule = seating.stated, result.options.get("payout")
    if not stated.has_payout.any():
        return []
    coalition = stated.coalition_of_member()
    for member in np.flatnonzero(stated.has_payout & (stated.payout < 0))[:1]:
        raise VerificationError(f"the payout of worker {stated.worker[member]} is negative")
    if rule is None:
        return ["the sums of payouts"]
    tasks, sampled = seating.tasks, (stated.size > _LARGEST_EXACT) & (rule == "shapley")
    if rule == "workload":
        true = (seating.reward[tasks] / instance.tasks.workload[tasks])[coalition] * seating.worked
    elif rule == "shapley":
        true = _shapley_values(instance, stated, seating, result.options.get("seed", 0))
    else:
        raise VerificationError(f"the payout rule {rule!r} is unknown")
    allowance = instance.tasks.max_reward[tasks][coalition] * PRECISION
    for at in np.flatnonzero(stated.has_payout & ~(abs(stated.payout - true) <= allowance))[:1]:
        raise VerificationError(
            misstated(f"the payout by {rule} of worker {stated.worker[at]}", stated.payout[at], true[at])
        )
    for at in np.flatnonzero(stated.payout_sampled != sampled)[:1]:
        raise VerificationError(f"payout_sampled of task {stated.task[at]} should be {sampled[at]}")
    return ["payouts"]


def _shapley_values(instance: Instance, stated: Assignments, seating: Seating, seed: object) -> Floats:
    """By member, in the result's order."""
    if not isinstance(seed, int) or seed < 0:
        raise VerificationError(f"the seed {seed!r} is not a whole number of 0 or more")
    jobs, values = job_table(instance)[seating.tasks], np.empty(len(stated.worker))
    firsts = np.cumsum(stated.size) - stated.size
    for size in np.unique(stated.size).tolist():
        alike = np.flatnonzero(stated.size == size)
        step = _SUBSETS_AT_ONCE >> size if size <= _LARGEST_EXACT else 1
        for part in np.split(alike, range(step, len(alike), step)):
            places = firsts[part, None] + np.arange(size)
            members = places[:, :1] + stated.travel_time[places].argsort(axis=1, kind="stable")
            if size <= _LARGEST_EXACT:
                values[members] = _over_subsets(jobs[part], seating.travel[places])
            else:
                draws = np.random.default_rng([seed, seating.tasks[part[0]]]).random((_SAMPLED_ORDERS, size))
                values[members] = _over_orders(jobs[part], seating.travel[places[0]], draws)
    return values


def _over_subsets(jobs: Floats, travel: Floats) -> Floats:
    """A row a coalition, by rising travel. Each member doubles the subsets, as the new ones' farthest."""
    size = travel.shape[1]
    effort, duration, count = jobs[None, :, 0], np.full((1, len(jobs)), np.inf), np.zeros(1, int)
    for member in range(size):
        larger, least = count[:, None] + 1, jobs[:, 5]
        more = np.where(larger <= least, jobs[:, 0] + larger * travel[:, member], effort + travel[:, member])
        duration = np.vstack(
            [duration, np.where(larger < least, np.inf, np.minimum(duration, more / larger))]
        )
        effort, count = np.vstack([effort, more]), np.append(count, count + 1)
    reward, subsets = rewards_at(jobs, duration), np.arange(1 << size)
    chance = np.array([1 / (size * math.comb(size - 1, others)) for others in range(size)])
    values = np.empty_like(travel)
    for member in range(size):
        without = subsets[subsets >> member & 1 == 0]
        values[:, member] = chance[count[without]] @ (reward[without | 1 << member] - reward[without])
    return values


def _over_orders(job: Floats, travel: Floats, draws: Floats) -> Floats:
    """For one coalition, by rising travel. Members join in the order of their draws, and in the reverse."""
    orders = draws.argsort(axis=1)
    orders = np.vstack([orders, orders[:, ::-1]])
    present, before, values = np.zeros(orders.shape, bool), np.zeros(len(orders)), np.zeros(len(travel))
    jobs = job.repeat(len(orders), axis=0)
    for joining in orders.T:
        present[np.arange(len(orders)), joining] = True
        after = rewards_at(job, durations_of(jobs, np.sort(np.where(present, travel, np.inf))))
        values += np.bincount(joining, after - before, len(travel))
        before = after
    return values / len(orders)
