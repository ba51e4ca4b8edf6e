"""Refusing what would hang in a forked process, which inherits its parent's thread pools but no thread."""

import os
import re
import sys

from cta_dist.errors import CtaError

_CURE = (
    'Use the start method spawn, as in multiprocessing.get_context("spawn").Pool(), or run a grid in '
    "parallel with experiment(..., engine=RayEngine())"
)
_THREADS = "/proc/self/task"
_OF_POLARS = re.compile(rb"polars-\d|async-executor")

_running: set[str] = set()  # the libraries that had threads at the latest fork
_broken: set[str] = set()  # in this process


def check_polars_works() -> None:
    """Call it before any work on tables."""
    _check("Polars")


def check_ray_works() -> None:
    _check("Ray")


def _check(library: str) -> None:
    if library in _broken:
        raise CtaError(
            f"this process was made by fork after its parent had used {library}, which would now hang. "
            + _CURE
        )


def _before_fork() -> None:
    _running.clear()
    threads = os.listdir(_THREADS) if "polars" in sys.modules and os.path.isdir(_THREADS) else []
    if any(_OF_POLARS.match(_name_of(thread)) for thread in threads):
        _running.add("Polars")
    if (is_open := getattr(sys.modules.get("ray"), "is_initialized", None)) and is_open():
        _running.add("Ray")


def _in_child() -> None:
    _broken.update(_running)


def _name_of(thread: str) -> bytes:
    try:
        with open(f"{_THREADS}/{thread}/comm", "rb") as file:
            return file.read()
    except OSError:  # it has ended
        return b""


os.register_at_fork(before=_before_fork, after_in_child=_in_child)
