"""Checking a result against its instance.

Nothing here shares code with the solvers: the rules are written a second time on purpose, so that one
mistake cannot both make a wrong result and accept it.
"""

import math

from cta_dist.errors import VerificationError
from cta_dist.model.instance import Instance
from cta_dist.model.result import Result
from cta_dist.model.result_lists import prices_of, unserved_of
from cta_dist.model.verification.assignment import Seating, check_assignment
from cta_dist.model.verification.bound import SOLVER_METHODS, check_bound, checked_prices
from cta_dist.model.verification.nash import TOLERANCES_ALLOWED, check_nash, check_selfish_nash
from cta_dist.model.verification.pairs import Pairs, map_batches
from cta_dist.model.verification.payouts import check_payouts
from cta_dist.model.verification.profit import total_profit
from cta_dist.model.verification.reasons import Reasons
from cta_dist.model.verification.rules import as_made, is_selfish, job_table
from cta_dist.model.verification.statements import check_dates, check_lists, check_source

__all__ = ["verify"]


def verify(instance: Instance, result: Result) -> list[str]:
    """Return what was checked, or raise `VerificationError`, which names the first violation."""
    instance = as_made(instance, result)
    try:
        seating = check_assignment(instance, result)
        checked = ["reach", "disjointness", *["minimality"] * (not is_selfish(result)), "rewards", "times"]
        checked += check_payouts(instance, result, seating)
        bound = _check_pairs(instance, result, seating)
        checked += check_lists(instance, result, seating)
        check_source(instance, result)
        check_dates(instance, result)
        if result.equilibrium:
            checked.append("Nash equilibrium")
        return checked + check_bound(instance, result, bound)
    except VerificationError as error:
        if result.instance and result.instance.fingerprint != instance.fingerprint():
            cause = "the result was made from other data than this, or with other `instance.read_options`"
            raise VerificationError(f"{error} ({cause})") from None
        raise


def is_bound_proven(instance: Instance, result: Result) -> bool:
    """Whether `verify`, having passed, has recomputed the upper bound, and not just found it consistent."""
    if result.upper_bound is None or prices_of(result) is None:
        return False
    allowance = instance.tolerance + 1e-9 * abs(result.total_reward)
    if result.method not in SOLVER_METHODS:
        return True
    return result.price_bound is None or result.price_bound <= result.upper_bound + allowance


def _check_pairs(instance: Instance, result: Result, seating: Seating) -> float | None:
    """In one pass over the pairs, check an equilibrium and the reasons, and return the prices' bound."""
    prices, unserved = checked_prices(instance, result), unserved_of(result)
    jobs, allowance = job_table(instance), TOLERANCES_ALLOWED * instance.tolerance
    reasons = Reasons(instance, jobs, seating) if len(unserved.task) else None

    def check(pairs: Pairs) -> float:
        if result.equilibrium:
            (check_selfish_nash if is_selfish(result) else check_nash)(
                instance, jobs, seating, allowance, pairs
            )
        if reasons:
            reasons.add(pairs)
        return 0.0 if prices is None else total_profit(jobs, prices, pairs)

    profits = []
    if result.equilibrium or prices is not None:
        profits = map_batches(check, instance)
    elif reasons:
        map_batches(check, reasons.only_unserved())
    if reasons:
        reasons.check(unserved)
    return None if prices is None else math.fsum(prices) + math.fsum(profits)
