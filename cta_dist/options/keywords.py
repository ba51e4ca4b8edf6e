"""The keywords of `solve` and `simulate`, for editors and type checkers."""

from typing import Literal, TypedDict

from cta_dist.agents.sharing import Sharing


class SolveOptions(TypedDict, total=False):
    """The fields of `Options`, which holds the defaults and the checks."""

    seed: int
    shards: int | None
    restarts: int
    token: Literal["regional", "global", "off"]
    agents_per_actor: int | None
    time_limit: float | None
    gap: float | None
    bound: bool
    payout: Sharing | None
    alpha: float
    eta: float
    beta: float
    schedule: Literal["log", "geometric"]
    rounds: int | None
    max_width: int
    max_coalitions: int
    order: Literal["fixed", "random", "largest-gain"]
    lag: int
    utility: Sharing
    max_rounds: int
    fixed_rounds: int | None
    dissolve: bool
    lag_moves: int
    lag_share: float
