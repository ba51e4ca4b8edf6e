"""Each member's payout, under the rule that the result names, and how evenly they fall."""

import math

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import PRECISION, Seating, misstated
from cta_dist.verification.market import market_wages
from cta_dist.verification.rules import is_function, job_table
from cta_dist.verification.shares import LARGEST_EXACT, shares_of


def check_payouts(instance: Instance, result: Result, seating: Seating) -> list[str]:
    stated, rule = seating.stated, result.options.get("payout")
    if not stated.has_payout.any():
        return []
    coalition = stated.coalition_of_member()
    for member in np.flatnonzero(stated.has_payout & (stated.payout < 0))[:1]:
        raise VerificationError(f"the payout of worker {stated.worker[member]} is negative")
    if rule != "market":
        _check_sums(instance, seating)
    if rule is None or is_function(rule):
        return ["the sums of payouts"]
    tasks, sampled = seating.tasks, (stated.size > LARGEST_EXACT) & (rule == "shapley")
    if rule == "workload":
        true = (seating.reward[tasks] / instance.tasks.workload[tasks])[coalition] * seating.worked
    elif rule == "market":
        true = market_wages(instance, result, seating)
    elif rule in ("equal", "shapley"):
        true = _shares(instance, rule, seating, result.options.get("seed", 0))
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


def check_fairness(instance: Instance, result: Result, seating: Seating) -> list[str]:
    """From the payouts, which have been checked."""
    stated, paid, count = result._unmatched_fairness, seating.stated.payout, len(instance.workers)
    if not seating.stated.has_payout.all():
        if stated:
            raise VerificationError("the result states its fairness, but not every payout")
        return []
    if not (stated := stated or (result.fairness if result.instance else None)):
        return []
    # Each step between neighbours in rising order lies between all those below it and all those above.
    steps, below = np.diff(np.sort(np.append(paid, np.zeros(count - len(paid))))), np.arange(1, count)
    differences, total = float((steps * (below * (count - below))).sum()), float(paid.sum())
    money = PRECISION * float(paid.max(initial=0.0))
    for what, figure, true, allowance in (
        ("Gini index", stated.gini, differences / (count * total) if total else 0.0, PRECISION),
        ("least payout", stated.least_payout, paid.min() if len(paid) else 0.0, money),
        ("mean payoff difference", stated.mean_difference, differences / max(math.comb(count, 2), 1), money),
    ):
        if not abs(figure - true) <= allowance:
            raise VerificationError(misstated(f"the {what}", figure, true))
    return ["fairness"]


def _check_sums(instance: Instance, seating: Seating) -> None:
    stated, reward = seating.stated, seating.reward[seating.tasks]
    coalition = stated.coalition_of_member()
    paid = np.bincount(coalition, np.where(stated.has_payout, stated.payout, 0.0), len(reward))
    is_right = abs(paid - reward) <= PRECISION * instance.tasks.max_reward[seating.tasks]
    for at in np.flatnonzero((np.bincount(coalition, stated.has_payout, len(reward)) > 0) & ~is_right)[:1]:
        what = f"the sum of the payouts of task {stated.task[at]}"
        raise VerificationError(misstated(what, paid[at], reward[at]))


def _shares(instance: Instance, rule: str, seating: Seating, seed: object) -> Floats:
    """By member, in the result's order."""
    stated, jobs = seating.stated, job_table(instance)[seating.tasks]
    firsts, values = np.cumsum(stated.size) - stated.size, np.empty(len(stated.worker))
    for size in np.unique(stated.size).tolist():
        alike = np.flatnonzero(stated.size == size)
        places = firsts[alike, None] + np.arange(size)
        members = places[:, :1] + stated.travel_time[places].argsort(axis=1, kind="stable")
        values[members] = shares_of(rule, jobs[alike], seating.travel[places], seating.tasks[alike], seed)
    return values
