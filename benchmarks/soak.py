"""Kill shards, coordinators and worker nodes in every phase, and compare each result with an undisturbed one.

It starts a cluster on this machine: a head without CPUs, and two worker nodes.
"""

import os
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.common import heading, row
from cta_actors import RayEngine
from cta_dist import generate, solve, verify
from cta_dist.progress import Progress

KILLS = 300
PHASES = ("actors", "pairs", "prices", "restarts", "result")
VICTIMS = ("ShardActor", "CoordinatorActor", "node")
NODE_CHANCE = 0.15
HANG_SECONDS = 300


class Cluster:
    def __init__(self, state: str) -> None:
        self._state, self._workers = state, [1, 2]
        # The head then gives up on a dead node in a few seconds.
        os.environ.update(RAY_health_check_period_ms="300", RAY_health_check_initial_delay_ms="300")
        for word, setting in map(shlex.split, self.command("start", "--head-cpus", "0").splitlines()):
            name, _, value = setting.partition("=")
            os.environ.update({name: value}) if word == "export" else os.environ.pop(name, None)

    def command(self, *arguments: str) -> str:
        script = str(Path(__file__).parents[1] / "cluster" / "local_cluster.py")
        return subprocess.check_output(
            [sys.executable, script, *arguments, "--state", self._state], text=True
        )

    def kill_a_node(self, random: Random) -> None:
        self.command("kill-node", str(self._workers.pop(random.randrange(len(self._workers)))))

    def replace_lost_nodes(self) -> None:
        while len(self._workers) < 2:
            self._workers.append(int(self.command("add-node")))


class Killer(Progress):
    """Strikes once in each phase of a solve, a random moment after it begins or moves on."""

    def __init__(self, engine: RayEngine, cluster: Cluster, random: Random, kills: Counter) -> None:
        self._engine, self._cluster, self._random, self._kills = engine, cluster, random, kills
        self._unstruck, self._phase, self._lock = set(PHASES), "", threading.Lock()
        self._node_phase = random.choice(PHASES) if random.random() < NODE_CHANCE * len(PHASES) else None
        self.timers: list[threading.Timer] = []

    def update(self, activity: str, done: float, total: float | None) -> None:
        self._phase = activity
        if activity in self._unstruck and (done or activity != "restarts"):
            self._unstruck.discard(activity)
            self.timers.append(threading.Timer(self._random.uniform(0, 0.05), self._strike, [activity]))
            self.timers[-1].start()
            if activity == self._node_phase or activity == "result":  # too slow, or too short, to overlap
                self.timers[-1].join()

    def _strike(self, planned: str) -> None:
        from ray._private.state import actors

        with self._lock:
            pool, listed = self._engine._pool, actors()
            at_work = [actor for actor in pool.actors if actor not in pool._idle_since or planned == "actors"]
            entries = (listed.get(actor.handle._actor_id.hex(), {}) for actor in at_work)
            alive = [entry for entry in entries if entry.get("State") == "ALIVE"]
            for entry in self._random.sample(alive, self._random.randint(min(1, len(alive)), len(alive))):
                with suppress(ProcessLookupError):
                    os.kill(entry["Pid"], signal.SIGKILL)
                    self._kills[entry["ActorClassName"], self._phase] += 1
            if planned == self._node_phase:
                self._cluster.kill_a_node(self._random)
                self._kills["node", self._phase] += 1


def soak(engine: RayEngine, cluster: Cluster, target: int) -> bool:
    random, instance = Random(0), generate(12_000, 15_000, side=170)
    kills, wrong, started = Counter[tuple[str, str]](), 0, time.perf_counter()
    for seed in count():
        options: dict[str, Any] = {
            "seed": seed,
            "shards": random.choice([1, 2, 3, 6]),
            "restarts": random.choice([1, 2]),
        }
        options |= random.choice([{"method": "guided", "rounds": 2}, {"method": "br-sa", "bound": True}])
        options["token"] = random.choice(["regional", "global"])
        killer = Killer(engine, cluster, random, kills)
        result = (
            ThreadPoolExecutor(1)
            .submit(solve, instance, engine=engine, progress=killer, **options)
            .result(HANG_SECONDS)
        )
        for timer in killer.timers:
            timer.join()
        cluster.replace_lost_nodes()
        verify(instance, result)
        calm = solve(instance, **options)
        wrong += (result.assignments, result.prices) != (calm.assignments, calm.prices)
        print(f"{kills.total()} kills, {wrong} wrong", file=sys.stderr, flush=True)
        if kills.total() >= target:
            break
    heading("killed", *PHASES)
    for victim in VICTIMS:
        row(victim, *(kills[victim, phase] for phase in PHASES))
    seconds = time.perf_counter() - started
    print(f"\n{kills.total()} kills in {seed + 1} solves and {seconds:.0f} s; {wrong} wrong results")
    if spared := [phase for phase in PHASES if not any(kills[victim, phase] for victim in VICTIMS)]:
        print(f"Nothing was killed in: {', '.join(spared)}")
    return not wrong and not spared


def main() -> None:
    with tempfile.TemporaryDirectory() as state:
        cluster = Cluster(state)
        try:
            with RayEngine() as engine:
                passed = soak(engine, cluster, int(sys.argv[1]) if sys.argv[1:] else KILLS)
        finally:
            cluster.command("stop")
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()
