"""Starting actors, and keeping them for a while between runs. They hold no CPU, but keep a node alive."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import ray

from cta_actors.actors import BESIDE_WORK, CoordinatorActor, ShardActor
from cta_actors.calls import kill_actor, start_actor, submit
from cta_dist.errors import ClusterError

_LOOKS_PER_IDLE_TIME = 10

_remote: Any = ray.remote
_REMOTE: dict[type, Any] = {
    kind: _remote(concurrency_groups={BESIDE_WORK: 1})(kind) for kind in (ShardActor, CoordinatorActor)
}


@dataclass(eq=False)
class Actor:
    kind: type
    node: str
    handle: Any
    cleared: Any  # the reply that says that it has started, and holds nothing


class ActorPool:
    def __init__(self, idle_seconds: float) -> None:
        self.actors: list[Actor] = []
        self._idle_since: dict[Actor, float] = {}
        self._idle_seconds = idle_seconds
        self._lock = threading.Lock()
        self._is_closed = threading.Event()
        self._expiry = threading.Thread(target=self._end_idle_actors, daemon=True)
        self._expiry.start()

    def take(self, kind: type, node: str) -> Actor:
        with self._lock:
            for actor in reversed(self._idle_since):
                if (actor.kind, actor.node) == (kind, node):
                    del self._idle_since[actor]
                    return actor
            handle = start_actor(_REMOTE[kind], node)
            self.actors.append(Actor(kind, node, handle, submit(handle.clear)))
            return self.actors[-1]

    def give_back(self, actor: Actor) -> None:
        with suppress(ClusterError):  # its work is done, whatever has become of the cluster
            actor.cleared = submit(actor.handle.clear)
        with self._lock:
            self._idle_since[actor] = time.monotonic()

    def end(self, actor: Actor) -> None:
        kill_actor(actor.handle)
        with self._lock, suppress(ValueError):
            self.actors.remove(actor)

    def close(self) -> None:
        self._is_closed.set()
        self._expiry.join()
        for actor in list(self.actors):
            self.end(actor)

    def _end_idle_actors(self) -> None:
        while not self._is_closed.wait(self._idle_seconds / _LOOKS_PER_IDLE_TIME):
            with self._lock:
                too_early = time.monotonic() - self._idle_seconds
                expired = [actor for actor, since in self._idle_since.items() if since < too_early]
                for actor in expired:
                    del self._idle_since[actor]
            for actor in expired:
                self.end(actor)
