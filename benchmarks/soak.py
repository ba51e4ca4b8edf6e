"""Kill 100 actors at seeded random moments, and compare every result with an undisturbed run."""

import os
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import count
from random import Random
from typing import Any

from cta_actors import RayEngine
from cta_dist import generate, solve, verify

KILLS = 100
HANG_SECONDS = 300


def kill_an_actor(random: Random) -> str | None:
    """SIGKILL one of this process's own actors, and return its class."""
    from ray._private.state import actors

    alive = sorted((a["ActorClassName"], a["Pid"]) for a in actors().values() if a["State"] == "ALIVE")
    with suppress(IndexError, ProcessLookupError):
        kind, process = random.choice(alive)
        os.kill(process, signal.SIGKILL)
        return str(kind)
    return None


def main() -> None:
    random, instance = Random(0), generate(3000, 4000, side=90)
    kills, wrong, recoveries, started = Counter[str](), 0, 0, time.perf_counter()
    with RayEngine("local") as engine, ThreadPoolExecutor(1) as thread:
        for seed in count():
            options: dict[str, Any] = {
                "seed": seed,
                "shards": random.choice([2, 3, 6]),
                "restarts": random.choice([1, 3]),
            }
            options |= random.choice([{"method": "guided"}, {"method": "br-sa", "rounds": 1000}])
            options["token"] = random.choice(["regional", "global"])
            running, deadline = (
                thread.submit(solve, instance, engine=engine, **options),
                time.monotonic() + HANG_SECONDS,
            )
            while not wait([running], timeout=random.uniform(0.1, 3.5)).done:
                if time.monotonic() > deadline:
                    raise SystemExit(f"hang with {options}")
                if kills.total() < KILLS and (kind := kill_an_actor(random)):
                    kills[kind] += 1
            result = running.result()
            verify(instance, result)
            wrong += result.assignments != solve(instance, **options).assignments
            recoveries += result.stats.traffic.recoveries
            if kills.total() >= KILLS:
                break
    print(f"{dict(kills)} killed in {seed + 1} solves and {time.perf_counter() - started:.0f} s")
    print(f"{recoveries} replaced in play, the others while starting or idle; {wrong} wrong results; no hang")
    raise SystemExit(bool(wrong))


if __name__ == "__main__":
    main()
