"""What a result says of its upper bound, its gap and its prices."""

import math

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import UNKNOWN, assignments_of, prices_by_row, prices_of, rows_of
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance
from cta_dist.verification.tightening import slack_of_small_parts, whole_units_below

SOLVER_METHODS = ("exact", "ota")


def checked_prices(instance: Instance, result: Result) -> Floats | None:
    """By worker, if the result has any."""
    listed = prices_of(result)
    if listed is None:
        return None
    rows, stated = rows_of(listed.worker, instance.workers), listed.price
    for wrong in np.flatnonzero((rows == UNKNOWN) | (stated < 0) | ~np.isfinite(stated))[:1]:
        worker, price = listed.worker[wrong], stated[wrong]
        raise VerificationError(f"the price {price} of worker {worker} is negative, or nobody has that id")
    return np.bincount(rows, stated, len(instance.workers)).astype(float)


def check_bound(instance: Instance, result: Result, recomputed: float | None) -> list[str]:
    """`recomputed` is the bound that the result's prices give, if it has any."""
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
    if recomputed is not None:
        proven = bound if result.price_bound is None else result.price_bound
        if recomputed > proven + allowance:
            raise VerificationError(
                f"the prices prove an upper bound of {recomputed:.12g}, not {proven:.12g}"
            )
        checked.append(f"the upper bound {proven:.10g} from the prices")
    if bound < proven - allowance and result.method not in SOLVER_METHODS:
        if (
            recomputed is None
            or _tightened(instance, result, recomputed, bound + allowance) > bound + allowance
        ):
            raise VerificationError(f"the stored prices do not prove the upper bound {bound:.12g}")
        checked.append(
            f"the upper bound {bound:.10g} from the prices, with small parts solved and whole totals"
        )
    return checked


def _tightened(instance: Instance, result: Result, bound: float, claim: float) -> float:
    """No further than it takes to confirm `claim`."""
    served, earned = assignments_of(result), np.zeros(len(instance.tasks))
    earned[rows_of(served.task, instance.tasks)] = served.reward
    slacks = slack_of_small_parts(instance, prices_by_row(result, instance), earned)
    while (rounded := whole_units_below(instance, bound)) > claim and (slack := next(slacks, None)):
        bound -= slack
    return rounded
