"""An engine is a pool of replicas that run jobs. Here are its protocol and the local one."""

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple, Protocol

import psutil

from cta_dist.answers.result import Traffic
from cta_dist.errors import ClusterError
from cta_dist.progress import Progress
from cta_dist.runtime.budget import Budget
from cta_dist.runtime.calls import Job, Reply, ShardCalls, Transport, Watch, call_here, run_job, sum_of
from cta_dist.runtime.cores import checked_jobs, usable_cores
from cta_dist.runtime.interrupts import StopRequest

WholeRun = Callable[[int | None], Reply]  # it is given the cores that it may use; None for all


class Work(NamedTuple):
    """What a replica is made of: a coordinator, and a shard for each region."""

    parts: list[int]  # for each shard, which part of its region it is; the parts of a region take turns
    shard_maker: Callable[
        [int], Callable[[StopRequest], Any]
    ]  # what it returns is called where the shard runs
    connect: Callable[[Transport, StopRequest], ShardCalls]  # called where the coordinator runs
    warm_up: Callable[[], None]  # loads the kernels
    restarts: int
    budget: Budget
    progress: Progress
    runs_python: bool = False
    own_code: tuple[Any, ...] = ()  # the user's functions that the shards call


class Deployment(Protocol):
    """The replicas of one run."""

    traffic: Traffic
    demand: int  # how many jobs could run at once; the run keeps it up to date
    is_serial: bool  # it has one replica, which runs in its caller's thread

    @property
    def replicas(self) -> int:
        """How many jobs can run at once. It follows `demand` as far as the engine can."""

    def load(self) -> None:
        """Give the shards their rows, and let them find their pairs."""

    def run(self, job: Job[Reply], watch: Watch, *arguments: Any) -> Reply:
        """On an idle replica, by choice the last that ended a job. Several threads may call at once."""


class Engine(Protocol):
    name: str
    has_actors: bool
    jobs: int | None

    def running(self) -> AbstractContextManager[Any]:
        """Keep the engine started for the length of a block. Blocks may nest."""

    def memory(self) -> float:
        """The bytes that its shards can have in all."""

    def deploy(self, work: Work) -> AbstractContextManager[Deployment]:
        """Start the replicas, and the engine too unless it is running."""

    def run_each(self, runs: Iterable[WholeRun[Reply]]) -> Generator[Reply, None, None]:
        """Do independent runs, and yield each reply as it comes."""


@contextmanager
def deployed(engine: Engine, work: Work) -> Iterator[Deployment]:
    """With the shards loaded. After an interrupt, a failure of the cluster only ends the block early."""
    budget = work.budget
    try:
        with budget.free_of_charge(engine.deploy(work)) as deployment:
            work.progress.update("pairs", 0, None)
            deployment.load()
            work.progress.update("pairs", 1, 1)
            yield deployment
    except ClusterError:
        if not budget.interrupted:  # a scheduler may send its SIGTERM to the cluster too
            raise


class LocalEngine:
    """Plays shards and restarts on threads of this process.

    Parameters
    ----------
    jobs
        The most threads; by default one for each core. It never changes the answer of `solve`.

    Examples
    --------
    >>> from cta_dist import LocalEngine, generate, solve
    >>> solve(generate(tasks=4, workers=7, side=4), restarts=2, engine=LocalEngine(jobs=1)).stats.engine
    'local'
    """

    name = "local"
    has_actors = False

    def __init__(self, jobs: int | None = None) -> None:
        self.jobs = checked_jobs(jobs)

    def running(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def memory(self) -> float:
        return float(psutil.virtual_memory().total)

    @contextmanager
    def deploy(self, work: Work) -> Iterator[Deployment]:
        # Policies hold the GIL, and a user's own need not be safe on threads.
        cores = 1 if work.runs_python else self.jobs or usable_cores()
        work.progress.cpus(min(cores, work.restarts * len(work.parts)))
        with ThreadPoolExecutor(cores) as threads:
            is_shared = cores > 1 and len(work.parts) > 1
            yield _Threads(work, min(cores, work.restarts), threads if is_shared else None)

    def run_each(self, runs: Iterable[WholeRun[Reply]]) -> Generator[Reply, None, None]:
        return (run(self.jobs) for run in runs)


class _Threads:
    """A coordinator runs in its caller's thread, and all share one set of shards."""

    def __init__(self, work: Work, replicas: int, threads: Executor | None) -> None:
        self.replicas = self.demand = replicas
        self.is_serial = replicas == 1
        self.traffic = Traffic()
        self._work = work
        self._threads = threads
        self._lock = threading.Lock()

    def load(self) -> None:
        work = self._work
        threads = self._threads

        def build(number: int) -> tuple[Any, float]:
            started = time.thread_time()
            return work.shard_maker(number)(work.budget.stop), time.thread_time() - started

        shards, seconds = zip(*(threads.map if threads else map)(build, range(len(work.parts))), strict=True)
        first = work.connect(partial(call_here, dict(enumerate(shards)), threads), work.budget.stop)
        self._idle = [first.for_another_coordinator() for _ in range(self.replicas)]
        self.traffic.agent_seconds = sum(seconds) + first.traffic.agent_seconds

    def run(self, job: Job[Reply], watch: Watch, *arguments: Any) -> Reply:
        shards = self._idle.pop()
        reply, traffic = run_job(shards, not self._threads, job, watch, *arguments)
        with self._lock:
            self.traffic = sum_of(self.traffic, traffic)
            self._idle.append(shards)
        return reply
