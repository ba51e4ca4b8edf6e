"""The decorators that compile kernels with Numba and cache them on disk."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from cta_dist.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_is_compiling: bool | None = None  # settled by the first kernel, since compiled ones cannot call plain ones


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing; it then skips reference counting, which is costly."""
    return _compile(function, allocates=False, is_inlined=False)


def inline_kernel(function: Function) -> Function:
    """Compile a `kernel` so small that passing its tuples of arrays would cost more than its work."""
    return _compile(function, allocates=False, is_inlined=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compile(function, allocates=True, is_inlined=False)


def prefer_plain_python() -> None:
    """For a process with one tiny job: it is done sooner than Numba loads, let alone compiles."""
    global _is_compiling
    if _is_compiling is None:
        _is_compiling = False
        np.seterr(all="ignore")  # kernels count on overflow, and on infinities


def load_kernels(warm_up: Callable[[], None], progress: Progress) -> None:
    """Call `warm_up`, and tell the user if its kernels have to be compiled, or cannot be stored.

    Ctrl-C or SIGTERM ends it with `KeyboardInterrupt` at the next stage of compiling, on whichever thread.
    """
    if not is_compiling():
        return
    from numba.core import event

    from cta_dist.kernels.cache import store_failures
    from cta_dist.kernels.compiler import STAGE
    from cta_dist.runtime.interrupts import deferring_interrupts

    notes = ["compiling kernels, which happens once and can take a quarter of a minute"]
    interrupted = threading.Event()

    class Watcher(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if interrupted.is_set():
                raise KeyboardInterrupt
            if notes:
                progress.note(notes.pop())

        def on_end(self, _: event.Event) -> None:
            pass

    with deferring_interrupts(interrupted.set), event.install_listener(STAGE, Watcher()):
        warm_up()
    if interrupted.is_set():
        raise KeyboardInterrupt
    if failures := store_failures[:1]:
        store_failures.clear()
        progress.note(f"{failures[0]}; the next run must compile again. Free space, or set CTA_CACHE_DIR")


def is_compiling() -> bool:
    return _is_compiling is not False


def _compile(function: Function, allocates: bool, is_inlined: bool) -> Function:
    global _is_compiling
    _is_compiling = is_compiling()
    if not _is_compiling:
        return function
    import numba

    from cta_dist.kernels.compiler import Kernel

    if vars(numba.config)["DISABLE_JIT"]:
        return function
    # Both are always stated, or a kernel would inherit them from whichever caller is compiled first.
    return cast(Function, Kernel(function, {}, _OPTIONS | {"_nrt": allocates, "forceinline": is_inlined}))
