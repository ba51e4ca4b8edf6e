"""The distributed stochastic algorithm, in its variant A (Zhang, Wang, Xing and Wittenburg, 2005)."""

from dataclasses import dataclass
from typing import Any, ClassVar

from cta_dist.agents.policy import Option, Turn
from cta_dist.arguments import check_number


@dataclass(frozen=True)
class DSA:
    """All choose at once, and each who can improve makes its best move by chance.

    Parameters
    ----------
    probability
        Of moving. The lower it is, the fewer moves clash.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=DSA(0.5)).equilibrium
    True
    """

    probability: float = 0.7
    dynamics: ClassVar[dict[str, Any]] = {"token": "off"}

    def __post_init__(self) -> None:
        check_number("the probability of dsa", self.probability, 0, 1)

    def __call__(self, turn: Turn) -> Option:
        if self.probability == 1 or not turn.improving:  # without a draw, an end or a cycle can be told
            return turn.best
        return turn.best if turn.random.random() < self.probability else turn.current
