"""Worker prices, and the upper bound that they prove.

For any prices p >= 0, no assignment earns more than sum(p) + the sum over tasks of the greatest
(reward - members' prices), or 0. Subgradient steps lower that: the price of a worker whom several tasks
ask for rises, and of one whom none asks for falls. Steps have momentum and are scaled worker by worker,
so they need no estimate of the optimum and do not depend on the currency or on the shards.
"""

from collections.abc import Callable

import numpy as np

from cta_dist.game.prices import worth_of
from cta_dist.methods.budget import Budget
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.compiled import kernel
from cta_dist.protocol.team import Team
from cta_dist.protocol.wire import message

_STEPS = 160
_FIRST_STEP, _LAST_STEP = 0.2, 0.001  # as shares of a worker's worth
_WARM_START = 0.35  # how much of the schedule known prices replace
_MOMENTUM, _MEMORY, _AVERAGING = 0.8, 0.9, 0.15
_SHARE_OF_TIME = 0.5


@message
class Pricing:
    """The state of the descent, with a column a worker. When `bound` is set, `prices` prove it."""

    prices: Floats
    latest: Floats  # `prices` is a running average of these
    drift: Floats  # running averages of the excess demand and its square
    spread: Floats
    steps_done: float = 0.0
    bound: float | None = None

    @classmethod
    def starting_from(cls, prices: Floats) -> "Pricing":
        skipped = _WARM_START * _STEPS if prices.any() else 0.0
        return cls(prices, prices.copy(), np.zeros(len(prices)), np.zeros(len(prices)), skipped)


def find_prices(team: Team, state: Pricing, budget: Budget, on_step: Callable[[], None]) -> None:
    """Carry `state` on to its bound, unless Ctrl-C comes first."""
    worth = worth_of(team.setup.problem.board)
    seconds, started = max(budget.seconds_left * _SHARE_OF_TIME, 1e-9), budget.elapsed
    # Under a time limit the step size falls with the clock, so the descent still ends with small steps.
    while (share := max(state.steps_done / _STEPS, (budget.elapsed - started) / seconds)) < 1:
        if budget.interrupted:
            return
        team.office.progress.update("prices", share, 1)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** share
        _descend(
            team.demand(state.latest), worth, step, state.prices, state.latest, state.drift, state.spread
        )
        state.steps_done += 1
        on_step()
    state.bound = team.bound(state.prices)
    nothing = np.zeros(len(worth))
    # Prices of 0 prove the better bound if workers are plenty, or if the descent was cut short.
    if (free_bound := team.bound(nothing)) <= state.bound:
        state.prices, state.bound = nothing, free_bound
    state.latest = state.drift = state.spread = np.zeros(0)
    team.office.progress.update("prices", 1, 1)


@kernel
def _descend(
    demand: Ints, worth: Floats, step: float, average: Floats, prices: Floats, drift: Floats, spread: Floats
) -> None:
    for worker in range(len(prices)):
        excess = demand[worker] - 1.0
        drift[worker] += (1 - _MOMENTUM) * (excess - drift[worker])
        spread[worker] += (1 - _MEMORY) * (excess * excess - spread[worker])
        change = step * worth[worker] * drift[worker] / max(1.0, np.sqrt(spread[worker]))
        prices[worker] = max(0.0, prices[worker] + change)
        average[worker] += _AVERAGING * (prices[worker] - average[worker])
