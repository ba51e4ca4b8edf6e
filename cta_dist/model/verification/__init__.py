"""Checking a result against its instance.

Nothing here shares code with the solvers: the rules are written a second time on purpose, so that one
mistake cannot both make a wrong result and accept it.
"""

import math

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance
from cta_dist.model.result import Result
from cta_dist.model.verification.assignment import Seating, check_assignment
from cta_dist.model.verification.bound import check_bound, checked_prices
from cta_dist.model.verification.nash import TOLERANCES_ALLOWED, check_nash
from cta_dist.model.verification.pairs import Pairs, map_batches
from cta_dist.model.verification.profit import total_profit
from cta_dist.model.verification.rules import job_table

__all__ = ["verify"]


def verify(instance: Instance, result: Result) -> list[str]:
    """Return what was checked, or raise `VerificationError`, which names the first violation."""
    try:
        seating = check_assignment(instance, result)
        bound = _check_pairs(
            instance, seating if result.equilibrium else None, checked_prices(instance, result)
        )
        checked = ["reach", "disjointness", "minimality", "rewards"]
        if result.equilibrium:
            checked.append("Nash equilibrium")
        return checked + check_bound(instance, result, bound)
    except VerificationError as error:
        if result.instance and result.instance.fingerprint != instance.fingerprint():
            cause = "the result was made from other data than this, or with other `instance.read_options`"
            raise VerificationError(f"{error} ({cause})") from None
        raise


def _check_pairs(instance: Instance, equilibrium: Seating | None, prices: Floats | None) -> float | None:
    """Check an equilibrium, and return the bound that prices give, in one pass over the available pairs."""
    if equilibrium is None and prices is None:
        return None
    jobs, allowance = job_table(instance), TOLERANCES_ALLOWED * instance.tolerance

    def check(pairs: Pairs) -> float:
        if equilibrium is not None:
            check_nash(instance, jobs, equilibrium, allowance, pairs)
        return 0.0 if prices is None else total_profit(jobs, prices, pairs)

    profits = map_batches(check, instance)
    return None if prices is None else math.fsum(prices) + math.fsum(profits)
