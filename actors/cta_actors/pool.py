"""Starting actors, and keeping them between solves. They hold no CPU, so idle ones are in nobody's way."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import ray

from cta_actors.actors import CoordinatorActor, ShardActor
from cta_actors.calls import ActorLost, finished, kill_actor, result_of, start_actor, submit
from cta_actors.node_check import start_timeout
from cta_dist.errors import ClusterError

_COMPILE_SECONDS = 900.0  # on a node with a cold cache

_remote: Any = ray.remote
_REMOTE: dict[type, Any] = {
    ShardActor: _remote(ShardActor),
    CoordinatorActor: _remote(max_concurrency=2)(CoordinatorActor),  # it answers `poll` while it runs a job
}


@dataclass(eq=False)
class Actor:
    kind: type
    node: str
    handle: Any
    cleared: Any  # the reply that says that it has started, and holds nothing


class ActorPool:
    def __init__(self, timeout: float) -> None:
        self._timeout, self._lock = timeout, threading.Lock()
        self.actors: list[Actor] = []
        self._idle: list[Actor] = []

    def take(self, kind: type, node: str) -> Actor:
        with self._lock:
            if actor := next((idle for idle in self._idle if (idle.kind, idle.node) == (kind, node)), None):
                self._idle.remove(actor)
                return actor
            handle = start_actor(_REMOTE[kind], node)
            self.actors.append(Actor(kind, node, handle, submit(handle.clear)))
            return self.actors[-1]

    def warm_up(self, actors: list[Actor], routine: Callable[[], None]) -> dict[Actor, str]:
        """Wait for the actors to start and to run `routine`. Returns those that died, and why."""
        dead = _wait_for({actor.cleared: actor for actor in actors}, start_timeout(self._timeout))
        calls = {submit(actor.handle.warm_up, routine): actor for actor in actors if actor not in dead}
        return dead | _wait_for(calls, _COMPILE_SECONDS)

    def release(self, actor: Actor, healthy: bool) -> None:
        if healthy:
            with suppress(ClusterError):  # the solve is done, whatever has become of the cluster
                actor.cleared = submit(actor.handle.clear)
        else:
            kill_actor(actor.handle)
        with self._lock:
            if healthy:
                self._idle.append(actor)
            elif actor in self.actors:
                self.actors.remove(actor)

    def close(self) -> None:
        for actor in list(self.actors):
            self.release(actor, healthy=False)


def _wait_for(calls: dict[Any, Actor], seconds: float) -> dict[Actor, str]:
    """The limit is on each next answer, since many actors start a few at a time."""
    dead = {}
    while calls:
        if not (answered := finished(list(calls), seconds)):
            raise ClusterError(
                f"an actor did not start within {seconds:g} s. Check the nodes with `ray status`, or wait "
                "longer with --cluster-timeout"
            )
        actor = calls.pop(answered[0])
        try:
            result_of(answered[0], seconds)
        except ActorLost as error:
            dead[actor] = str(error)
    return dead
