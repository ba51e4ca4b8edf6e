"""Worker prices, and the upper bound that they prove.

For any prices p >= 0, no assignment earns more than sum(p) + the sum over tasks of the greatest
(reward - members' prices), or 0. Incremental subgradient steps lower that: each ask for a worker raises
its price, and each sweep over the tasks lowers it once. Steps are scaled worker by worker, so they need
no estimate of the optimum and do not depend on the currency.
"""

from collections.abc import Callable

import numpy as np

from cta_dist.methods.budget import Budget
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.compiled import kernel
from cta_dist.protocol.team import Team
from cta_dist.protocol.wire import message

_STEPS = 160
_FIRST_STEP, _LAST_STEP = 0.35, 0.0007  # as shares of a worker's worth
_LINGERING = 1.7  # above 1, steps stay large for longer, which prices need where rewards are alike
_WARM_START = 0.5  # how much of the schedule known prices replace
_AVERAGING = 0.12
_SHARE_OF_TIME = 0.5


@message
class Pricing:
    """The state of the descent. When `bound` is set, `prices` prove it."""

    prices: Floats
    latest: Floats  # `prices` is a running average of these
    steps_done: int = 0
    bound: float | None = None

    @classmethod
    def starting_from(cls, prices: Floats) -> "Pricing":
        return cls(prices, prices.copy(), int(_WARM_START * _STEPS) if prices.any() else 0)


def find_prices(team: Team, state: Pricing, budget: Budget, on_step: Callable[[], None]) -> None:
    """Carry `state` on to its bound, unless Ctrl-C comes first."""
    seconds, started = budget.seconds_left * _SHARE_OF_TIME, budget.elapsed
    share = state.steps_done / _STEPS
    while share < 1 and seconds > 0:
        if budget.interrupted:
            return
        team.office.progress.update("prices", share, 1)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** share**_LINGERING
        demand = team.demand(state.latest, step, state.steps_done)
        state.steps_done += 1
        # Under a time limit the step size falls with the clock, so the descent still ends with small steps.
        before, share = share, max(state.steps_done / _STEPS, (budget.elapsed - started) / seconds)
        weight = 1 - (1 - _AVERAGING) ** max(1, round((share - before) * _STEPS))
        _descend(demand, team.setup.worth, step, weight, state.latest, state.prices)
        on_step()
    state.bound, nothing = team.bound(state.prices), np.zeros(len(state.prices))
    # Prices of 0 prove the better bound if workers are plenty, or if the descent was cut short.
    if (free_bound := team.bound(nothing)) <= state.bound:
        state.prices, state.bound = nothing, free_bound
    state.latest = np.zeros(0)
    team.office.progress.update("prices", 1, 1)


@kernel
def _descend(
    demand: Ints, worth: Floats, step: float, weight: float, prices: Floats, average: Floats
) -> None:
    for worker in range(len(prices)):
        prices[worker] = max(0.0, prices[worker] + step * worth[worker] * (demand[worker] - 1))
        average[worker] += weight * (prices[worker] - average[worker])
