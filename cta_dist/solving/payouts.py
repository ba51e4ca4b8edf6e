"""Paying a result's members by another rule than their share of the work."""

import numpy as np

from cta_dist.agents.sharing import CoalitionView, Sharing
from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import Assignments, assignments_of, held, prices_by_row, prices_of, rows_of
from cta_dist.answers.shapley import with_shapley
from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance
from cta_dist.model.reward import terms_of
from cta_dist.pricing.market import wages_of
from cta_dist.user_code.names import name_of

_ROUNDING = 1e-9  # of the reward


def with_payouts(result: Result, instance: Instance, rule: Sharing, seed: int) -> Result:
    """Payouts stay unstated for a function that is only named, as in a file, or a market without prices."""
    if rule == "workload":
        return result
    if rule == "shapley":
        return with_shapley(result, instance, seed)
    stated = assignments_of(result)
    if rule == "market" and prices_of(result) is not None:
        return _with_market_pay(result, stated, instance)
    if rule == "equal":
        paid = stated._replace(payout=np.repeat(stated.reward / stated.size, stated.size))
    elif isinstance(rule, str):
        paid = stated._replace(payout=np.full(len(stated.worker), np.nan), has_payout=~stated.has_payout)
    else:
        paid = stated._replace(payout=_by_function(stated, instance, rule, seed))
    return result.model_copy(update={"assignments": held("assignments", paid)})


def _with_market_pay(result: Result, stated: Assignments, instance: Instance) -> Result:
    prices = prices_by_row(result, instance)[rows_of(stated.worker, instance.workers)]
    coalition = stated.coalition_of_member()
    wages = wages_of(coalition, prices, stated.reward)
    kept = (stated.reward - np.bincount(coalition, wages, len(stated.task))).clip(0)
    return result.model_copy(
        update={
            "assignments": held("assignments", stated._replace(payout=wages)),
            "requester_keeps": dict(zip(stated.task.tolist(), kept.tolist(), strict=True)),
        }
    )


def _by_function(stated: Assignments, instance: Instance, rule: Sharing, seed: int) -> Floats:
    terms = terms_of(instance.tasks, instance.now)
    payouts = list[float]()
    members = list(zip(stated.travel_time.tolist(), range(len(stated.worker)), stated.worker, strict=True))
    for task, row, size in zip(stated.task, rows_of(stated.task, instance.tasks), stated.size, strict=True):
        coalition = CoalitionView(task, terms[row], members[len(payouts) : len(payouts) + size], (seed, row))
        shares = [coalition.share(rule, worker) for worker in coalition.members]
        if min(shares) < 0 or abs(sum(shares) - coalition.reward) > _ROUNDING * coalition.reward:
            raise InputError(
                f"the payout {name_of(rule)} splits the reward {coalition.reward:.10g} of task {task} into "
                f"{', '.join(f'{share:.10g}' for share in shares)}: shares must be at least 0, and sum to it"
            )
        payouts += shares
    return np.array(payouts, float)
