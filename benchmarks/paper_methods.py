"""The paper's methods against the reference values; compiled against plain kernels; parallel restarts."""

import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.common import INSTANCES, heading, median_seconds, reference_instances, row
from cta_actors import RayEngine
from cta_dist import read, solve


def against_the_reference() -> None:
    heading("instance", "greedy, less the reference", "br", "br-sa")
    for name, instance, reference in reference_instances():
        means = [
            statistics.mean(solve(instance, method, seed=seed, shards=1).total_reward for seed in range(5))
            / mean
            for method, mean in (("br", reference["br_mean"]), ("br-sa", reference["br_sa_mean"]))
        ]
        row(
            name,
            f"{solve(instance, 'greedy').total_reward - reference['greedy']:+.0e}",
            *(f"{m:.2%}" for m in means),
        )


def against_plain_python() -> None:
    heading("uniform-default", "compiled", "compilation off", "ratio")
    path = INSTANCES / "uniform-default"
    script = "import sys, cta_dist as c; print(c.solve(c.read(sys.argv[1]), sys.argv[2]).stats.solve_seconds)"
    for method in ("br", "br-sa"):
        compiled = median_seconds(read(path), 9, method=method)
        command = [sys.executable, "-W", "ignore", "-c", script, str(path), method]
        plain = float(subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
        row(method, f"{compiled:.3f} s", f"{plain:.1f} s", f"{plain / compiled:.0f}")


def parallel_restarts() -> None:
    """The ceiling is what this machine's two cores give to two threads that need not talk at all."""
    heading("uniform-scarce, 8 restarts", "in process", "on Ray", "ratio", "ceiling")
    instance = read(INSTANCES / "uniform-scarce")
    with RayEngine() as engine, ThreadPoolExecutor(2) as threads:
        for rounds, repeats in ((200, 9), (1000, 3)):
            timed = partial(median_seconds, instance, 1, method="br-sa", rounds=rounds)
            times = []
            for _ in range(repeats):
                halves = [threads.submit(timed, restarts=4, seed=seed) for seed in range(2)]
                apart = max(half.result() for half in halves)
                times.append((timed(restarts=8), timed(restarts=8, engine=engine), apart))
            local, on_ray, apart = map(statistics.median, zip(*times, strict=True))
            ratios = f"{local / on_ray:.2f}", f"{local / apart:.2f}"
            row(f"br-sa, {rounds} rounds", f"{local:.2f} s", f"{on_ray:.2f} s", *ratios)


if __name__ == "__main__":
    against_the_reference()
    against_plain_python()
    parallel_restarts()
