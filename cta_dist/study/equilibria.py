"""`equilibria`: every pure Nash equilibrium of a small instance, by going through all profiles at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import overload

import numpy as np

from cta_dist.agents.sharing import Sharing
from cta_dist.agents.strategic import Game
from cta_dist.agents.tolerance import tolerance_of
from cta_dist.answers.result import Result
from cta_dist.answers.shapley import LARGEST_EXACT
from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.validity import check_instance
from cta_dist.notebook import facts_html
from cta_dist.solving.evaluate import evaluate_entries
from cta_dist.solving.request import Request, request_for_given
from cta_dist.verification.given_profile import Entry

MOST_PROFILES = 2_000_000
MOST_PAIRS = 200
MOST_CANDIDATES = LARGEST_EXACT

Strategies = dict[str, list[str | None]]  # of each worker who has a choice, idle first


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Sequence[Result]):
    """The equilibria, by falling total reward. Each result is made when it is asked for.

    Attributes
    ----------
    rewards
        The total of each equilibrium.
    optimum
        The greatest total of any profile.

    Examples
    --------
    >>> from cta_dist import equilibria, generate
    >>> found = equilibria(generate(tasks=2, workers=3, side=2))
    >>> found[0].equilibrium, found.price_of_stability
    (True, 1.0)
    """

    rewards: Floats
    optimum: float
    _instance: Instance
    _recipe: Request
    _strategies: Strategies
    _profiles: Ints  # as flat positions in the array of all

    @property
    def price_of_anarchy(self) -> float | None:
        """The optimum over the worst equilibrium: infinite if that earns nothing, None if there is none."""
        return self._price(-1)

    @property
    def price_of_stability(self) -> float | None:
        """The same for the best equilibrium."""
        return self._price(0)

    def __len__(self) -> int:
        return len(self._profiles)

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...

    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        choices = np.unravel_index(self._profiles[index], [*map(len, self._strategies.values()), 1])
        strategies = zip(self._strategies.items(), choices, strict=False)
        entries = [Entry(worker, tasks[choice]) for (worker, tasks), choice in strategies]
        return evaluate_entries(self._instance, entries, "the equilibrium", self._recipe)

    def __repr__(self) -> str:
        prices = f"price_of_anarchy={self.price_of_anarchy}, price_of_stability={self.price_of_stability}"
        return f"Equilibria({len(self):,} found, optimum={self.optimum:.6g}, {prices})"

    def _repr_html_(self) -> str:
        prices = {"price of anarchy": self.price_of_anarchy, "price of stability": self.price_of_stability}
        return facts_html({"equilibria": len(self), "optimum": self.optimum, **prices})

    def _price(self, index: int) -> float | None:
        if not len(self):
            return None
        reward = float(self.rewards[index])
        return self.optimum / reward if reward else math.inf if self.optimum else 1.0


def equilibria(
    instance: Instance, *, utility: Sharing = "marginal", payout: Sharing | None = None
) -> Equilibria:
    """Every profile in which no worker gains by a move of its own, with the prices of anarchy and stability.

    Parameters
    ----------
    instance
        A small one: past 2,000,000 profiles, 200 available pairs or 12 workers for one task, it raises
        `InputError` at once.
    utility, payout
        As for `solve`.

    Returns
    -------
    Equilibria
        A sequence of results, from the best.

    Examples
    --------
    >>> from cta_dist import generate
    >>> equilibria(generate(tasks=2, workers=3, side=2), utility="equal").price_of_anarchy >= 1
    True
    """
    check_instance(instance)
    request = request_for_given(utility, payout)
    game = _small_game(instance)
    tolerance = tolerance_of(instance, request.utility, request.options.seed)
    strategies: Strategies = {w: [None, *tasks] for w in game.workers if (tasks := game.tasks_of(w))}
    shape = [*map(len, strategies.values())]
    if (count := math.prod(shape)) > MOST_PROFILES:
        raise _too_large(f"it has {count:,} profiles")
    # An axis a worker. An array has length 1 along the axes of those on whom it does not depend.
    choice = dict(zip(strategies, np.indices(shape, np.int16, sparse=True), strict=True))
    total = np.zeros(shape)
    stable = np.ones(shape, bool)
    tables = {}
    for task in filter(game.workers_of, game.tasks):
        candidates = enumerate(game.workers_of(task))
        present = sum(
            (choice[w] == strategies[w].index(task)).astype(np.int16) << bit for bit, w in candidates
        )
        rewards, shares = _by_subset(game, task, request.utility)
        total += rewards[present]
        tables[task] = present, shares
    for axis, worker in enumerate(strategies):
        payoff = np.zeros(shape)
        for number, task in enumerate(game.tasks_of(worker), 1):
            present, shares = tables[task]
            payoff.swapaxes(0, axis)[number] = shares[worker][np.asarray(present).swapaxes(0, axis)[number]]
        stable &= payoff >= payoff.max(axis, keepdims=True) - 2 * tolerance
    profiles = np.flatnonzero(stable)
    profiles = profiles[np.argsort(-total.ravel()[profiles], kind="stable")]
    return Equilibria(total.ravel()[profiles], float(total.max()), instance, request, strategies, profiles)


def _small_game(instance: Instance) -> Game:
    try:
        game = Game(replace(instance, max_pairs=MOST_PAIRS))
    except InputError:
        raise _too_large("it has more pairs") from None
    for task in game.tasks:
        if len(game.workers_of(task)) > MOST_CANDIDATES:
            raise _too_large(f"task {task} is available to {len(game.workers_of(task))}")
    return game


def _too_large(cause: str) -> InputError:
    return InputError(
        f"equilibria takes at most {MOST_PROFILES:,} profiles, {MOST_PAIRS} available pairs and "
        f"{MOST_CANDIDATES} workers for one task, but {cause}. Use a smaller instance, or solve with restarts"
    )


def _by_subset(game: Game, task: str, utility: Sharing) -> tuple[Floats, dict[str, Floats]]:
    """The reward and each member's payoff, for every set of the task's candidates, which have a bit each."""
    workers = game.workers_of(task)
    rewards = np.zeros(1 << len(workers))
    shares = {worker: np.zeros(1 << len(workers)) for worker in workers}
    for subset in range(1, len(rewards)):
        coalition = game.coalition(
            task, compress(workers, (subset >> bit & 1 for bit in range(len(workers))))
        )
        rewards[subset] = coalition.reward
        for worker in coalition.members:
            shares[worker][subset] = coalition.share(utility, worker)
    return rewards, shares
