"""The built-in policies that keep no memory."""

import math
from dataclasses import dataclass

from cta_dist.agents.policy import Option, Turn
from cta_dist.arguments import check_number
from cta_dist.errors import InputError


@dataclass(frozen=True)
class BestResponse:
    """Take the best improving option (Zhao et al., Equation 11).

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=BestResponse()).equilibrium
    True
    """

    def __call__(self, turn: Turn) -> Option:
        return turn.best


@dataclass(frozen=True)
class BetterResponse:
    """Take any improving option, at random.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=BetterResponse()).equilibrium
    True
    """

    def __call__(self, turn: Turn) -> Option:
        improving = turn.improving
        return turn.random.choice(improving) if improving else turn.current


@dataclass(frozen=True)
class Logit:
    """Pick with probability proportional to exp(utility / temperature).

    Parameters
    ----------
    temperature
        In the utility's unit; above 0. The lower it is, the nearer play comes to best response.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=Logit(0.5), fixed_rounds=20).stats.rounds
    20
    """

    temperature: float = 0.1

    def __post_init__(self) -> None:
        check_number("the temperature of logit", self.temperature, -math.inf, math.inf)
        if not self.temperature > 0:
            raise InputError(f"the temperature of logit must be above 0, not {self.temperature}")

    def __call__(self, turn: Turn) -> Option:
        top = max(option.utility for option in turn.options)
        weights = [math.exp((option.utility - top) / self.temperature) for option in turn.options]
        return turn.random.choices(turn.options, weights)[0]


@dataclass(frozen=True)
class EpsilonGreedy:
    """Pick at random now and then, and otherwise make the best response.

    Parameters
    ----------
    epsilon
        The probability of picking at random.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=EpsilonGreedy(0.1), fixed_rounds=20).stats.rounds
    20
    """

    epsilon: float = 0.05

    def __post_init__(self) -> None:
        check_number("the epsilon of epsilon-greedy", self.epsilon, 0, 1)

    def __call__(self, turn: Turn) -> Option:
        explores = self.epsilon > 0 and turn.random.random() < self.epsilon
        return turn.random.choice(turn.options) if explores else turn.best


@dataclass(frozen=True)
class Satisficing:
    """Stay while the payoff meets `aspiration`; if not, take the nearest task that does, or the best.

    Parameters
    ----------
    aspiration
        The payoff that is enough.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=Satisficing(100)).equilibrium
    True
    """

    aspiration: float = 1.0

    def __post_init__(self) -> None:
        check_number("the aspiration of satisficing", self.aspiration, -math.inf, math.inf)

    def __call__(self, turn: Turn) -> Option:
        if turn.payoff >= self.aspiration:
            return turn.current
        enough = [option for option in turn.improving if turn.payoff + option.utility >= self.aspiration]
        return min(enough, key=lambda option: option.travel_time, default=turn.best)
