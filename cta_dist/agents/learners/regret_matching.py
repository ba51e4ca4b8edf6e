"""Regret matching, on unconditional regrets."""

from dataclasses import dataclass

from cta_dist.agents.policy import Option, Turn
from cta_dist.arguments import check_number


@dataclass(frozen=True)
class RegretMatching:
    """Pick in proportion to what always taking an option would have gained.

    Parameters
    ----------
    inertia
        The probability of staying all the same.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=RegretMatching(), fixed_rounds=20).stats.rounds
    20
    """

    inertia: float = 0.2

    def __post_init__(self) -> None:
        check_number("the inertia of regret-matching", self.inertia, 0, 1)

    def __call__(self, turn: Turn) -> Option:
        regrets = turn.memory.setdefault("regrets", {})
        for option in turn.options:
            regrets[option.task] = regrets.get(option.task, 0.0) + option.utility
        regretted = [option for option in turn.options if regrets[option.task] > turn.tolerance]
        if not regretted or turn.random.random() < self.inertia:
            return turn.current
        return turn.random.choices(regretted, [regrets[option.task] for option in regretted])[0]
