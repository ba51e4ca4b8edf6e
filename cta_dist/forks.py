"""Refusing what would hang in a forked process, which inherits its parent's thread pools but no thread."""

import os
import re
import sys

from cta_dist.errors import CtaError

CURE = (
    'Use the start method spawn, as in multiprocessing.get_context("spawn").Pool(), or run a grid in '
    "parallel with experiment(..., engine=RayEngine())"
)
_THREADS = "/proc/self/task"
_OF_POLARS = re.compile(rb"polars-\d|async-executor")

_had_polars_threads = False  # at the latest fork
_has_lost_polars_threads = False


def check_polars_works() -> None:
    """Call it before any work on tables."""
    if _has_lost_polars_threads:
        raise CtaError(
            "this process was made by fork after its parent had used Polars, which would now hang on any "
            f"table. {CURE}"
        )


def _before_fork() -> None:
    global _had_polars_threads
    if "polars" in sys.modules and os.path.isdir(_THREADS):
        _had_polars_threads = any(_OF_POLARS.match(_name_of(thread)) for thread in os.listdir(_THREADS))


def _in_child() -> None:
    global _has_lost_polars_threads
    _has_lost_polars_threads |= _had_polars_threads


def _name_of(thread: str) -> bytes:
    try:
        with open(f"{_THREADS}/{thread}/comm", "rb") as file:
            return file.read()
    except OSError:  # it has ended
        return b""


os.register_at_fork(before=_before_fork, after_in_child=_in_child)
