"""Ten million workers, and uneven instances. Name a part to run only that: skew, ten_million."""

import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import changed, city, city_recipe, heading, row
from cta_dist import Instance, solve


def run_cta(*arguments: object) -> tuple[float, float]:
    """Wall seconds, and peak gigabytes (proportional set size) of the command and all it starts."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "cta_dist", *map(str, arguments)], stdout=sys.stderr)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_full_info().pss for each in (process, *process.children(True))))
        with suppress(psutil.TimeoutExpired):
            if process.wait(min(0.5, 0.05 + (time.perf_counter() - started) / 20)):
                raise SystemExit(f"cta {arguments} failed")
    if process.returncode:
        raise SystemExit(f"cta {arguments} failed")
    return time.perf_counter() - started, peak / 1e9


def ten_million() -> None:
    """`cta solve` on Ray and `cta verify`, from files."""
    heading("command", "time", "memory")
    with tempfile.TemporaryDirectory() as folder:
        tables, out = Path(folder, "city"), Path(folder, "result.json")
        size = (f"--{name}={value}" for name, value in city_recipe(10_000_000).items())
        for arguments in (
            ("generate", *size, "--out", tables),
            ("solve", tables, "--engine", "ray", "--out", out),
            ("verify", tables, out),
        ):
            seconds, gigabytes = run_cta(*arguments)
            row(f"cta {arguments[0]}", f"{seconds:.0f} s", f"{gigabytes:.1f} GB")


def skew() -> None:
    heading("100,000 workers, 8 shards", "pairs", "br", "guided", "gap")
    plain, random = city(100_000), np.random.default_rng(0)
    is_first = np.arange(len(plain.workers)) == 0
    radius, speed = (np.where(is_first, 1e6, usual) for usual in (plain.workers.radius, plain.workers.speed))
    hot_spot = replace(
        plain, workers=plain.workers.take(np.arange(100_000)), tasks=plain.tasks.take(np.arange(40_000))
    )
    for places, count in ((hot_spot.workers, 1000), (hot_spot.tasks, 400)):
        places.x[:count], places.y[:count] = random.normal(200, 1, (2, count))
    cases: dict[str, Instance] = {
        "uniform": plain,
        "one worker who reaches every task": changed(plain, radius=radius, speed=speed),
        "1% of all in one spot": hot_spot,
    }
    for name, instance in cases.items():
        br, guided = (solve(instance, method, shards=8) for method in ("br", "guided"))
        assert br.instance is not None
        times = (f"{result.stats.solve_seconds:.3g} s" for result in (br, guided))
        row(name, f"{br.instance.pairs:,}", *times, f"{guided.gap:.3%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (skew, ten_million)}
    for name in sys.argv[1:] or parts:
        parts[name]()
