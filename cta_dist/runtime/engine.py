"""Where coordinators and shards run: the engine protocol, and the engine that uses this process's threads."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any, Concatenate, NamedTuple, Protocol, TypeVar

import psutil

from cta_dist.answers.result import Traffic
from cta_dist.model.instance import Instance
from cta_dist.model.reward import terms_of
from cta_dist.progress import Progress
from cta_dist.protocol.regions import Region
from cta_dist.protocol.shard import Settings, Shard
from cta_dist.protocol.shards import ShardCalls, Shards, Transport, call_here
from cta_dist.runtime.cores import checked_jobs, usable_cores

Reply = TypeVar("Reply")
Watch = Callable[[float], bool]  # hears how far a job has come, and says whether it should pause
# What a coordinator does with its shards. Its arguments decide its reply, so a failed one is run again.
Job = Callable[Concatenate[Any, Watch, ...], Reply]


class Work(Protocol):
    """What an engine is to run."""

    @property
    def restarts(self) -> int: ...

    @property
    def warm_up(self) -> Callable[[], None]:
        """Loads the kernels."""

    @property
    def progress(self) -> Progress: ...

    @property
    def parts(self) -> list[int]:
        """For each shard, which part of its region it is. The parts of a region take turns."""

    @property
    def runs_python(self) -> bool: ...

    def shard_maker(self, number: int) -> Callable[[], Any]:
        """It is sent to where the shard runs, as the next is to each coordinator."""

    def connector(self) -> Callable[[Transport], ShardCalls]: ...


class Workload(NamedTuple):
    """The `Work` of a solve."""

    instance: Instance
    regions: Sequence[Region]
    settings: Settings
    restarts: int
    warm_up: Callable[[], None]
    progress: Progress

    @property
    def parts(self) -> list[int]:
        return [region.part for region in self.regions]

    @property
    def runs_python(self) -> bool:
        return self.settings.runs_python

    def shard_maker(self, number: int) -> Callable[[], Shard]:
        region = self.regions[number]
        return partial(Shard, region, region.rows_of(self.instance, self.runs_python), self.settings)

    def connector(self) -> Callable[[Transport], Shards]:
        terms = terms_of(self.instance.tasks, self.instance.now)
        return partial(Shards.connected, len(self.regions), terms, self.settings)


class Deployment(Protocol):
    """The coordinators of one solve, each with shards for all regions."""

    coordinators: int
    traffic: Traffic

    def load(self) -> None:
        """Give the shards their rows, and let them find their pairs."""

    def run(self, coordinator: int, job: Job[Reply], watch: Watch, *arguments: Any) -> Reply:
        """Each coordinator takes one job at a time. Different ones may be called from different threads."""


class Engine(Protocol):
    name: str
    has_actors: bool

    def running(self) -> AbstractContextManager[Any]:
        """Keep the engine started for the length of a block. Blocks may nest."""

    def memory(self) -> float:
        """The bytes that its shards can have in all."""

    def deploy(self, workload: Work) -> AbstractContextManager[Deployment]: ...


class LocalEngine:
    """Plays shards and restarts on threads of this process: at most `jobs`, or one for each core."""

    name, has_actors = "local", False

    def __init__(self, jobs: int | None = None) -> None:
        self.jobs = checked_jobs(jobs)

    def running(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def memory(self) -> float:
        return float(psutil.virtual_memory().total)

    @contextmanager
    def deploy(self, workload: Work) -> Iterator[Deployment]:
        # Policies hold the GIL, and a user's own need not be safe on threads.
        jobs = 1 if workload.runs_python else self.jobs or usable_cores()
        with ThreadPoolExecutor(jobs) as threads:
            is_shared = jobs > 1 and len(workload.parts) > 1
            yield _Threads(workload, min(jobs, workload.restarts), threads if is_shared else None)


class _Threads:
    """A coordinator runs in its caller's thread, and all share one set of shards."""

    def __init__(self, workload: Work, coordinators: int, threads: Executor | None) -> None:
        self.coordinators, self.traffic = coordinators, Traffic()
        self._workload, self._threads, self._lock = workload, threads, threading.Lock()

    def load(self) -> None:
        workload = self._workload

        def build(number: int) -> tuple[Any, float]:
            started = time.thread_time()
            return workload.shard_maker(number)(), time.thread_time() - started

        building = (self._threads.map if self._threads else map)(build, range(len(workload.parts)))
        connect = workload.connector()
        shards, seconds = zip(*building, strict=True)
        first = connect(partial(call_here, dict(enumerate(shards)), self._threads))
        self._shards = [first.for_another_coordinator() for _ in range(self.coordinators)]
        self.traffic.agent_seconds = sum(seconds) + first.traffic.agent_seconds

    def run(self, coordinator: int, job: Job[Reply], watch: Watch, *arguments: Any) -> Reply:
        reply, traffic = run_job(self._shards[coordinator], not self._threads, job, watch, *arguments)
        with self._lock:
            self.traffic = sum_of(self.traffic, traffic)
        return reply


def run_job(
    shards: ShardCalls, inline: bool, job: Job[Reply], watch: Watch, *arguments: Any
) -> tuple[Reply, Traffic]:
    """The reply, and what it cost. `inline` says that the shards play in the coordinator's own thread."""
    shards.traffic, started = Traffic(), time.thread_time()
    reply = job(shards, watch, *arguments)
    shards.traffic.coordinator_seconds = time.thread_time() - started - inline * shards.traffic.agent_seconds
    return reply, shards.traffic


def sum_of(first: Traffic, second: Traffic) -> Traffic:
    return Traffic(**{name: value + getattr(second, name) for name, value in first})
