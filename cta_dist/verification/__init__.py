"""Checking a result against its instance.

Nothing here shares code with the solvers: the rules are written a second time on purpose, so that one
mistake cannot both make a wrong result and accept it.
"""

import math
from itertools import pairwise

from cta_dist.answers.plan import Plan
from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import prices_of, unserved_of
from cta_dist.arguments import check_type
from cta_dist.errors import VerificationError
from cta_dist.model.instance import Instance
from cta_dist.model.validity import check_instance
from cta_dist.verification.assignment import Seating, check_assignment
from cta_dist.verification.bound import SOLVER_METHODS, check_bound, checked_prices
from cta_dist.verification.market import check_market
from cta_dist.verification.nash import nash_check
from cta_dist.verification.pairs import Pairs, map_batches
from cta_dist.verification.payouts import check_fairness, check_payouts
from cta_dist.verification.plans import verify_plan
from cta_dist.verification.profile import checked_lineup
from cta_dist.verification.profit import total_profit
from cta_dist.verification.reasons import Reasons
from cta_dist.verification.rules import as_made, is_function, job_table, utility_of
from cta_dist.verification.statements import check_dates, check_lists, check_source

__all__ = ["verify"]


def verify(instance: Instance, result: Result | Plan) -> list[str]:
    """Check a result or a plan against its instance, with none of the solvers' code.

    Parameters
    ----------
    instance
        The one that was solved or planned.
    result
        A `Result` or a `Plan`, made here or elsewhere.

    Returns
    -------
    list of str
        What was checked. The first violation raises `VerificationError`.

    Examples
    --------
    >>> from cta_dist import generate, solve, verify
    >>> town = generate(tasks=4, workers=7, side=4)
    >>> verify(town, solve(town, "greedy"))[:3]
    ['reach', 'disjointness', 'minimality']
    """
    check_instance(instance)
    check_type("the result", result, Result | Plan, "a Result, from solve() or read_result(), or a Plan")
    instance = instance if isinstance(result, Plan) else as_made(instance, result)
    try:
        if isinstance(result, Plan):
            return verify_plan(instance, result)
        seating = check_assignment(instance, result)
        checked = ["reach", "disjointness", *["minimality"] * result.minimal, "rewards", "times"]
        checked += check_payouts(instance, result, seating)
        checked += check_market(instance, result, seating)
        bound = _check_pairs(instance, result, seating)
        checked += check_lists(instance, result, seating)
        check_source(instance, result)
        check_dates(instance, result)
        checked += check_fairness(instance, result, seating)
        checked += ["waiting workers"] * bool(result.waiting) + ["Nash equilibrium"] * _has_nash_claim(result)
        return checked + _check_top(instance, result) + check_bound(instance, result, bound)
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


def unchecked_functions(result: Result) -> list[str]:
    """What `verify` cannot recompute, since it rests on a user's function."""
    utility, payout = utility_of(result), result.options.get("payout")
    claims = [f"its equilibrium under the function {utility}"] * (result.equilibrium and is_function(utility))
    return claims + [f"its split of the rewards by the function {payout}"] * is_function(payout)


def _check_top(instance: Instance, result: Result) -> list[str]:
    for place, other in enumerate(result.top, 1):
        try:
            verify(instance, other)
        except VerificationError as error:
            raise VerificationError(f"entry {place} of top: {error}") from None
    rewards = [result.total_reward, *(other.total_reward for other in result.top)]
    if any(later > earlier + instance.tolerance for earlier, later in pairwise(rewards)):
        raise VerificationError("top does not go from the best to the worst")
    if len({frozenset(other.profile.items()) for other in result.top if other.equilibrium}) < len(result.top):
        raise VerificationError("top holds an entry twice, or one that is no equilibrium")
    return [f"the {len(result.top)} best equilibria"] * bool(result.top)


def _has_nash_claim(result: Result) -> bool:
    return result.equilibrium and not is_function(utility_of(result))


def _check_pairs(instance: Instance, result: Result, seating: Seating) -> float | None:
    """In one pass over the pairs, check an equilibrium and the reasons, and return the prices' bound."""
    prices = None if result.upper_bound is None else checked_prices(instance, result)
    unserved = unserved_of(result)
    jobs, is_plain = job_table(instance), not result.waiting and utility_of(result) == "marginal"
    lineup = None if is_plain else checked_lineup(instance, result, seating)
    check_nash = nash_check(instance, result, jobs, seating, lineup) if _has_nash_claim(result) else None
    reasons = Reasons(instance, jobs, seating) if len(unserved.task) else None

    def check(pairs: Pairs) -> float:
        if check_nash:
            check_nash(pairs)
        if reasons:
            reasons.add(pairs)
        return 0.0 if prices is None else total_profit(jobs, prices, pairs)

    profits = []
    if check_nash or prices is not None:
        profits = map_batches(check, instance)
    elif reasons:
        map_batches(check, reasons.only_unserved())
    if reasons:
        reasons.check(unserved)
    return None if prices is None else math.fsum(prices) + math.fsum(profits)
