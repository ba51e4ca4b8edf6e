"""The engine that runs the coordinator and the agents as Ray actors."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from cta_actors.connection import check_nodes, connect, resolve_address
from cta_dist.errors import InputError

if TYPE_CHECKING:
    from cta_actors.pool import ActorPool
    from cta_dist.protocol.engine import Host, Role


class RayEngine:
    """Uses the caller's Ray if there is one, else the cluster at `address`, else an embedded Ray.

    `solve` starts and stops it. In a `with` block it stays up, and its actors serve one solve after another.
    `timeout` limits each wait for the cluster: to answer, to offer a processor, to start an actor.
    An actor that holds a token for longer than `lease_seconds` loses it, and is replaced.
    """

    name = "ray"

    def __init__(
        self, address: str | None = None, *, timeout: float = 30.0, lease_seconds: float = 60.0
    ) -> None:
        if not (0 < timeout <= 1e6 and 0 < lease_seconds <= 1e6):
            raise InputError("--cluster-timeout and --lease must be above 0 and at most a million seconds")
        self.address, self.timeout, self.lease_seconds = address, timeout, lease_seconds
        self._users, self._undo, self._lock = 0, ExitStack(), threading.Lock()

    def __enter__(self) -> Self:
        with self._lock:
            if not self._users:
                with ExitStack() as undo:
                    undo.enter_context(connect(self.address, self.timeout))
                    self._pool = self._new_pool()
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

    def cpus(self) -> int:
        return max(1, int(sum(self._pool.nodes().values())))

    def room(self) -> int:
        return self._pool.room()

    def hire(self, roles: "list[Role]", warm_up: Callable[[], None]) -> "list[Host]":
        return list(self._pool.hire(roles, warm_up))

    def dismiss(self, host: "Host", healthy: bool) -> None:
        self._pool.dismiss(host, healthy)

    def _new_pool(self) -> "ActorPool":
        from cta_actors.pool import ActorPool

        pool = ActorPool(self.timeout)
        if len(pool.nodes()) > 1 or resolve_address(self.address):
            check_nodes(self.timeout)
        return pool
