"""How many cores a solve may use."""

import math
import os
from contextlib import suppress
from numbers import Integral
from pathlib import Path

from cta_dist.errors import InputError


def usable_cores() -> int:
    """Those that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no such file, or a quota of "max"
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def checked_jobs(jobs: int | None) -> int | None:
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"--jobs {jobs!r}: it should be a whole number of at least 1")
    return jobs
