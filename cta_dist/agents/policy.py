"""What an agent sees on its turn, and the protocol of the rule by which it picks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any, NamedTuple, Protocol

from cta_dist.arguments import check_type
from cta_dist.errors import InputError


class Option(NamedTuple):
    """A strategy on offer in a turn.

    Examples
    --------
    >>> Option(task="t3", utility=1.5, travel_time=0.2).task
    't3'
    """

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
    payout: float | None  # its share of the reward; None under market pay, which is settled after play


class Surroundings:
    """Where a turn looks up what few policies ask for. This one serves a turn that was made by hand."""

    def __init__(self) -> None:
        self._memory: dict[Any, Any] = {}
        self.is_foreseeable = True  # whether the same state would get the same choice in a later round
        self.rests = False

    def leave_open(self) -> None:
        self.is_foreseeable = False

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

    def neighbours(self) -> tuple[str, ...]:
        return ()

    def inbox(self) -> dict[str, Any]:
        return {}

    def send(self, message: Any, to: str | None) -> None:
        if to is not None:
            raise InputError("only a turn in a game has neighbours")

    def supposing(self, profile: Mapping[str, str | None]) -> "Turn":
        raise InputError("only a turn in a game knows the utilities in another profile")


@dataclass(eq=False)
class Turn:
    """What a worker knows when it chooses. `solve` makes one for each call of a policy.

    Parameters
    ----------
    worker, round
        The worker's id, and the round from 1.
    options
        Idle first, then each available task, with utilities as the worker believes them.
    current
        One of the options, with utility 0.
    payoff
        What the present strategy is worth against being idle.
    tolerance
        A smaller gain is rounding.
    seed
        Of `random`.

    Examples
    --------
    >>> idle = Option(None, 0.0, 0.0)
    >>> Turn("w0", 1, [idle, Option("t0", 2.0, 0.5)], idle, 0.0, 1e-9).best.task
    't0'
    """

    worker: str
    round: int
    options: Sequence[Option]
    current: Option
    payoff: float
    tolerance: float
    seed: int = 0
    _around: Surroundings = field(default_factory=Surroundings, kw_only=True, repr=False)

    @property
    def improving(self) -> list[Option]:
        """The options that gain more than the tolerance."""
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
        """Whether `random` was asked for."""
        return "random" in vars(self)

    @property
    def memory(self) -> dict[Any, Any]:
        """This worker's own, for this restart. It starts empty, and ends in `result.memories`."""
        self._around.leave_open()
        return self._around.memory()

    @property
    def last(self) -> Outcome | None:
        """Its true task, payoff and payout at the end of the last round; None in the first."""
        self._around.leave_open()
        return self._around.last()

    @cached_property
    def neighbours(self) -> tuple[str, ...]:
        """The workers who share an available task with this one and are within sight, in input order."""
        return self._around.neighbours()

    @cached_property
    def inbox(self) -> dict[str, Any]:
        """By sender, what the neighbours sent in the last round and was not lost."""
        return self._around.inbox()

    def send(self, message: Any, to: str | None = None) -> None:
        """Send a message, which comes in the next round unless it is lost.

        Parameters
        ----------
        message
            Any value; each receiver gets a copy. A neighbour takes one a turn from each sender.
        to
            One of `neighbours`. By default all of them get it.

        Examples
        --------
        >>> from cta_dist import generate, solve
        >>> def greet(turn):
        ...     turn.send(f"hello from {turn.worker}")
        ...     turn.memory["heard"] = turn.inbox
        ...     return turn.current
        >>> solve(generate(tasks=1, workers=2, side=1), policy=greet, fixed_rounds=2).memories["w0"]
        {'heard': {'w1': 'hello from w1'}}
        """
        check_type("to", to, str | None, "a neighbour's id")
        self._around.send(message, to)

    def supposing(self, profile: Mapping[str, str | None]) -> "Turn":
        """This turn as it would be in another profile, such as one that messages told of.

        Parameters
        ----------
        profile
            A task or None by worker, this one included. Those left out are idle.

        Returns
        -------
        Turn
            With the options, members and payouts there. A policy still returns an option of the real turn.

        Examples
        --------
        >>> from cta_dist import generate, solve
        >>> def as_if_alone(turn):
        ...     return turn.option(turn.supposing({}).best.task)
        >>> town = generate(tasks=1, workers=2, side=1, workload=(1, 1))
        >>> sorted(solve(town, policy=as_if_alone, fixed_rounds=1).profile.items())
        [('w0', 't0'), ('w1', 't0')]
        """
        check_type("profile", profile, Mapping, "a mapping from workers' ids to tasks' ids")
        return self._around.supposing(profile)

    def rest(self) -> None:
        """Say that this worker has nothing new to do or to tell, whatever it read or sent in this turn.

        A round ends the run if nobody moves in it, and all who left their choice open say so.
        """
        self._around.rests = True

    def option(self, task: str | None) -> Option:
        """The one of `options` for `task`, or for being idle with None."""
        for option in self.options:
            if option.task == task:
                return option
        raise InputError(f"{task!r} is not a task among this turn's options")

    def terms(self, task: str) -> Terms:
        """What decides the reward of `task`, which is that of one of the options."""
        return self._around.terms(task)

    def members(self, task: str) -> tuple[str, ...]:
        """Who is on `task`, as far as this worker knows, by arrival."""
        return self._around.members(task)

    def payout(self, task: str | None) -> float:
        """What this worker would be paid on `task`, if nobody else moved."""
        return self._around.payout(task)


class Policy(Protocol):
    """Any function or callable object from a `Turn` to one of its options.

    State belongs in `turn.memory`, since each actor has its own copy of the policy. An attribute `dynamics`,
    such as `{"token": "off"}`, sets the options of `solve` that the policy needs.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> def nearest_improving(turn):
    ...     return min(turn.improving, key=lambda option: option.travel_time, default=turn.current)
    >>> solve(generate(tasks=3, workers=6, side=3), policy=nearest_improving).equilibrium
    True
    """

    def __call__(self, turn: Turn, /) -> Option:
        """Return one of `turn.options`."""
        ...
