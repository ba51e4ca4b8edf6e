"""Regret matching, on unconditional regrets."""

from dataclasses import dataclass

from cta_dist.agents.policy import Option, Turn
from cta_dist.arguments import check_number


@dataclass(frozen=True)
class RegretMatching:
    """Pick in proportion to what always taking an option would have gained; stay with chance `inertia`."""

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
