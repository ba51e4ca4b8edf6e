"""`guided` beside the last release, with default options. Name parts to run only those:
solving, crews, commands.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.common import DENSITIES, INSTANCES, city_recipe, heading, reference_instances, row
from benchmarks.instances import large_crews
from benchmarks.release import CHECKOUT, RELEASE, Recipe, environment_of, released_source, solver

_SHORT_SECONDS = 3.0


def compare(cases: dict[str, Recipe]) -> None:
    """Processor time in one process: a median of 3 where the release's is short."""
    heading("instance", "processor time", RELEASE, "ratio", "change in reward", "proven gap", RELEASE)
    ratios = []
    with solver(CHECKOUT, "local") as now, solver(released_source(), "local") as then:
        for name, recipe in cases.items():
            runs: list[tuple[Any, Any]] = []
            for each in (now, then):
                each.rehearse(recipe)
            while len(runs) < (3 if runs and runs[0][1]["seconds"] < _SHORT_SECONDS else 1):
                runs.append((now.solve(recipe), then.solve(recipe)))
            new, old = (statistics.median(run[side]["cpu_seconds"] for run in runs) for side in (0, 1))
            ratios.append(new / old)
            change = runs[0][0]["reward"] / runs[0][1]["reward"] - 1
            gaps = (f"{r['gap']:.4%}" for r in runs[0])
            row(name, f"{new:.3g} s", f"{old:.3g} s", f"{new / old:.2f}", f"{change:+.4%}", *gaps)
    print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.2f}")


def solving() -> None:
    named: dict[str, Recipe] = {name: str(INSTANCES / name) for name, _, _ in reference_instances()}
    sizes = [(workers, density) for workers in (10**4, 10**5, 10**6) for density in DENSITIES]
    compare(named | {f"{workers:,}, {density}": city_recipe(workers, density) for workers, density in sizes})


def crews() -> None:
    compare({f"10 to 30 a task, seed {seed}": large_crews(seed) for seed in range(3)})


def seconds_of(source: Path, *arguments: object, **variables: str) -> float:
    started, command = time.perf_counter(), [sys.executable, "-P", "-m", "cta_dist", *map(str, arguments)]
    subprocess.run(command, env=environment_of(source) | variables, check=True, capture_output=True)
    return time.perf_counter() - started


def commands() -> None:
    """Wall time of whole commands. The first run is of a copy of the source that has compiled nothing."""
    times: dict[str, list[float]] = {}
    removals = "solve", CHECKOUT / "examples/removals", "--now", "2026-05-15 08:00", "--zone", "Europe/London"
    with tempfile.TemporaryDirectory() as scratch:
        tables, town, out = Path(scratch, "city"), Path(scratch, "town"), Path(scratch, "result.json")
        for folder, workers in ((tables, 10**6), (town, 5000)):
            flags = (f"--{name}={value}" for name, value in city_recipe(workers).items())
            seconds_of(CHECKOUT, "generate", *flags, "--out", folder)
        for number, source in enumerate((CHECKOUT, released_source())):
            cold: list[float] = []
            for arguments in (removals, ("solve", town)):
                copy = Path(scratch, f"copy-{number}-{len(cold)}")
                for package in ("cta_dist", "actors"):
                    shutil.copytree(
                        source / package, copy / package, ignore=shutil.ignore_patterns("__pycache__")
                    )
                cold.append(seconds_of(copy, *arguments, XDG_CACHE_HOME=str(copy), CTA_CACHE_DIR=str(copy)))
            seconds_of(source, "solve", town)
            measured = {
                "a million workers, from CSV to JSON": seconds_of(source, "solve", tables, "--out", out),
                "`cta verify` of that": seconds_of(source, "verify", tables, out),
                "`examples/removals`": statistics.median(seconds_of(source, *removals) for _ in range(5)),
                "`examples/removals`, the first run": cold[0],
                "5,000 workers, the first run": cold[1],
            }
            for name, seconds in measured.items():
                times.setdefault(name, []).append(seconds)
    heading("command", "time", RELEASE, "ratio")
    for name, (new, old) in times.items():
        row(name, f"{new:.3g} s", f"{old:.3g} s", f"{new / old:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (solving, crews, commands)}
    for name in sys.argv[1:] or parts:
        parts[name]()
