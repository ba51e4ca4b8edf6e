"""What the assigned workers earn, and how evenly."""

import numpy as np

from cta_dist.answers.fairness import fairness_of
from cta_dist.answers.result import Result
from cta_dist.model.arrays import Floats, Ints

_BINS = 24


def member_payouts(result: Result) -> dict[str, float]:
    """By worker id; by share of the work where the result states none."""
    payouts = {}
    for coalition in result.assignments:
        work = sum(member.workload for member in coalition.workers)
        for member in coalition.workers:
            stated = member.payout
            payouts[member.id] = coalition.reward * member.workload / work if stated is None else stated
    return payouts


def gini(values: Floats) -> float:
    """Half the mean absolute difference over the mean: 0 if all earn alike, near 1 if one earns all."""
    return fairness_of(values, len(values)).gini


def histogram(payouts: Floats) -> tuple[Ints, Floats]:
    return np.histogram(payouts, _BINS, (0.0, payouts.max(initial=0.0) or 1.0))
