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
from cta_dist.progress import Progress

KILLS, KILLS_PER_SOLVE = 100, 10
HANG_SECONDS = 300


class Heartbeat(Progress):
    """Kills wait for play to move on: ones that outpace the start of actors end in exit 3, by design."""

    def __init__(self) -> None:
        self.beats = 0

    def update(self, activity: str, done: float, total: float | None) -> None:
        self.beats += 1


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
            heart, beats_at_kill, deadline = Heartbeat(), 2, time.monotonic() + HANG_SECONDS
            quota = min(KILLS, kills.total() + KILLS_PER_SOLVE)
            running = thread.submit(solve, instance, engine=engine, progress=heart, **options)
            while not wait([running], timeout=random.uniform(0.05, 0.8)).done:
                if time.monotonic() > deadline:
                    raise SystemExit(f"hang with {options}")
                if kills.total() < quota and heart.beats > beats_at_kill and (kind := kill_an_actor(random)):
                    kills[kind], beats_at_kill = kills[kind] + 1, heart.beats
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
