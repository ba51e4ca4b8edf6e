"""The actors: thin shells round the services that the in-process engine runs, and the driver's handles."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import ray
from ray import cloudpickle

from cta_actors.calls import ActorLost, kill_actor, result_of, start_actor, submit
from cta_dist.errors import InputError
from cta_dist.protocol.engine import HostLost, Role

if TYPE_CHECKING:
    from cta_dist.protocol.service import Service


class _Shell:
    _service: "Service | None" = None

    def ping(self) -> bytes:
        return b""

    def warm_up(self, routine: Callable[[], None]) -> bytes:
        routine()
        return b""

    def install(self, service: bytes) -> bytes:
        # Pickled by hand: arrays from the object store are read-only, and Numba would compile for those anew.
        self._service = None
        self._service = pickle.loads(service)
        return b""

    def handle(self, request: bytes) -> bytes:
        assert self._service is not None
        return self._service.handle(request)


class CoordinatorActor(_Shell):
    """Holds the coalitions and issues the tokens."""


class AgentActor(_Shell):
    """Holds the worker agents of a region, which compute their own moves."""


# Actors reserve no processor, so any number can be scheduled. The driver replaces one that dies.
_ACTOR_CLASSES: dict[Role, Any] = {
    "coordinator": ray.remote(num_cpus=0)(CoordinatorActor),
    "agents": ray.remote(num_cpus=0)(AgentActor),
}


@dataclass(frozen=True)
class RayReply:
    reference: Any

    def get(self, timeout: float) -> bytes:
        try:
            return bytes(result_of(self.reference, timeout))
        except ActorLost as error:
            raise HostLost(str(error)) from error


class RayHost:
    def __init__(self, role: Role, node: str) -> None:
        self.role, self.node = role, node
        self.actor = start_actor(_ACTOR_CLASSES[role], node)

    def install(self, service: "Service | None") -> RayReply:
        try:
            pickled = cloudpickle.dumps(service, protocol=5)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"a policy cannot be sent to the actors: {error}") from error
        return self.call("install", pickled)

    def send(self, request: bytes) -> RayReply:
        return self.call("handle", request)

    def call(self, method: str, *arguments: Any) -> RayReply:
        return RayReply(submit(getattr(self.actor, method), *arguments))

    def kill(self) -> None:
        kill_actor(self.actor)
