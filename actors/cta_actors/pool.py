"""Starting actors across the nodes, and keeping them between solves."""

import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from cta_actors.calls import finished
from cta_actors.hosts import RayHost
from cta_actors.reservation import free_memory, usable_nodes
from cta_dist.errors import ClusterError
from cta_dist.protocol.engine import HostLost, Role

_BYTES_PER_ACTOR = 250 * 2**20  # Ray's worker, Numba and the kernels, before any data
_COMPILE_SECONDS = 900.0  # a node with a cold cache compiles in every actor at once
_START_ATTEMPTS = 8


class ActorPool:
    def __init__(self, timeout: float) -> None:
        self._timeout, self._lock = timeout, threading.Lock()
        self.hosts: list[RayHost] = []
        self._idle: list[RayHost] = []

    def nodes(self) -> dict[str, float]:
        """The processors of each live node that has any; waits for one such node."""
        deadline = time.monotonic() + self._timeout
        while True:
            if nodes := usable_nodes():
                return {node: entry["Resources"]["CPU"] for node, entry in nodes.items()}
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"the Ray cluster offered no node with a CPU within {self._timeout:g} s. Start a worker "
                    "node, or wait longer with --cluster-timeout"
                )
            time.sleep(0.2)

    def room(self) -> int:
        return int(free_memory() // _BYTES_PER_ACTOR)

    def hire(self, roles: list[Role], warm_up: Callable[[], None]) -> list[RayHost]:
        ready: dict[int, RayHost] = {}
        for _ in range(_START_ATTEMPTS):
            nodes = self.nodes()
            hosts = {post: self._take(role, nodes) for post, role in enumerate(roles) if post not in ready}
            hosts, cause = self._survivors(hosts, self._timeout, "ping")
            hosts, later_cause = self._survivors(hosts, _COMPILE_SECONDS, "warm_up", warm_up)
            ready |= hosts
            if len(ready) == len(roles):
                return [ready[post] for post in range(len(roles))]
        raise ClusterError(
            f"actors die as they start. Check the nodes' memory and packages. {cause or later_cause}"
        )

    def dismiss(self, host: Any, healthy: bool) -> None:
        if healthy:
            host.install(None)
        else:
            host.kill()
        with self._lock:
            if healthy:
                self._idle.append(host)
            elif host in self.hosts:
                self.hosts.remove(host)

    def close(self) -> None:
        for host in list(self.hosts):
            self.dismiss(host, healthy=False)

    def _take(self, role: Role, nodes: dict[str, float]) -> RayHost:
        with self._lock:
            host = next((host for host in self._idle if host.role == role), None)
            if host:
                self._idle.remove(host)
                return host
            load = Counter(host.node for host in self.hosts if host.role == role)
            self.hosts.append(RayHost(role, min(nodes, key=lambda node: (load[node] + 0.5) / nodes[node])))
            return self.hosts[-1]

    def _survivors(
        self, hosts: dict[int, RayHost], seconds: float, method: str, *arguments: Any
    ) -> tuple[dict[int, RayHost], str]:
        """The hosts that answer a call, and why the last of the others died."""
        alive, cause = {}, ""
        replies = {post: host.call(method, *arguments) for post, host in hosts.items()}
        waiting = [reply.reference for reply in replies.values()]
        while waiting:  # the limit is on each next answer, since many actors start a few at a time
            answered = finished(waiting, seconds)
            if not answered:
                raise ClusterError(
                    f"an actor did not start within {seconds:g} s. Check the nodes with `ray status`, or "
                    "wait longer with --cluster-timeout"
                )
            waiting.remove(answered[0])
        for post, reply in replies.items():
            try:
                reply.get(seconds)
                alive[post] = hosts[post]
            except HostLost as error:
                cause = str(error)
                self.dismiss(hosts[post], healthy=False)
        return alive, cause
