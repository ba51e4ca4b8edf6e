"""The engine that runs the coordinators and the shards as Ray actors."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from numbers import Real
from typing import TYPE_CHECKING, Self

from cta_actors.connection import check_nodes, connect, resolve_address
from cta_dist.arguments import check_type
from cta_dist.errors import InputError
from cta_dist.runtime.cores import checked_jobs

if TYPE_CHECKING:
    from cta_dist.runtime.engine import Deployment, Work


class RayEngine:
    """Uses the caller's Ray if there is one, else the cluster at `address`, else an embedded Ray.

    `solve` starts and stops it. In a `with` block it stays up, and its actors serve one solve after another.
    `timeout` limits each wait for the cluster: to answer, to offer a processor, to start an actor.
    An actor that holds a token for longer than `lease_seconds` loses it, and is replaced. While it runs, a
    solve reserves a CPU for each shard and restart, as far as they are free, and at most `jobs`.
    """

    name, has_actors = "ray", True

    def __init__(
        self,
        address: str | None = None,
        *,
        timeout: float = 30.0,
        lease_seconds: float = 60.0,
        jobs: int | None = None,
    ) -> None:
        check_type("address", address, str | None, "text")
        for name, seconds in (("timeout", timeout), ("lease_seconds", lease_seconds)):
            check_type(name, seconds, Real, "a number")
        if not (0 < timeout <= 1e6 and 0 < lease_seconds <= 1e6):
            raise InputError("--cluster-timeout and --lease must be above 0 and at most a million seconds")
        self.address, self.timeout, self.lease_seconds = address, timeout, lease_seconds
        self.jobs = checked_jobs(jobs)
        self._users, self._undo, self._lock = 0, ExitStack(), threading.Lock()

    def __enter__(self) -> Self:
        with self._lock:
            if not self._users:
                with ExitStack() as undo:
                    undo.enter_context(connect(self.address, self.timeout))
                    from cta_actors.pool import ActorPool  # only now: `connect` settles how Ray starts

                    self._pool = ActorPool(self.timeout)
                    self._check_new_nodes()
                    undo.callback(self._pool.close)
                    self._undo = undo.pop_all()
            self._users += 1
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()

    def running(self) -> Self:
        return self

    def memory(self) -> float:
        from cta_actors.reservation import free_memory

        return free_memory()

    @contextmanager
    def deploy(self, workload: "Work") -> "Iterator[Deployment]":
        from cta_actors.deployment import RayDeployment
        from cta_actors.reservation import Reservation

        wanted = workload.restarts * workload.parts.count(0)
        with Reservation(
            min(wanted, self.jobs or wanted), self.timeout, workload.progress.note
        ) as reservation:
            deployment = RayDeployment(self._pool, reservation, workload, self.lease_seconds)
            try:
                self._check_new_nodes()
                workload.progress.update("actors", 0, None)
                deployment.start()
                workload.progress.update("actors", 1, 1)
                yield deployment
                deployment.close(healthy=True)
            finally:
                deployment.close(healthy=False)

    def _check_new_nodes(self) -> None:
        """Those of a cluster, that is. An autoscaler adds its nodes only once CPUs are asked for."""
        from cta_actors.reservation import usable_nodes

        if len(usable_nodes()) > 1 or resolve_address(self.address):
            check_nodes(self.timeout)
