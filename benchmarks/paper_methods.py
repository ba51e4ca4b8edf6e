"""The paper's methods against the reference values; compiled against plain kernels."""

import os
import statistics
import subprocess
import sys

from benchmarks.common import INSTANCES, heading, median_seconds, reference_instances, row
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


if __name__ == "__main__":
    against_the_reference()
    against_plain_python()
