"""What an agent sees on its turn, and the protocol of the rule by which it picks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import NamedTuple, Protocol


class Option(NamedTuple):
    task: str | None  # None is the idle strategy
    utility: float  # of moving there from the present strategy
    travel_time: float


@dataclass(eq=False)
class Turn:
    worker: str
    round: int
    options: Sequence[Option]  # idle first, then each available task
    current: Option  # one of the options, with utility 0
    payoff: float  # what the present strategy is worth against being idle
    tolerance: float  # a smaller gain is rounding
    seed: int = 0

    @property
    def improving(self) -> list[Option]:
        return [option for option in self.options if option.utility > self.tolerance]

    @property
    def best(self) -> Option:
        """The best improving option, or the current one."""
        return max(self.improving, key=lambda option: option.utility, default=self.current)

    @cached_property
    def random(self) -> Random:
        """The only source of chance that keeps a run reproducible on every engine."""
        return Random(self.seed)

    @property
    def used_chance(self) -> bool:
        return "random" in vars(self)


class Policy(Protocol):
    """Any function or callable object. It must keep no state: each actor has its own copy."""

    def __call__(self, turn: Turn, /) -> Option:
        """Return one of `turn.options`."""
        ...
