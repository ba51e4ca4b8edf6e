"""What a user's code remembers from one call to the next: seeing it change, and starting it afresh."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass
from itertools import chain
from random import Random
from types import BuiltinMethodType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cta_dist.errors import CtaError
from cta_dist.user_code.digest import global_chance, state_of
from cta_dist.user_code.modules import is_own
from cta_dist.user_code.names import name_of
from cta_dist.user_code.reach import CACHED, HANDLES, UNSET, Reach, shared_generators

_SHARED_CHANCE = "random or numpy.random"
_CURE = "draw from game.random or turn.random, and let a policy remember in turn.memory"


class StateChanged(CtaError):
    """A user's code has changed its state in an actor, where the other actors' copies cannot see that."""


def _not_for_actors(changed: str) -> StateChanged:
    return StateChanged(
        f"your code changes the state of {changed}, which actors cannot share, so it ran in one process. "
        f"To stay on Ray, {_CURE}"
    )


class StateWatch:
    """Tells whether some functions are still as they were when it was made."""

    def __init__(self, functions: Sequence[Any]) -> None:
        self._functions = functions
        reach = Reach(*functions)
        self._variables = reach.variables
        self._caches = _own_caches(reach)
        self._first = self._state()

    def changed(self) -> str | None:
        """The name of something that has changed."""
        labels = [variable.label for variable in self._variables]
        labels += map(name_of, [*self._functions, *self._caches])
        changes = zip(labels, self._first, self._state(), strict=True)
        return next((label for label, first, latest in changes if first != latest), None)

    @contextmanager
    def forbidding_change(self) -> Iterator[None]:
        """For an actor's call. Raises `StateChanged` in place of its reply."""
        chance = global_chance()
        yield
        if changed := self.changed():
            raise _not_for_actors(changed)
        if chance != global_chance():
            raise _not_for_actors(_SHARED_CHANCE)

    def _state(self) -> list[str | None]:
        values = (variable.get() for variable in self._variables)
        return state_of([*values, *self._functions, *map(_generators_in, self._caches)])


def _own_caches(reach: Reach) -> list[Any]:
    functions = (cached for cached in reach.objects(CACHED) if isinstance(cached.__wrapped__, FunctionType))
    return [cached for cached in functions if is_own(cached.__wrapped__.__globals__)]


def _generators_in(cached: Any) -> list[Any]:
    """A cache that fills is no change of state, unless it is where a generator is kept."""
    parts = gc.get_referents(cached)
    values = chain(parts, *(part.values() for part in parts if type(part) is dict))
    return [
        value for value in values if isinstance(value, Random | np.random.Generator | np.random.RandomState)
    ]


@dataclass
class FreshCode:
    """`copy_of` gives the run's own copy of anything that holds the functions."""

    copy_of: Callable[[Any], Any]
    warnings: list[str]  # complete once the run has ended


@contextmanager
def fresh_code(functions: Sequence[Any], seed: int) -> Iterator[FreshCode]:
    """For a block, the functions' variables hold copies, their caches are empty, and chance is seeded."""
    reach = Reach(*functions)
    copier = _Copier(reach)
    fresh = FreshCode(copier.copy_of, copier.warnings)
    with ExitStack() as undo:
        for variable in reach.variables:
            undo.callback(variable.set, value := variable.get())
            is_method = isinstance(variable.holder, type) and hasattr(value, "__get__")
            variable.set(value if is_method else copier.copy_of(value, variable.label))
        for cached in _own_caches(reach):
            cached.cache_clear()
            undo.callback(cached.cache_clear)
        watch = StateWatch([copier.copy_of(function, name_of(function)) for function in functions])
        undo.enter_context(_seeded_chance(seed))
        chance = global_chance()
        yield fresh
        if changed := watch.changed():
            fresh.warnings.append(
                f"the state of {changed} changed in a run. Each run starts from a fresh copy, so a generator "
                f"of your own gives every seed the same numbers: {_CURE}"
            )
        if chance != global_chance():
            fresh.warnings.append(
                f"the state of {_SHARED_CHANCE} changed in a run. Each run seeds them with its own "
                f"seed, in place of yours: {_CURE}"
            )


@contextmanager
def trial_copy(function: Any, seed: int) -> Iterator[Any]:
    """For the driver's calls before it ships `function`. If they change its state, only a copy's has."""
    with fresh_code([function], seed) as fresh:
        copy = fresh.copy_of(function)
        with StateWatch([copy]).forbidding_change():
            yield copy


class _Copier:
    """Deep copies that share with each other whatever the originals share."""

    def __init__(self, reach: Reach) -> None:
        self.warnings: list[str] = []
        kept = [UNSET, *shared_generators(), *reach.objects((*HANDLES, ModuleType))]
        self._copies: dict[int, Any] = {id(value): value for value in kept}
        for method in reach.objects(BuiltinMethodType):  # `deepcopy` would leave it bound to the original
            if not isinstance(owner := method.__self__, ModuleType | type | None):
                self._copies[id(method)] = getattr(self.copy_of(owner, name_of(owner)), method.__name__)

    def copy_of(self, value: Any, label: str = "") -> Any:
        known = len(self._copies)
        try:
            return deepcopy(value, self._copies)
        except Exception as error:  # an object may refuse in any way
            self.warnings.append(f"{label} cannot be copied ({error}), so the runs share its state")
            while len(self._copies) > known:  # these are half made
                self._copies.popitem()
            return self._copies.setdefault(id(value), value)


@contextmanager
def _seeded_chance(seed: int) -> Iterator[None]:
    in_python, in_numpy = shared_generators()
    before = in_python.getstate(), in_numpy.get_state()
    in_python.seed(seed)
    in_numpy.seed(np.random.SeedSequence(seed).generate_state(4))
    try:
        yield
    finally:
        in_python.setstate(before[0])
        in_numpy.set_state(before[1])
