"""Where services run: the engine protocol, and the engine that runs them in this process."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from cta_dist.protocol.service import Service

Role = Literal["coordinator", "agents"]

_MOST_LOCAL_HOSTS = 10_000


class HostLost(Exception):
    """The host died. A call that fails so may still have run."""


class Reply(Protocol):
    def get(self, timeout: float) -> bytes:
        """Wait for the answer; raises `HostLost` or `TimeoutError`."""
        ...


class Host(Protocol):
    """Runs one service, and takes its calls in order."""

    def install(self, service: Service) -> Reply: ...

    def send(self, request: bytes) -> Reply: ...


class Engine(Protocol):
    name: str
    lease_seconds: float

    def running(self) -> AbstractContextManager[Any]:
        """Keep the engine started for the length of a block. Blocks may nest."""
        ...

    def cpus(self) -> int | None:
        """The processors that hosts can use; None where all calls run in the caller, one at a time."""
        ...

    def room(self) -> int:
        """The most hosts that memory can hold."""
        ...

    def hire(self, roles: list[Role], warm_up: Callable[[], None]) -> list[Host]:
        """Hosts that are ready to work, having run `warm_up`."""
        ...

    def dismiss(self, host: Host, healthy: bool) -> None: ...


class LocalEngine:
    """Plays the whole protocol in this process, on one core."""

    name = "local"
    lease_seconds = float("inf")

    def running(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def cpus(self) -> int | None:
        return None

    def room(self) -> int:
        return _MOST_LOCAL_HOSTS

    def hire(self, roles: list[Role], warm_up: Callable[[], None]) -> list[Host]:
        return [_LocalHost() for _ in roles]

    def dismiss(self, host: Host, healthy: bool) -> None:
        pass


@dataclass(frozen=True)
class _Ready:
    answer: bytes

    def get(self, timeout: float) -> bytes:
        return self.answer


class _LocalHost:
    def install(self, service: Service) -> Reply:
        self._service = service
        return _Ready(b"")

    def send(self, request: bytes) -> Reply:
        return _Ready(self._service.handle(request))
