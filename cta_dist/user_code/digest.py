"""A digest of a function's code and state: its attributes, its closure, and the globals that it names."""

import dis
import hashlib
import io
import marshal
import pickle
import random
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from cta_dist.user_code.modules import is_library
from cta_dist.user_code.names import name_of
from cta_dist.user_code.reach import DISPATCHER, LOCKS, UNSET, Reach, is_own_class, shared_generators

# Stored digests name our public functions and classes by where they first lay, so a move must not show.
_FIRST_MODULES = {
    "CoalitionView": "game.sharing",
    "Game": "game.strategic",
    "Interrupted": "model.interrupted",
    "LocalEngine": "protocol.engine",
    "evaluate": "methods.evaluate",
    "solve": "methods.solve",
    "verify": "model.verification",
    "FictitiousPlay": "learners.fictitious_play",
    "QLearning": "learners.q_learning",
    "RegretMatching": "learners.regret_matching",
    **dict.fromkeys(("Option", "Policy", "Turn"), "game.policy"),
    **dict.fromkeys(("Plan", "PlanInterrupted"), "model.plan"),
    **dict.fromkeys(("Restart", "Result", "Source", "Stats", "Traffic"), "model.result"),
    **dict.fromkeys(("BestResponse", "BetterResponse", "EpsilonGreedy", "Logit", "Satisficing"), "policies"),
}


def digest_of(*functions: Any) -> str | None:
    """The same in every process, while nothing changes. None where some state cannot be looked into.

    Released checkpoints hold it, so it must never change. It misses what `whole_digest_of` adds.
    """
    return _tried(_Walk(_modules_of(functions)), functions)


def whole_digest_of(*functions: Any) -> str | None:
    """The same for all that the functions reach, as through an import inside one, or a module in a list."""
    reach = Reach(*functions)
    values = [(variable.label, variable.get()) for variable in reach.variables]
    named = [(label, value) for label, value in values if value is not UNSET]
    return None if reach.computes_imports else _tried(_WholeWalk(_modules_of(functions)), (functions, named))


def state_of(values: Sequence[Any]) -> list[str | None]:
    """A digest of each value, without code and without what cannot be looked into."""
    walk = _StateWalk(set())
    return [_tried(walk, value) for value in values]


def global_chance() -> tuple[Any, ...]:
    """The states of the generators that `random` and `numpy.random` share among all callers."""
    return random.getstate(), _Walk(set()).digest(np.random.get_state())  # noqa: NPY002


def digest_of_data(value: Any) -> str | None:
    return _tried(_WholeWalk(set()), value)


def _modules_of(functions: Sequence[Any]) -> set[str]:
    return {name_of(function).partition(":")[0] for function in functions}


def _tried(walk: "_Walk", value: Any) -> str | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return walk.digest(value).hex()
    except Exception:  # an object may refuse in any way
        return None


class _Walk:
    def __init__(self, modules: set[str]) -> None:
        self._own = {module for module in modules if not module.startswith("cta_dist.")}
        self._seen: dict[int, tuple[Any, bytes]] = {}  # holds each object, so that its id is not used again

    def digest(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, str, bytes):
            return marshal.dumps(value, 2)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"circle"
            digest = hashlib.sha256(type(value).__qualname__.encode())
            for part in self._parts(value):
                digest.update(self.digest(part))
            self._seen[id(value)] = value, digest.digest()[:16]
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        if type(value) in (list, tuple, dict):
            yield from self._items(value)
        elif type(value) in (set, frozenset):
            yield from sorted(map(self.digest, value))
        elif isinstance(value, np.ndarray | np.generic):
            yield from (value.dtype.str, value.shape)
            yield value.tolist() if value.dtype.hasobject else value.tobytes()
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_names, *value.co_consts)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, FunctionType):
            yield from self._of_function(value)
        elif isinstance(value, type):
            yield from self._of_class(value)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, cached_property):
            yield value.func
        elif hasattr(value, "__wrapped__"):  # static and class methods, and cached or compiled functions
            yield value.__wrapped__
        else:
            reduced = value.__reduce_ex__(4)
            yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)

    def _items(self, container: Any) -> Iterator[Any]:
        """Plain data in one piece, which is far quicker."""
        try:
            return iter([self._in_one_piece(container)])
        except ValueError:
            return iter([*container, *container.values()] if isinstance(container, dict) else container)

    def _in_one_piece(self, container: Any) -> bytes:
        return marshal.dumps(container, 2)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        for cell in function.__closure__ or ():  # a library's decorator may hold the user's function
            with suppress(ValueError):
                yield cell.cell_contents
        if self._is_foreign(function.__module__):
            yield _lasting_name(function)
            return
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
        named, attributes = _names_in(function.__code__)
        values, modules = [function.__globals__.get(name) for name in sorted(named)], set()
        for value in values:  # which grows by what it takes from the user's own modules
            if (
                isinstance(value, ModuleType)
                and value not in modules
                and not self._is_foreign(value.__name__)
            ):
                modules.add(value)
                values += [vars(value).get(name) for name in sorted(attributes)]
            yield value

    def _of_class(self, kind: type) -> Iterator[Any]:
        yield _lasting_name(kind)
        for base in (base for base in kind.__mro__ if not self._is_foreign(base.__module__)):
            for name, value in sorted(vars(base).items()):
                is_bookkeeping = name.startswith(("__", "_abc_")) and not isinstance(value, FunctionType)
                if not is_bookkeeping and not type(value).__name__.endswith("_descriptor"):
                    yield from (name, value)

    def _is_foreign(self, module: str | None) -> bool:
        return module is not None and module not in self._own and is_library(module)


class _PlainOnly(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        raise ValueError("it is not plain data")


class _WholeWalk(_Walk):
    def _in_one_piece(self, container: Any) -> bytes:
        _PlainOnly(io.BytesIO()).dump(container)  # marshal takes an array's raw bytes, which may be addresses
        return super()._in_one_piece(container)

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind in LOCKS or any(value is generator for generator in shared_generators()):
            return
        if kind is FunctionType and value.__code__ is DISPATCHER:
            yield dict(value.registry)
            return
        if kind is CodeType:
            yield from (value.co_varnames, value.co_freevars, value.co_exceptiontable)
        elif hasattr(value, "__wrapped__") and is_own_class(kind):  # the user's decorator
            yield from (kind, vars(value))
        for part in super()._parts(value):
            yield _without_cached(part, kind) if type(part) is dict and not is_own_class(kind) else part


class _StateWalk(_WholeWalk):
    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, FunctionType | type):  # their variables are listed apart
            yield name_of(value)
        else:
            with suppress(Exception):
                yield from super()._parts(value)


def _without_cached(attributes: dict[Any, Any], kind: type) -> dict[Any, Any]:
    """What a library's object has worked out on being read is no change of state."""
    members = (member for base in kind.__mro__ for member in vars(base).items())
    cached = {name for name, member in members if isinstance(member, cached_property)}
    return {name: value for name, value in attributes.items() if name not in cached} if cached else attributes


def _lasting_name(value: Any) -> str:
    module, _, name = name_of(value).partition(":")
    if module.startswith("cta_dist.") and name in _FIRST_MODULES:
        module = f"cta_dist.{_FIRST_MODULES[name]}"
    return f"{module}:{name}"


@lru_cache(maxsize=256)
def _names_in(code: CodeType) -> tuple[set[str], set[str]]:
    """The globals that it reads, and all its names, which include those of attributes."""
    named = {
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    inner = [_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return named.union(*(own for own, _ in inner)), set(code.co_names).union(*(own for _, own in inner))
