"""What an agent sees on its turn, and the protocol of the rule by which it picks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any, NamedTuple, Protocol

from cta_dist.errors import InputError


class Option(NamedTuple):
    task: str | None  # None is the idle strategy
    utility: float  # of moving there from the present strategy
    travel_time: float


class Terms(NamedTuple):
    """What decides a task's reward. Times count from now."""

    workload: float
    expected: float
    deadline: float
    max_reward: float
    penalty_rate: float
    min_crew: int
    max_crew: float  # may be infinite


class Outcome(NamedTuple):
    """Where a worker truly stood when a round ended."""

    task: str | None
    payoff: float  # by the utility that is played
    payout: float  # its share of the reward


class Surroundings:
    """Where a turn looks up what few policies ask for. This one serves a turn that was made by hand."""

    def __init__(self) -> None:
        self._memory: dict[Any, Any] = {}
        self.is_foreseeable = True  # whether the same state would get the same choice in a later round

    def memory(self) -> dict[Any, Any]:
        return self._memory

    def last(self) -> Outcome | None:
        return None

    def terms(self, task: str) -> Terms:
        raise InputError("only a turn in a game knows a task's terms")

    def members(self, task: str) -> tuple[str, ...]:
        raise InputError("only a turn in a game knows a task's members")

    def payout(self, task: str | None) -> float:
        raise InputError("only a turn in a game knows the payouts")


@dataclass(eq=False)
class Turn:
    worker: str
    round: int
    options: Sequence[Option]  # idle first, then each available task
    current: Option  # one of the options, with utility 0
    payoff: float  # what the present strategy is worth against being idle
    tolerance: float  # a smaller gain is rounding
    seed: int = 0
    _around: Surroundings = field(default_factory=Surroundings, kw_only=True, repr=False)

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

    @property
    def memory(self) -> dict[Any, Any]:
        """This worker's own, for this restart. It starts empty, and ends in `result.memories`."""
        self._around.is_foreseeable = False
        return self._around.memory()

    @property
    def last(self) -> Outcome | None:
        """Its task, payoff and payout at the end of the last round; None in the first."""
        self._around.is_foreseeable = False
        return self._around.last()

    def terms(self, task: str) -> Terms:
        """Of the task of one of the options, as for the next two."""
        return self._around.terms(task)

    def members(self, task: str) -> tuple[str, ...]:
        """Who is on the task, as far as this worker sees, by arrival."""
        return self._around.members(task)

    def payout(self, task: str | None) -> float:
        """What this worker would be paid there, if nobody else moved."""
        return self._around.payout(task)


class Policy(Protocol):
    """Any function or callable object. State belongs in `turn.memory`: each actor has its own policy."""

    def __call__(self, turn: Turn, /) -> Option:
        """Return one of `turn.options`."""
        ...
