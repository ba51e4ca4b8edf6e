"""A script that solves on request and says what that cost: JSON lines in, JSON lines out.

It uses public names only, so that it also runs against an earlier release. See `release.py`.
"""

import hashlib
import json
import sys
from collections import Counter
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import psutil

from cta_actors import RayEngine
from cta_dist import Instance, LocalEngine, generate, plan, read, solve


@lru_cache(maxsize=1)
def instance_of(recipe: str) -> Instance:
    source = json.loads(recipe)
    return generate(**source) if isinstance(source, dict) else read(source)


def processor_seconds() -> Counter[str]:
    """As the operating system counts them, so with all that Ray spends inside each process."""
    seconds: Any = Counter(driver=sum(psutil.Process().cpu_times()[:2]))
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            title = " ".join(process.cmdline())
            is_shard = title.startswith("ray::ShardActor")
            role = "coordinators" if title.startswith("ray::Coordinator") else "shards" if is_shard else "ray"
            seconds[role] += sum(process.cpu_times()[:2])
    return seconds


def peak_bytes() -> int:
    [line] = (line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return int(line.split()[1]) * 1024


def measure(instance: Instance, engine: Any, options: dict[str, Any]) -> dict[str, Any]:
    if "steps" in options:
        made = plan(instance, engine=engine, **options)
        return {
            "seconds": made.stats.solve_seconds,
            "digest": hashlib.sha256(repr(made.visits).encode()).hexdigest(),
        }
    before = processor_seconds()
    result = solve(instance, engine=engine, **options)
    processor, peak, crews = processor_seconds() - before, peak_bytes(), result.workers_frame()
    return {
        "seconds": result.stats.solve_seconds,
        "cpu_seconds": result.stats.cpu_seconds,
        "processor": processor,
        "peak_bytes": peak,
        "reward": result.total_reward,
        "gap": result.gap,
        "digest": hashlib.sha256(
            crews.select("worker", "task").sort("worker").write_csv().encode()
        ).hexdigest(),
    }


def main() -> None:
    with ExitStack() as stack:
        where = sys.argv[1]
        engine = (
            stack.enter_context(RayEngine("local"))
            if where == "ray"
            else LocalEngine(*[1] * (where == "one core"))
        )
        for line in sys.stdin:
            recipe, options, is_rehearsal = json.loads(line)
            instance = instance_of(json.dumps(recipe))
            if is_rehearsal:  # load the kernels and start the actors, as the real solve will use them
                brief = {"steps" if "steps" in options else "rounds": 1}
                measure(generate(200, 400, side=100), engine, options | brief)
            print(json.dumps(is_rehearsal or measure(instance, engine, options)), flush=True)


if __name__ == "__main__":
    main()
