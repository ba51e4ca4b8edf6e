"""Kill and freeze actors and nodes, and add nodes, in every phase; compare with undisturbed answers.

It starts a cluster on this machine: a head without CPUs, and two or three worker nodes.
"""

import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

import psutil

from benchmarks.common import heading, row
from cta_actors import RayEngine
from cta_dist import Instance, Plan, generate, plan, solve, verify
from cta_dist.progress import Progress

FAULTS = 500
PHASES = ("actors", "pairs", "prices", "restarts", "planning", "result")
KINDS = ("shard killed", "coordinator killed", "actor frozen", "node killed", "node frozen", "node joined")
ROLES = {"ShardActor": "shard", "CoordinatorActor": "coordinator"}
ACTOR_FREEZE_CHANCE = 0.1
NODE_FAULT_CHANCE = 0.6  # in a run
SHARING_CHANCE = 0.3
LEASE_SECONDS = 3
HANG_SECONDS = 300


class Cluster:
    def __init__(self, state: str) -> None:
        self._state = state
        self._workers = [1, 2]
        self._frozen: list[psutil.Process] = []
        for word, setting in map(shlex.split, self.command("start", "--head-cpus", "0").splitlines()):
            name, _, value = setting.partition("=")
            os.environ.update({name: value}) if word == "export" else os.environ.pop(name, None)

    def command(self, *arguments: str) -> str:
        script = str(Path(__file__).parents[1] / "cluster" / "local_cluster.py")
        return subprocess.check_output(
            [sys.executable, script, *arguments, "--state", self._state], text=True
        )

    def strike(self, kind: str, random: Random) -> None:
        if kind == "node joined":
            self._workers.append(int(self.command("add-node")))
        elif kind == "node killed":
            self.command("kill-node", str(self._workers.pop(random.randrange(len(self._workers)))))
        else:
            nodes = json.loads(Path(self._state, "cluster.json").read_text())["nodes"]
            keeper = psutil.Process(nodes[random.choice(self._workers)]["pid"])
            for process in keeper.children(recursive=True):
                self.freeze(process.pid)

    def freeze(self, pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            self._frozen.append(process := psutil.Process(pid))
            process.suspend()

    def restore(self) -> None:
        """Thaw what is frozen, and have two worker nodes again. Ray may have called one dead meanwhile."""
        while self._frozen:
            with suppress(psutil.NoSuchProcess):
                self._frozen.pop().resume()
        from cta_actors.nodes import usable_nodes

        nodes = json.loads(Path(self._state, "cluster.json").read_text())["nodes"]
        sockets = "".join(node["RayletSocketName"] for node in usable_nodes().values())
        self._workers = [number for number in self._workers if nodes[number]["folder"] in sockets]
        while len(self._workers) != 2:
            self.strike("node joined" if len(self._workers) < 2 else "node killed", Random(len(nodes)))


class Striker(Progress):
    """Strikes once in each phase of a run, a random moment after it begins or moves on."""

    def __init__(self, engine: RayEngine, cluster: Cluster, random: Random, phases: list[str]) -> None:
        self._engine, self._cluster, self._random = engine, cluster, random
        self._unstruck = set(phases)
        self._phase = ""
        self._node_phase = random.choice(phases) if random.random() < NODE_FAULT_CHANCE else None
        self._lock = threading.Lock()
        self.faults = Counter[tuple[str, str]]()
        self.timers: list[threading.Timer] = []

    def update(self, activity: str, done: float, total: float | None) -> None:
        self._phase = activity
        if activity in self._unstruck and (done or activity not in ("restarts", "planning")):
            self._unstruck.discard(activity)
            self.timers.append(threading.Timer(self._random.uniform(0, 0.05), self._strike, [activity]))
            self.timers[-1].start()
            if activity in (self._node_phase, "result"):  # too slow, or too short, to overlap
                self.timers[-1].join()

    def _strike(self, planned: str) -> None:
        from ray._private.state import actors

        with self._lock:
            pool, listed, random = self._engine._pool, actors(), self._random
            at_work = [actor for actor in pool.actors if actor not in pool._idle_since or planned == "actors"]
            entries = (listed.get(actor.handle._actor_id.hex(), {}) for actor in at_work)
            alive = [entry for entry in entries if entry.get("State") == "ALIVE"]
            for entry in random.sample(alive, random.randint(min(1, len(alive)), len(alive))):
                if planned != "actors" and random.random() < ACTOR_FREEZE_CHANCE:
                    self._cluster.freeze(entry["Pid"])
                    self.faults["actor frozen", self._phase] += 1
                    continue
                with suppress(ProcessLookupError):
                    os.kill(entry["Pid"], signal.SIGKILL)
                    self.faults[f"{ROLES[entry['ActorClassName']]} killed", self._phase] += 1
            if planned == self._node_phase:
                self._cluster.strike(kind := random.choice(KINDS[-3:]), random)
                self.faults[kind, self._phase] += 1


def drawn_run(seed: int, random: Random) -> tuple[Instance, Callable[..., Any], list[str]]:
    """The instance, the call, and its phases."""
    options: dict[str, Any] = {
        "seed": seed,
        "shards": random.choice([1, 2, 3, 6]),
        "restarts": random.choice([1, 2]),
    }
    options["share"] = random.random() < SHARING_CHANCE
    if seed % 3 == 2:
        day = generate(300, 70, side=20, period=12, radius=20, crew=(1, 2))
        return day, partial(plan, day, steps=4000, **options), ["actors", "pairs", "planning"]
    town = generate(12_000, 15_000, side=170)
    options |= random.choice([{"method": "guided", "rounds": 2}, {"method": "br-sa", "bound": True}])
    options["token"] = random.choice(["regional", "global"])
    return town, partial(solve, town, **options), [phase for phase in PHASES if phase != "planning"]


def essence(answer: Any) -> object:
    return answer.visits if isinstance(answer, Plan) else (answer.assignments, answer.prices)


def soak(engine: RayEngine, cluster: Cluster, target: int) -> bool:
    random, started = Random(0), time.perf_counter()
    faults, wrong = Counter[tuple[str, str]](), 0
    for seed in count():
        instance, run, phases = drawn_run(seed, random)
        striker = Striker(engine, cluster, random, phases)
        answer = ThreadPoolExecutor(1).submit(run, engine=engine, progress=striker).result(HANG_SECONDS)
        for timer in striker.timers:
            timer.join()
        cluster.restore()
        verify(instance, answer)
        wrong += essence(answer) != essence(run())
        faults += striker.faults
        seconds = time.perf_counter() - started
        print(
            f"{faults.total()} faults in {seed + 1} runs and {seconds:.0f} s; {wrong} wrong answers",
            flush=True,
        )
        if faults.total() >= target:
            break
    heading("fault", *PHASES)
    for kind in KINDS:
        row(kind, *(faults[kind, phase] for phase in PHASES))
    if spared := {*PHASES, *KINDS} - {name for struck in faults for name in struck}:
        print(f"\nNever struck: {', '.join(sorted(spared))}")
    return not wrong and not spared


def main() -> None:
    with tempfile.TemporaryDirectory() as state:
        cluster = Cluster(state)
        try:
            with RayEngine(lease_seconds=LEASE_SECONDS) as engine:
                passed = soak(engine, cluster, int(sys.argv[1]) if sys.argv[1:] else FAULTS)
        finally:
            cluster.command("stop")
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()
