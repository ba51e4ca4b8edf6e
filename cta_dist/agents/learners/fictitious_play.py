"""Joint-strategy fictitious play, with inertia."""

from dataclasses import dataclass

from cta_dist.agents.policy import Option, Turn
from cta_dist.arguments import check_number


@dataclass(frozen=True)
class FictitiousPlay:
    """Take the option that would have paid best against all the states seen.

    Parameters
    ----------
    inertia
        The probability of staying all the same.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=FictitiousPlay(), fixed_rounds=20).stats.rounds
    20
    """

    inertia: float = 0.2

    def __post_init__(self) -> None:
        check_number("the inertia of fictitious-play", self.inertia, 0, 1)

    def __call__(self, turn: Turn) -> Option:
        totals = turn.memory.setdefault("totals", {})
        for option in turn.options:
            totals[option.task] = totals.get(option.task, 0.0) + turn.payoff + option.utility
        best = max(turn.options, key=lambda option: totals[option.task])
        is_better = totals[best.task] > totals[turn.current.task] + turn.tolerance
        return best if is_better and turn.random.random() >= self.inertia else turn.current
