"""The actors: thin shells round the services that the in-process engine runs, and the driver's handles."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import ray
from ray import cloudpickle
from ray.exceptions import GetTimeoutError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cta_dist.errors import ClusterError, CtaError, InputError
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
        _check_connected()
        try:
            return bytes(ray.get(self.reference, timeout=timeout))
        except GetTimeoutError:
            raise TimeoutError from None
        except RayTaskError as error:
            if isinstance(error.cause, CtaError):
                raise error.cause from None
            raise ClusterError(
                f"an actor raised {error.cause!r}. Every node needs this version of cta-dist, and the "
                "modules that a custom policy comes from"
            ) from error
        except RayError as error:
            raise HostLost(str(error)) from error


class RayHost:
    def __init__(self, role: Role, node: str) -> None:
        _check_connected()
        # Ray ignores a soft affinity for an actor that reserves nothing, and picks a node at random.
        placement = NodeAffinitySchedulingStrategy(node, soft=False)
        self.role, self.node = role, node
        self.actor = _ACTOR_CLASSES[role].options(scheduling_strategy=placement).remote()

    def install(self, service: "Service | None") -> RayReply:
        try:
            pickled = cloudpickle.dumps(service, protocol=5)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"a policy cannot be sent to the actors: {error}") from error
        return self.call("install", pickled)

    def send(self, request: bytes) -> RayReply:
        return self.call("handle", request)

    def call(self, method: str, *arguments: Any) -> RayReply:
        _check_connected()
        return RayReply(getattr(self.actor, method).remote(*arguments))

    def kill(self) -> None:
        if ray.is_initialized():
            ray.kill(self.actor)


def _check_connected() -> None:
    # Without this, Ray would start a stock cluster of its own at the next call.
    if not ray.is_initialized():
        raise ClusterError("Ray was shut down during the solve")
