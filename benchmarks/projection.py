"""Projects one game's time on many cores from its critical path, and checks that against two cores on Ray.

The game runs on one core, and every exchange records what each shard spent. On n cores the shards lie in
n actors, as on Ray, and an exchange lasts as long as its busiest actor. The rest of the time is serial.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

from benchmarks.common import city, heading, row
from cta_actors import RayEngine
from cta_dist import LocalEngine, generate, solve
from cta_dist.options.solve import Options
from cta_dist.protocol.shards import Shards
from cta_dist.runtime import engine
from cta_dist.runtime.calls import call_here, never
from cta_dist.solving.run import Run

CORES = (2, 8, 32, 128)
SHARDS = 128


def nothing(_shard: Any) -> None:
    pass


def seconds_per_call(ray: RayEngine) -> float:
    """What the coordinator spends on one empty call to one actor, from sending to the reply."""

    def calls(shards: Shards, _watch: Any) -> float:
        started = time.perf_counter()
        for _ in range(200):
            shards.ask(nothing, {0: ()})
        return (time.perf_counter() - started) / 200

    with Run(generate(200, 400), Options.checked(method="br", shards=2)).deployed(ray) as deployment:
        return deployment.run(calls, never)


def recorded(work: Callable[[], Any]) -> tuple[Any, list[dict[int, float]]]:
    """The work's result, and for each exchange the seconds of each shard."""
    exchanges: list[dict[int, float]] = []

    def recording(*arguments: Any) -> Any:
        replies = call_here(*arguments)
        exchanges.append({shard: seconds for shard, (_, seconds) in replies.items()})
        return replies

    with patch.object(engine, "call_here", recording):
        return work(), exchanges


def projected(
    exchanges: list[dict[int, float]], serial: float, loading: float, call: float, cores: int
) -> float:
    seconds = serial + loading / cores
    for exchange in exchanges:
        actors: Any = Counter()
        for shard, spent in exchange.items():
            actors[shard * cores // SHARDS] += spent
        seconds += max(actors.values()) + call * len(actors)
    return seconds


def main() -> None:
    instance = city(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
    heading("method", "1 core", "serial", "2 cores, measured", *(f"{cores}, projected" for cores in CORES))
    with RayEngine("local") as ray:
        call = seconds_per_call(ray)
        for method in ("br", "br-sa", "guided"):
            solve(generate(200, 400), method, engine=ray, shards=2)
            result, exchanges = recorded(
                partial(solve, instance, method, engine=LocalEngine(1), shards=SHARDS)
            )
            whole, in_shards = result.stats.solve_seconds, result.stats.traffic.agent_seconds
            loading = in_shards - sum(sum(exchange.values()) for exchange in exchanges)
            measured = solve(instance, method, engine=ray, shards=SHARDS).stats.solve_seconds
            times = [projected(exchanges, whole - in_shards, loading, call, cores) for cores in CORES]
            row(method, *(f"{seconds:.3g} s" for seconds in (whole, whole - in_shards, measured, *times)))
    print(f"\nA call: {call * 1000:.2f} ms")


if __name__ == "__main__":
    main()
