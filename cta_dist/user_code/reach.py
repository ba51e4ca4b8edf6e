"""All the user's own code and variables that some functions can reach, found without calling them."""

import dis
import gc
import io
import logging
import random
import re
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, singledispatch
from importlib import import_module
from importlib.util import resolve_name
from itertools import pairwise
from types import CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, cast

import numpy as np

from cta_dist.user_code.modules import is_own, is_own_package

UNSET: Any = object()
LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
CACHED = type(lru_cache(len))
DISPATCHER = cast(FunctionType, singledispatch(len)).__code__  # which all that it makes have
HANDLES: tuple[type, ...] = (*LOCKS, io.IOBase, logging.Logger)  # to something outside the program's state

_ATOMS = {type(None), bool, int, float, bytes}
_COMPUTES_NAMES = {"getattr", "vars", "globals", "eval", "exec", "attrgetter", "methodcaller", "__dict__"}
_READS_GLOBALS = {"globals", "eval", "exec"}
_COMPUTES_IMPORTS = {"import_module", "__import__"}
_BOOKKEEPING = re.compile(r"_\w+_|_abc_\w+")


class Variable(NamedTuple):
    """A global, a class's attribute, a cell of a closure, or a function's defaults or attributes."""

    label: str  # for messages, and the same in every process
    holder: Any  # of a global, its module's dict
    name: str

    def get(self) -> Any:
        if isinstance(self.holder, dict | type):
            names = vars(self.holder) if isinstance(self.holder, type) else self.holder
            return names.get(self.name, UNSET)
        try:
            return getattr(self.holder, self.name)
        except ValueError:  # an empty cell
            return UNSET

    def set(self, value: Any) -> None:
        if value is self.get():
            return
        if isinstance(self.holder, dict):
            self.holder.pop(self.name) if value is UNSET else self.holder.update({self.name: value})
        else:
            delattr(self.holder, self.name) if value is UNSET else setattr(self.holder, self.name, value)


class Reach:
    """It imports the user's modules that the functions would import when called, and stops at libraries."""

    def __init__(self, *roots: Any) -> None:
        self.modules: dict[int, ModuleType] = {}  # held as objects or imported, by the id of their dict
        self._objects: dict[int, Any] = {}
        self._variables: dict[tuple[int, str], Variable] = {}
        self._names = {"__getattr__"}  # that the code mentions
        self._assigned: set[str] = set()  # as attributes
        self._texts: set[str] = set()
        self._classes: list[type] = []
        self._waiting = list(roots)
        while self._waiting:
            while self._waiting:
                self._visit(self._waiting.pop())
            self._add_attributes()

    @property
    def variables(self) -> list[Variable]:
        return sorted(self._variables.values(), key=lambda variable: variable.label)

    @property
    def computes_imports(self) -> bool:
        """Whether the code may import modules that are unknown until it runs."""
        return bool(self._names & _COMPUTES_IMPORTS)

    def objects(self, kind: Any) -> list[Any]:
        return [value for value in self._objects.values() if issubclass(type(value), kind)]

    def _visit(self, value: Any) -> None:
        kind = type(value)
        if kind is str:
            self._texts.add(value)
        if kind is str or kind in _ATOMS or id(value) in self._objects:
            return
        self._objects[id(value)] = value
        if issubclass(kind, ModuleType):
            if is_own(vars(value)):
                self.modules[id(vars(value))] = value
        elif kind is FunctionType:
            self._visit_function(value)
        elif issubclass(kind, type):
            if is_own_class(value):
                self._classes.append(value)
                self._waiting += [*value.__bases__, kind]
        elif not issubclass(kind, (*HANDLES, FrameType)):
            may_wrap = kind is not MethodType and not is_own_class(kind)
            wrapped = getattr(value, "__wrapped__", None) if may_wrap else None  # as a cache or Numba does
            self._waiting += gc.get_referents(value) if wrapped is None else [wrapped]

    def _visit_function(self, function: FunctionType) -> None:
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        if not is_own(function.__globals__):  # a library's decorator may hold the user's function
            self._waiting += [*(cell for _, cell in cells), vars(function)]
            return
        label = f"{function.__module__}.{function.__qualname__}"
        for name, cell in cells:
            self._add(Variable(f"{name} in {label}", cell, "cell_contents"))
        for name in ("__defaults__", "__kwdefaults__", "__dict__"):
            self._add(Variable(f"{label}.{name}", function, name))
        for code in codes_in(function.__code__):
            self._visit_code(code, function.__globals__)

    def _visit_code(self, code: CodeType, namespace: dict[str, Any]) -> None:
        self._names.update(code.co_names)
        self._waiting += code.co_consts
        steps = _steps_of(code)
        named = {name for action, name in steps if action.endswith(("_GLOBAL", "LOAD_NAME"))}
        self._assigned.update(name for action, name in steps if action == "STORE_ATTR")
        self._add_globals(namespace, _public(namespace) if named & _READS_GLOBALS else named)
        for ((_, level), (_, listed)), (action, name) in zip(pairwise(steps), steps[2:], strict=False):
            if action == "IMPORT_NAME":
                with suppress(Exception):  # the function meets the same error if it gets there
                    self._import(resolve_name("." * level + name, namespace.get("__package__")), listed or ())

    def _import(self, name: str, listed: Iterable[str]) -> None:
        if not is_own_package(name.partition(".")[0]):
            return
        module = import_module(name)
        self._waiting += [sys.modules[part] for part in lineage(name)]
        for part in listed:
            if not hasattr(module, part):
                import_module(f"{name}.{part}")

    def _add_attributes(self) -> None:
        """Any code may be handed any module or class, so all the names that are mentioned count for each."""
        for module in self.modules.values():
            namespace = vars(module)
            named = _public(namespace) if self._names & _COMPUTES_NAMES else set()
            self._add_globals(namespace, named | (self._names & namespace.keys()) | self._assigned)
        for kind in self._classes:
            for name in vars(kind).keys() | self._assigned:
                if callable(vars(kind).get(name)) or not _BOOKKEEPING.fullmatch(name):
                    self._add(Variable(f"{kind.__module__}.{kind.__qualname__}.{name}", kind, name))
        if self.computes_imports:
            for name, module in list(sys.modules.items()):
                is_named = {name, name.rpartition(".")[2]} & self._texts and name != "__main__"
                if is_named and id(module) not in self._objects:
                    self._waiting.append(module)

    def _add_globals(self, namespace: dict[str, Any], names: Iterable[str]) -> None:
        for name in names:
            if name == "__getattr__" or not name.startswith("__"):
                self._add(Variable(f"{namespace.get('__name__')}.{name}", namespace, name))

    def _add(self, variable: Variable) -> None:
        if (key := (id(variable.holder), variable.name)) not in self._variables:
            self._variables[key] = variable
            self._waiting.append(variable.get())


def shared_generators() -> tuple[Any, Any]:
    """The objects behind the functions of `random` and of `numpy.random`."""
    return random.random.__self__, np.random.random.__self__  # type: ignore[attr-defined]


def is_own_class(kind: type) -> bool:
    name = str(kind.__module__)
    return is_own(vars(sys.modules[name]) if name in sys.modules else {"__name__": name})


def lineage(module: str) -> list[str]:
    """Its packages, and itself."""
    parts = module.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts) + 1)]


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _public(namespace: dict[str, Any]) -> set[str]:
    return {name for name in namespace if name.isidentifier()}


@lru_cache(maxsize=1024)
def _steps_of(code: CodeType) -> list[tuple[str, Any]]:
    return [
        (step.opname, step.argval) for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"
    ]
