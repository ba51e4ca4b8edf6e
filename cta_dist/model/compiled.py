"""The decorators that compile kernels with Numba and cache them on disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cta_dist.model.kernel_cache import KernelCache, store_failures
from cta_dist.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing; it then skips reference counting, which is costly."""
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A `kernel` so small that passing its tuples of arrays would cost more than its work."""
    return _compile(function, _nrt=False, forceinline=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compile(function, _nrt=True)


class _Announcer(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress: Progress | None = progress

    def on_start(self, _: event.Event) -> None:
        if self._progress:
            self._progress.note("compiling kernels, which happens once and can take half a minute")
        self._progress = None

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation(progress: Progress) -> Iterator[None]:
    """Tell the user when the block's first kernel has to be compiled, and if kernels cannot be stored."""
    with event.install_listener("numba:compile", _Announcer(progress)):
        yield
    if failures := store_failures[:1]:
        store_failures.clear()
        progress.note(f"{failures[0]}; the next run must compile again. Free space, or set CTA_CACHE_DIR")


def _compile(function: Function, **flags: bool) -> Function:
    compiled = cast(Any, numba.njit)(nogil=True, error_model="numpy", **flags)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)
