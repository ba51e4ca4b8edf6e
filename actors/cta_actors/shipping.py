"""Sending the user's code as it is in the driver's memory, so that no worker imports it from a file."""

import io
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache, singledispatch
from types import FunctionType, ModuleType
from typing import Any

from ray import cloudpickle

from cta_dist.errors import InputError
from cta_dist.user_code.digest import digest_of
from cta_dist.user_code.modules import OURS, is_own
from cta_dist.user_code.names import name_of
from cta_dist.user_code.reach import (
    CACHED,
    DISPATCHER,
    LOCKS,
    UNSET,
    Reach,
    is_own_class,
    lineage,
    shared_generators,
)

_MAIN = "__main__"  # a worker has its own
_OF_MODULES = ("__file__", "__package__", "__path__")

pickling = threading.RLock()  # cloudpickle's list of the modules to send by value is global


def shipped(value: Any, functions: Sequence[Any]) -> bytes:
    """`value`, which holds the user's `functions`, with as much of the user's modules as it can reach."""
    reach = Reach(value)
    try:
        return _pickled((value, _contents(reach), _installed(functions)), reach)
    except Exception as error:  # an object may refuse in any way
        raise InputError(
            f"{_obstacle(reach)} cannot be sent to Ray: {error}. Make such an object inside the function "
            "that uses it, or use the local engine"
        ) from error


@contextmanager
def received(data: bytes) -> Iterator[Any]:
    """For a block, `import` finds the modules that came with the value, and none that an earlier one left."""
    value, contents, installed = cloudpickle.loads(data)
    for code, digest in installed:
        if digest_of(code) != digest:
            raise InputError(
                f"{name_of(code)} differs on Ray, where its installed module is imported afresh. Pass your "
                "settings as arguments, as with functools.partial, and after an edit start a new RayEngine"
            )
    before = dict(sys.modules)
    for module, attributes in contents:
        vars(module).update(attributes)
        if module.__name__ != _MAIN:
            sys.modules[module.__name__] = module
    try:
        yield value
    finally:
        for name, module in list(sys.modules.items()):
            if module is not before.get(name) and isinstance(module, ModuleType) and is_own(vars(module)):
                sys.modules.update({name: before[name]}) if name in before else sys.modules.pop(name)


def _contents(reach: Reach) -> list[tuple[ModuleType, dict[str, Any]]]:
    """The modules that the code may import or that hold its classes, each with the attributes to send."""
    classes = [kind for kind in reach.objects(type) if is_own_class(kind)]
    homes = [*(module.__name__ for module in reach.modules.values()), *(kind.__module__ for kind in classes)]
    loaded = (sys.modules.get(name) for home in homes for name in lineage(home))
    modules = {id(vars(module)): module for module in loaded if module and is_own(vars(module))}
    modules |= reach.modules
    attributes: dict[int, dict[str, Any]] = {key: {} for key in modules}
    for variable in reach.variables:
        if id(variable.holder) in modules and variable.get() is not UNSET:
            attributes[id(variable.holder)][variable.name] = variable.get()
    for kind in classes:  # a memory that holds one of their objects names it by its module
        name = kind.__qualname__.partition(".")[0]
        if (home := sys.modules.get(kind.__module__)) and isinstance(vars(home).get(name), type):
            attributes[id(vars(home))][name] = vars(home)[name]
    return [(module, attributes[key]) for key, module in modules.items()]


def _installed(functions: Sequence[Any]) -> list[tuple[Any, str | None]]:
    """Those of the functions, or of their classes, that go by name, each with its digest."""
    found = []
    for module, _, name in (name_of(function).partition(":") for function in functions):
        code = getattr(sys.modules.get(module), name.partition(".")[0], None)
        is_ours = module.partition(".")[0] in OURS
        if isinstance(code, FunctionType | type) and not is_ours and not is_own(vars(sys.modules[module])):
            found.append((code, digest_of(code)))
    return found


def _pickled(value: Any, reach: Reach) -> bytes:
    with pickling, ExitStack() as undo:
        _ByValue(file := io.BytesIO(), reach, undo).dump(value)
    return file.getvalue()


def _obstacle(reach: Reach) -> str:
    """Of the variables and callable objects that cannot be pickled, the one that reaches least."""
    values = {variable.label: variable.get() for variable in reach.variables}
    values |= {name_of(value): value for value in reach.objects(Callable) if is_own_class(type(value))}
    failed = {}
    for label, value in values.items():
        try:
            _pickled(value, reach)
        except Exception:
            failed[label] = len(Reach(value).objects(object))
    return min(failed, key=failed.__getitem__, default="a function of yours")


class ShippedRun:
    """A whole run of an experiment, for a Ray task."""

    def __init__(self, run: Any) -> None:
        self._data = shipped(run, run.own_code)

    def __call__(self, cores: int | None) -> Any:
        with received(self._data) as run:
            return run(cores)


class _ByValue(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, reach: Reach, undo: ExitStack) -> None:
        super().__init__(file, protocol=5)
        self._modules = reach.modules
        self._undo = undo
        self._shared = {id(generator): at for at, generator in enumerate(shared_generators())}

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind in LOCKS:
            return LOCKS[kind], ()
        if id(value) in self._shared:
            return _shared_generator, (self._shared[id(value)],)
        if kind is ModuleType and is_own(vars(value)):
            header = {name: vars(value)[name] for name in _OF_MODULES if name in vars(value)}
            paths = {"__path__": list(header["__path__"])} if "__path__" in header else {}
            return ModuleType, (value.__name__,), header | paths
        if kind in (FunctionType, CACHED) or isinstance(value, type):
            return self._of_code(value)
        return super().reducer_override(value)

    def _of_code(self, code: Any) -> Any:
        name = str(getattr(code, "__module__", None))
        home = sys.modules.get(name)
        if not is_own(vars(home) if home else {"__name__": name}):
            return super().reducer_override(code)
        if type(code) is CACHED:
            return _cached, (code.__wrapped__, code.cache_parameters())
        if getattr(code, "__code__", None) is DISPATCHER:
            return singledispatch, (code.__wrapped__,), dict(code.registry), None, None, _register
        if home and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(home)
            self._undo.callback(cloudpickle.unregister_pickle_by_value, home)
        reduced = super().reducer_override(code)
        return self._in_its_module(code, reduced) if type(code) is FunctionType else reduced

    def _in_its_module(self, function: FunctionType, reduced: Any) -> Any:
        """Left alone, cloudpickle gives a module and its functions a copy each of the same globals."""
        namespace = function.__globals__
        module = self._modules.get(id(namespace)) or sys.modules.get(str(namespace.get("__name__")))
        if reduced is NotImplemented or not module or vars(module) is not namespace or not is_own(namespace):
            return reduced
        make, (code, _, *rest), *state = reduced
        return make, (code, _GlobalsOf(module), *rest), *state


class _GlobalsOf:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


def _shared_generator(position: int) -> Any:
    return shared_generators()[position]


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _register(dispatcher: Any, registry: dict[type, Any]) -> None:
    for kind, function in registry.items():
        dispatcher.register(kind, function)
