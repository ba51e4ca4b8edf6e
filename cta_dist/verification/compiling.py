"""Running a plain function as it is while it has had little work, and compiled from then on."""

from collections import Counter
from collections.abc import Callable
from threading import Lock
from types import FunctionType
from typing import Any

import numpy as np

from cta_dist.model.arrays import Floats

# Python takes about as long over this many steps as it takes to load Numba and the cached code.
COMPILED_FROM_STEPS = 100_000
_steps_run: Counter[Callable[..., Any]] = Counter()
_compiling = Lock()
_twins: dict[Callable[..., Any], Callable[..., Any]] = {}


def run(function: Callable[..., Floats], steps: int, *arguments: Any) -> Floats:
    """`steps` is a guess at the work. Uncompiled, `function` gets its arrays as lists, which are quicker."""
    _steps_run[function] += steps
    if _steps_run[function] < COMPILED_FROM_STEPS:
        return function(*(value.tolist() if isinstance(value, np.ndarray) else value for value in arguments))
    with _compiling:
        compiled = _compiled(function)
    return compiled(*arguments)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A compiled twin, which calls the twins of the functions that `function` calls."""
    from cta_dist.kernels.compiled import allocating_kernel

    if function not in _twins:
        names = dict(function.__globals__)
        called = [name for name in function.__code__.co_names if isinstance(names.get(name), FunctionType)]
        names.update({name: _compiled(names[name]) for name in called})
        _twins[function] = allocating_kernel(FunctionType(function.__code__, names))
    return _twins[function]
