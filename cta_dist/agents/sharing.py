"""A coalition as users' code sees it, and what a rule of utility or payout gives each member."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Real

import numpy as np

from cta_dist.agents.policy import Terms
from cta_dist.agents.rule_names import COMPILED, RULES
from cta_dist.agents.utilities import payoff_in, time_worked
from cta_dist.answers.shapley import shapley_values
from cta_dist.errors import InputError
from cta_dist.model.instance import DEADLINE_SLACK
from cta_dist.model.reward import ANY_SIZE, coalition_duration, coalition_reward
from cta_dist.user_code.names import described, name_of

Member = tuple[float, int, str]  # travel time, input row and id, which sorts them into their order of arrival


class CoalitionView:
    """Some workers on one task. `members` are ids by arrival; of those who arrive at once, by input row.

    A function given as `utility` or `payout` gets one, and `Game.coalition` makes one.

    Attributes
    ----------
    task, members
        The task's id, and the workers'.

    Examples
    --------
    >>> from cta_dist import Game, generate
    >>> pair = Game(generate(tasks=1, workers=2, side=1)).coalition("t0", ["w0", "w1"])
    >>> pair.share("equal", "w0") == pair.reward / 2
    True
    >>> pair.value(["w0"]) <= pair.reward
    True
    """

    def __init__(self, task: str, terms: np.void, members: Sequence[Member], seed: tuple[int, int]) -> None:
        arrivals = sorted(members)
        self.task = task
        self.members = tuple(member[2] for member in arrivals)
        self._terms = terms
        self._seed = seed
        self._travel = np.array([member[0] for member in arrivals], float)

    @property
    def terms(self) -> Terms:
        """What decides the task's reward."""
        return readable_terms(self._terms)

    @cached_property
    def reward(self) -> float:
        """What the members earn together."""
        return float(coalition_reward(self._terms, self._travel))

    @property
    def duration(self) -> float:
        """From now to the finish; infinite with fewer members than `min_crew`."""
        return float(coalition_duration(self._terms, self._travel))

    def travel_time(self, worker: str) -> float:
        """How long the member `worker` takes to come."""
        return float(self._travel[self._rank(worker)])

    def work_time(self, worker: str) -> float:
        """How long the member `worker` works: 0 if it comes too late, or after `max_crew` others."""
        return float(time_worked(self._terms, self._travel, self._rank(worker)))

    def value(self, workers: Iterable[str]) -> float:
        """What only `workers`, who are some of its members, would earn."""
        return float(coalition_reward(self._terms, self._travel[sorted(set(map(self._rank, workers)))]))

    def share(self, rule: "Sharing", worker: str) -> float:
        """The due of the member `worker` under `rule`: a utility or a rule of payout, or a function."""
        if rule == "shapley":
            return float(self._shapley_values[self._rank(worker)]) if self.reward else 0.0
        if rule == "market":
            raise InputError(
                "market pay is settled after play, from the prices, so no coalition knows its shares"
            )
        if isinstance(rule, str):
            if rule not in COMPILED:
                raise InputError(f"the rule {rule!r} should be one of {', '.join(COMPILED)} or shapley")
            return float(payoff_in(self._terms, self._travel, self._rank(worker), COMPILED[rule]))
        try:
            share = rule(self, worker)
        except Exception as error:
            raise InputError(f"{self._call(rule, worker)} raised {described(error)}") from error
        if not isinstance(share, Real) or not math.isfinite(share):
            raise InputError(f"{self._call(rule, worker)} returned {share!r}, not a finite number")
        return float(share)

    def __repr__(self) -> str:
        return f"CoalitionView({self.task!r}, {self.members})"

    @cached_property
    def _shapley_values(self) -> np.ndarray:
        return shapley_values(self._terms, self._travel, *self._seed)

    def _rank(self, worker: str) -> int:
        if worker not in self.members:
            raise InputError(f"worker {worker!r} is not a member of the coalition of task {self.task}")
        return self.members.index(worker)

    def _call(self, rule: object, worker: str) -> str:
        return f"{name_of(rule)}, for worker {worker} on task {self.task},"


Sharing = str | Callable[[CoalitionView, str], float]


def check_rule(kind: str, rule: object) -> None:
    if not (rule in RULES[kind] if isinstance(rule, str) else callable(rule)):
        raise InputError(f"{kind} {rule!r}: it should be one of {', '.join(RULES[kind])}, or a function")


def readable_terms(terms: np.void) -> Terms:
    stated = Terms(*terms.item())
    most = math.inf if stated.max_crew == ANY_SIZE else stated.max_crew
    return stated._replace(deadline=stated.deadline / (1 + DEADLINE_SLACK), max_crew=most)
