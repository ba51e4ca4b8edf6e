"""Real failures at exact points: a job that kills or stalls an actor, once."""

import os
import signal
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path


@dataclass
class Fault:
    role: str
    function: str  # strikes at the `count`-th exchange that calls this on the shards
    count: int
    action: str  # "die", "die afterwards", "hang" or "freeze"
    struck: Path = None  # this file shows that it has

    def job(self, job, shards, watch, *arguments):
        shards.ask = partial(self._ask, shards, shards.ask)
        try:
            return job(shards, watch, *arguments)
        finally:
            del shards.ask

    def _ask(self, shards, ask, function, calls):
        shards.exchanges = getattr(shards, "exchanges", 0) + (function.__name__ == self.function)
        if function.__name__ == self.function and shards.exchanges >= self.count and not self.struck.exists():
            self.struck.touch()
            if self.action == "die afterwards":
                ask(function, calls)
            self._strike() if self.role == "coordinator" else ask(self._strike, {max(calls): ()})
        return ask(function, calls)

    def _strike(self, *_):
        if self.action == "hang":
            time.sleep(600)
        os.kill(os.getpid(), signal.SIGSTOP if self.action == "freeze" else signal.SIGKILL)


class Faulty:
    """An engine whose jobs have that fault."""

    def __init__(self, engine, fault, folder):
        self.engine, self.fault, fault.struck = engine, fault, folder / "struck"

    def __getattr__(self, name):
        return getattr(self.engine, name)

    @contextmanager
    def deploy(self, workload):
        with self.engine.deploy(workload) as deployment:
            run = deployment.run
            deployment.run = lambda job, *rest: run(partial(self.fault.job, job), *rest)
            yield deployment
