"""The README's first `cta solve` and first `cta plan`, with no kernel compiled yet, beside a release's."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import heading, row
from benchmarks.release import CHECKOUT, RELEASE, environment_of, released_source

_REPEATS = 3
_INSTANCES = {
    "solve": "--tasks 2000 --workers 5000",
    "plan": "--tasks 60 --workers 16 --side 20 --period 8 --radius 15 --speed 25 --workload 2 5 --crew 1 3",
}


class Seconds(NamedTuple):
    wall: float
    processor: float


def timed(environment: dict[str, str], *arguments: object) -> Seconds:
    command = [sys.executable, "-P", "-m", "cta_dist", *map(str, arguments)]
    before = os.times()
    started = time.perf_counter()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    wall = time.perf_counter() - started
    after = os.times()
    user = after.children_user - before.children_user
    system = after.children_system - before.children_system
    return Seconds(wall, user + system)


def first_run(source: Path, *arguments: object) -> Seconds:
    """Time a command of a copy of `source` that has its byte code, as after an install, but no kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for package in ("cta_dist", "actors"):
            shutil.copytree(source / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(copy, quiet=1)
        empty_caches = dict.fromkeys(("CTA_CACHE_DIR", "XDG_CACHE_HOME"), str(copy / "cache"))
        return timed(environment_of(copy) | empty_caches, *arguments)


def medians(runs: list[Seconds]) -> Seconds:
    return Seconds._make(map(statistics.median, zip(*runs, strict=True)))


def compare(command: str) -> None:
    """The two versions take turns, so that a busy spell of the machine slows both."""
    ours: list[Seconds] = []
    released: list[Seconds] = []
    with tempfile.TemporaryDirectory() as scratch:
        instance = Path(scratch, "instance")
        timed(environment_of(CHECKOUT), "generate", *_INSTANCES[command].split(), "--out", instance)
        for _ in range(_REPEATS):
            ours.append(first_run(CHECKOUT, command, instance))
            released.append(first_run(released_source(), command, instance))
    cells: list[str] = []
    for new, old in zip(medians(ours), medians(released), strict=True):
        cells += [f"{new:.1f} s", f"{old:.1f} s", f"{new / old:.2f}"]
    row(f"`cta {command}`", *cells)


if __name__ == "__main__":
    heading("first run", "time", RELEASE, "ratio", "processor time", RELEASE, "ratio")
    for name in sys.argv[1:] or _INSTANCES:
        compare(name)
