"""The engine that runs the coordinators and the shards as Ray actors."""

import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

from cta_actors.connection import connect, is_embedded
from cta_dist.arguments import check_number, check_type
from cta_dist.errors import InputError
from cta_dist.forks import check_ray_works
from cta_dist.runtime.cores import checked_jobs

if TYPE_CHECKING:
    from cta_dist.runtime.calls import Reply
    from cta_dist.runtime.engine import Deployment, WholeRun, Work


class RayEngine:
    """Uses the caller's Ray if there is one, else the cluster at `address`, else an embedded Ray.

    `solve` and `plan` start and stop it. In a `with` block it stays up, and its actors serve one run after
    another. A run asks for a CPU for each shard of each unfinished restart, and works with those it gets.

    Parameters
    ----------
    address
        The cluster to join, as `HOST:PORT` or `auto`; by default `RAY_ADDRESS`.
    timeout
        The seconds of each wait for the cluster: to answer, to offer a processor, to start an actor.
    lease_seconds
        An actor that holds a token for longer loses it, and is replaced.
    jobs
        The most CPUs that a run asks for.
    idle_seconds
        An actor without work for so long is ended, so that an autoscaler can remove its node.

    Examples
    --------
    >>> from cta_actors import RayEngine
    >>> from cta_dist import generate, solve
    >>> engine = RayEngine(jobs=2)
    >>> with engine:  # doctest: +SKIP
    ...     solve(generate(20, 50), restarts=4, engine=engine).stats.engine
    'ray'
    """

    name = "ray"
    has_actors = True

    def __init__(
        self,
        address: str | None = None,
        *,
        timeout: float = 30.0,
        lease_seconds: float = 60.0,
        jobs: int | None = None,
        idle_seconds: float = 30.0,
    ) -> None:
        check_type("address", address, str | None, "text")
        for name, seconds in (("timeout", timeout), ("lease_seconds", lease_seconds)):
            check_type(name, seconds, Real, "a number")
        if not (0 < timeout <= 1e6 and 0 < lease_seconds <= 1e6):
            raise InputError("--cluster-timeout and --lease must be above 0 and at most a million seconds")
        check_number("idle_seconds", idle_seconds, 0.1, 1e6)
        self.address = address
        self.timeout = timeout
        self.lease_seconds = lease_seconds
        self.idle_seconds = idle_seconds
        self.jobs = checked_jobs(jobs)
        self._users = 0
        self._undo = ExitStack()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        check_ray_works()
        with self._lock:
            if not self._users:
                with ExitStack() as undo:
                    undo.enter_context(connect(self.address, self.timeout))
                    # Only now: `connect` settles how Ray starts.
                    from cta_actors.nodes import Nodes, usable_nodes
                    from cta_actors.pool import ActorPool

                    self._nodes = Nodes(self.timeout)
                    if is_embedded():
                        self._nodes.trust(usable_nodes())
                    self._nodes.check(needs_all=False)
                    self._pool = ActorPool(self.idle_seconds)
                    undo.callback(self._pool.close)
                    self._undo = undo.pop_all()
            self._users += 1
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the settings, and starts or joins Ray for itself."""
        names = "timeout", "lease_seconds", "jobs", "idle_seconds"
        return partial(type(self), **{name: getattr(self, name) for name in names}), (self.address,)

    def running(self) -> Self:
        return self

    def memory(self) -> float:
        from cta_actors.nodes import free_amount, usable_nodes

        return float(free_amount("memory", usable_nodes()))

    @contextmanager
    def deploy(self, work: "Work") -> "Iterator[Deployment]":
        with self:
            from cta_actors.deployment import RayDeployment
            from cta_actors.reservation import Reservation

            reservation = Reservation(not is_embedded(), work.progress.note)
            deployment = RayDeployment(
                work, self._pool, self._nodes, reservation, self.lease_seconds, self.jobs
            )
            has_succeeded = False
            try:
                work.progress.update("actors", 0, None)
                deployment.start()
                work.progress.update("actors", 1, 1)
                yield deployment
                has_succeeded = True
            finally:
                deployment.close(has_succeeded)

    def run_each(self, runs: "Iterable[WholeRun[Reply]]") -> "Generator[Reply, None, None]":
        with self:
            from cta_actors.batch import run_as_tasks
            from cta_actors.shipping import ShippedRun

            sent = (ShippedRun(run) if getattr(run, "own_code", ()) else run for run in runs)
            yield from run_as_tasks(sent, self._nodes, self.jobs)
