"""How evenly the rewards are shared."""

from dataclasses import dataclass

import numpy as np

from cta_dist.model.arrays import Floats


@dataclass(frozen=True)
class Fairness:
    gini: float  # among all workers, of whom the idle get 0: 0 if all earn alike, near 1 if one earns all
    least_payout: float  # among the members of coalitions that earn
    mean_difference: float  # between the payouts of two different workers, idle or not


def fairness_of(payouts: Floats, workers: int) -> Fairness:
    """`payouts` are those of the members, and the rest of the `workers` get nothing."""
    count = max(workers, len(payouts))
    # In rising order, each is the larger in its pairs with those before it, and the smaller in the rest.
    weights = 2 * np.arange(count - len(payouts), count) - count + 1
    differences, total = max(0.0, float((weights * np.sort(payouts)).sum())), float(payouts.sum())
    return Fairness(
        gini=differences / (count * total) if total > 0 else 0.0,
        least_payout=float(payouts.min()) if len(payouts) else 0.0,
        mean_difference=2 * differences / (count * (count - 1)) if count > 1 else 0.0,
    )
