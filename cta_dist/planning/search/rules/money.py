"""The net: `required` tasks and their rewards, `travel_cost`, `shift_cost` and the largest lateness."""

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Records
from cta_dist.planning.search.routes import Routes
from cta_dist.planning.search.rules.tables import Rules


@inline_kernel
def unbounded_reward(terms: np.void, finish: float) -> float:
    """That of a required task goes on falling below 0."""
    return terms["max_reward"] - terms["penalty_rate"] * max(0.0, finish - terms["expected"])


@inline_kernel
def price_leg(routes: Routes, rules: Rules, visit: int) -> None:
    """Note the cost of the journey to a visit. The first of a shift bears the shift's own cost."""
    leg = routes.visits[visit]
    shift = rules.shifts[leg["route"]]
    is_first = routes.visits[leg["previous"]]["stop"] >= len(routes.terms)
    is_last = leg["stop"] >= len(routes.terms)
    if is_first and is_last and not shift["is_under_way"]:
        leg["travel"] = 0.0
    leg["cost"] = shift["travel_cost"] * leg["travel"]
    if is_first and not is_last:
        leg["cost"] += shift["shift_cost"]


@kernel
def largest_lateness(terms: Records, stops: Records, rules: Rules) -> float:
    """It is found only if it costs anything."""
    largest = rules.settled_lateness
    for task in range(len(terms) if rules.max_lateness_cost else 0):
        if stops[task]["size"]:
            largest = max(largest, stops[task]["finish"] - terms[task]["expected"])
    return largest
