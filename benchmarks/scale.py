"""From 10 thousand to 1 million workers. Name parts to run only those: sizes, engines, skew, shards."""

import math
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import DENSITIES, changed, city, heading, row
from cta_actors import RayEngine
from cta_dist import Instance, generate, read_result, solve

SIZES = (10_000, 100_000, 1_000_000)


def run_cta(*arguments: object) -> tuple[float, float]:
    """Wall seconds, and peak gigabytes (proportional set size) of the command and all it starts."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "cta_dist", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_full_info().pss for each in (process, *process.children(True))))
        with suppress(psutil.TimeoutExpired):
            if process.wait(min(0.5, 0.05 + (time.perf_counter() - started) / 20)):
                raise SystemExit(f"cta {arguments} failed")
    if process.returncode:
        raise SystemExit(f"cta {arguments} failed")
    return time.perf_counter() - started, peak / 1e9


def sizes() -> None:
    """`cta solve` and `cta verify` from files, with default options."""
    heading("density", "workers", "method", "engine", "gap", "solving", "command", "verify", "memory")
    for density, tasks_per_worker in DENSITIES.items():
        for workers in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                tables, out = Path(folder, "city"), Path(folder, "result.json")
                size = "--tasks", round(workers * tasks_per_worker), "--workers", workers
                run_cta("generate", *size, "--side", 100 * math.sqrt(workers / 5000), "--out", tables)
                for method in ("br", "guided"):
                    seconds, memory = run_cta("solve", tables, "--method", method, "--out", out)
                    verify_seconds, verify_memory = run_cta("verify", tables, out)
                    result = read_result(out)
                    gap = "" if result.gap is None else f"{result.gap:.3%}"
                    times = (
                        f"{value:.3g} s" for value in (result.stats.solve_seconds, seconds, verify_seconds)
                    )
                    memory = max(memory, verify_memory)
                    row(density, f"{workers:,}", method, result.stats.engine, gap, *times, f"{memory:.2f} GB")


def engines() -> None:
    """One game with the same shards, in process and on Ray."""
    heading("workers", "method", "shards", "in process", "on Ray", "ratio", "ratio of play alone")
    started = time.perf_counter()
    with RayEngine() as engine:
        solve(generate(50, 50, side=30), engine=engine, shards=4)
        start_up = time.perf_counter() - started
        for workers in SIZES[1:]:
            instance = city(workers)
            for method in ("br", "br-sa", "guided"):
                local, on_ray = (solve(instance, method, engine=where) for where in (None, engine))
                assert local.assignments == on_ray.assignments
                here, there = local.stats, on_ray.stats
                times = f"{here.solve_seconds:.3g} s", f"{there.solve_seconds:.3g} s"
                ratios = here.solve_seconds / there.solve_seconds, here.play_seconds / there.play_seconds
                row(
                    f"{workers:,}",
                    method,
                    local.options["shards"],
                    *times,
                    *(f"{ratio:.2f}" for ratio in ratios),
                )
    print(f"\nStarting Ray and five actors: {start_up:.1f} s")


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


def shards() -> None:
    """The protocol's cost, on Ray, for 100,000 workers."""
    heading(
        "method",
        "shards",
        "border workers",
        "coordinator's share",
        "messages a round",
        "bytes a round and worker",
    )
    instance = city(100_000)
    with RayEngine() as engine:
        for method in ("br", "br-sa", "guided"):
            for count in (2, 4, 8, 16, 32, 64):
                stats = solve(instance, method, shards=count, engine=engine).stats
                traffic = stats.traffic
                share = traffic.coordinator_seconds / (traffic.coordinator_seconds + traffic.agent_seconds)
                per_round = (
                    f"{traffic.messages / stats.rounds:.1f}",
                    f"{traffic.bytes / stats.rounds / 1e5:.1f}",
                )
                row(method, count, f"{traffic.border_workers / 1e5:.1%}", f"{share:.1%}", *per_round)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, engines, skew, shards)}
    for name in sys.argv[1:] or parts:
        parts[name]()
