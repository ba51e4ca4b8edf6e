"""What each rule of sharing gives the members of a coalition."""

import math

import numpy as np

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.verification.rules import durations_of, rewards_at, work_times

LARGEST_EXACT = 12
_SAMPLED_ORDERS = 1000  # and their reverses
_SUBSETS_AT_ONCE = 1 << 20


def shares_of(rule: str, jobs: Floats, travel: Floats, tasks: Ints, seed: object) -> Floats:
    """For coalitions of one size, a row each, by rising travel. `tasks` are their rows in the input."""
    if rule == "shapley":
        return _shapley_values(jobs, travel, tasks, seed)
    duration = durations_of(jobs, travel)
    reward = rewards_at(jobs, duration)[:, None]
    if rule == "equal":
        return np.broadcast_to(reward / travel.shape[1], travel.shape)
    if rule in ("workload", "selfish"):
        return reward / jobs[:, :1] * work_times(jobs, travel, duration)
    raise VerificationError(f"the rule {rule!r} is unknown")


def _shapley_values(jobs: Floats, travel: Floats, tasks: Ints, seed: object) -> Floats:
    if not isinstance(seed, int) or seed < 0:
        raise VerificationError(f"the seed {seed!r} is not a whole number of 0 or more")
    values, size = np.empty(travel.shape), travel.shape[1]
    step = _SUBSETS_AT_ONCE >> size if size <= LARGEST_EXACT else 1
    for first in range(0, len(travel), step):
        part = slice(first, first + step)
        if size <= LARGEST_EXACT:
            values[part] = _over_subsets(jobs[part], travel[part])
        else:
            draws = np.random.default_rng([seed, tasks[first]]).random((_SAMPLED_ORDERS, size))
            values[part] = _over_orders(jobs[part], travel[first], draws)
    return values


def _over_subsets(jobs: Floats, travel: Floats) -> Floats:
    """A row a coalition, by rising travel. Each member doubles the subsets, as the new ones' farthest."""
    size = travel.shape[1]
    effort, duration, count = jobs[None, :, 0], np.full((1, len(jobs)), np.inf), np.zeros(1, int)
    for member in range(size):
        larger, least = count[:, None] + 1, jobs[:, 5]
        more = np.where(larger <= least, jobs[:, 0] + larger * travel[:, member], effort + travel[:, member])
        counts = (least <= larger) & (larger <= jobs[:, 6])
        duration = np.vstack([duration, np.where(counts, np.minimum(duration, more / larger), duration)])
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
