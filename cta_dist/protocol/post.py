"""A post: a service that stays staffed, whatever happens to the host that runs it."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from cta_dist.errors import ClusterError
from cta_dist.model.result import Traffic
from cta_dist.progress import Progress
from cta_dist.protocol.engine import Engine, Host, HostLost, Reply, Role
from cta_dist.protocol.service import Service
from cta_dist.protocol.wire import decode, encode

MOST_FAILURES = 10  # in a row, with no progress between them
_LEAST_INSTALL_SECONDS = 120.0


@dataclass
class Office:
    """What the posts of one solve share."""

    engine: Engine
    warm_up: Callable[[], None]
    progress: Progress
    traffic: Traffic = field(default_factory=Traffic)
    lock: threading.Lock = field(default_factory=threading.Lock)
    retired: list[Host] = field(default_factory=list)  # kept alive, since a late commit may still come
    closed: bool = False

    def patience(self, failures: int) -> float:
        """The lease doubles with each failure in a row, so that honest slow work gets through."""
        if failures > MOST_FAILURES:
            raise ClusterError(
                f"actors failed {failures} times in a row. If their nodes run out of memory, add nodes or "
                "use more --shards; with --checkpoint, the same command resumes"
            )
        return float(self.engine.lease_seconds * 2**failures)


@dataclass(frozen=True)
class Call:
    post: "Post"
    host: Host
    reply: Reply
    sent_at: float

    def answer(self, patience: float) -> Any:
        """The answer; or None, after replacing the host, if it died or took longer than `patience`."""
        try:
            return self.post.read(self.reply.get(max(0.0, self.sent_at + patience - time.monotonic())))
        except HostLost:
            self.post.replace(self.host, "died")
        except TimeoutError:
            self.post.replace(self.host, f"did not answer within {patience:g} s")
        return None


class Post:
    def __init__(self, office: Office, role: Role, host: Host, make_service: Callable[[], Service]) -> None:
        self._office, self._role, self._make_service = office, role, make_service
        self._lock = threading.Lock()
        self.host = host
        self._installing = host.install(make_service())

    def wait_until_ready(self) -> None:
        try:
            self._installing.get(max(self._office.engine.lease_seconds, _LEAST_INSTALL_SECONDS))
        except (HostLost, TimeoutError):
            return  # the first call then fails too, and replaces the host

    def send(self, request: Any) -> Call:
        data = encode(request)
        self._count(data, 0.0)
        with self._lock:
            return Call(self, self.host, self.host.send(data), time.monotonic())

    def read(self, data: bytes) -> Any:
        answer, seconds = decode(data)
        self._count(data, seconds)
        return answer

    def replace(self, failed: Host, cause: str) -> None:
        """Put a new host in the place of `failed`, unless another game has done so already."""
        office = self._office
        with self._lock:
            if failed is not self.host:
                return
            if office.closed:
                raise ClusterError("the solve was abandoned")
            office.progress.note(f"an actor ({self._role}) {cause}; replacing it")
            [self.host] = office.engine.hire([self._role], office.warm_up)
            with office.lock:
                office.retired.append(failed)
                office.traffic.recoveries += 1
            self._installing = self.host.install(self._make_service())
            self.wait_until_ready()

    def _count(self, data: bytes, seconds: float) -> None:
        traffic = self._office.traffic
        with self._office.lock:
            traffic.messages += 1
            traffic.bytes += len(data)
            if self._role == "coordinator":
                traffic.coordinator_seconds += seconds
            else:
                traffic.agent_seconds += seconds
