"""How the driver, or an actor, starts actors, calls them and waits for their replies."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import ray
from ray import exceptions
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cta_actors.head import POLL_SECONDS, ask_head, check_head, check_head_and_store, clean_up
from cta_dist.errors import ClusterError, CtaError

_FIRST_FETCH_SECONDS = 4.0

_LOSSES = (
    exceptions.RayActorError,
    exceptions.ActorUnschedulableError,
    exceptions.TaskUnschedulableError,
    exceptions.NodeDiedError,
    exceptions.LocalRayletDiedError,
    exceptions.WorkerCrashedError,
    exceptions.OutOfMemoryError,
    exceptions.ObjectLostError,
)


class ActorLost(Exception):
    """The actor or its node died, or the reply was lost. The call may still have run."""


def pinned_to(node: str) -> NodeAffinitySchedulingStrategy:
    # Ray ignores a soft affinity for an actor that reserves nothing, and picks a node at random.
    return NodeAffinitySchedulingStrategy(node, soft=False)


def start_actor(actor_class: Any, node: str, *arguments: Any) -> Any:
    """The handle of a new actor of a `ray.remote` class. It holds no CPU: a `Reservation` does."""
    options = actor_class.options(num_cpus=0, scheduling_strategy=pinned_to(node))
    with _translated_errors():
        return ask_head(lambda: options.remote(*arguments))


def kill_actor(actor: Any) -> None:
    clean_up(lambda: ray.kill(actor))


def submit(method: Any, *arguments: Any) -> Any:
    """Call `actor.method` without waiting, and return the reference to its reply."""
    check_head_and_store()
    with _translated_errors():
        return method.remote(*arguments)


def put(value: Any) -> Any:
    """Store a value once for several calls, and return the reference to it."""
    check_head_and_store()
    with _translated_errors():
        return ray.put(value)


def finished(references: Sequence[Any], timeout: float) -> list[Any]:
    """Wait for one of the calls to finish or fail, and return it in a list; empty after `timeout`."""
    deadline = time.monotonic() + timeout
    while True:
        check_head_and_store()
        seconds = min(POLL_SECONDS, max(0.0, deadline - time.monotonic()))
        with _translated_errors():
            # Without `fetch_local=False`, a reply that is still on another node would count as unfinished.
            done, _ = ray.wait(list(references), timeout=seconds, fetch_local=False)
        if done or seconds < POLL_SECONDS:
            return list(done)


def result_of(reference: Any, timeout: float) -> Any:
    """The reply. `timeout` limits the wait for the call to finish, not the time to fetch its reply.

    Raises `TimeoutError`, `ActorLost`, the `CtaError` that the actor raised, or `ClusterError`.
    """
    if not finished([reference], timeout):
        raise TimeoutError
    seconds = _FIRST_FETCH_SECONDS
    while True:
        check_head_and_store()
        with _translated_errors():
            try:
                return ray.get(reference, timeout=seconds)
            except exceptions.GetTimeoutError as error:
                if isinstance(error, exceptions.RayTaskError):  # the actor's own
                    raise
        seconds *= 2  # Ray abandons a transfer at the timeout, so the next one needs longer.


@contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except exceptions.RayError as error:
        check_head(within=0)  # Whatever Ray reports then, the lost head is the cause.
        raise _translation(error) from error


def _translation(error: Exception) -> BaseException:
    cause: BaseException = error
    while isinstance(cause, exceptions.RayTaskError):
        cause = cause.cause
    if isinstance(cause, CtaError):
        return cause
    if isinstance(cause, exceptions.OutOfDiskError):
        return ClusterError(
            "a node's disk is too full for Ray to store data (OutOfDiskError). Free some space where Ray "
            "keeps its temporary files; the embedded Ray keeps them under TMPDIR"
        )
    if isinstance(cause, exceptions.ObjectStoreFullError):
        return ClusterError(
            "a node's object store is full (ObjectStoreFullError). Use more --shards, or start the nodes "
            "with more --object-store-memory"
        )
    if isinstance(cause, _LOSSES):
        return ActorLost(str(cause))
    if cause is error:
        return ClusterError(f"Ray failed with {type(error).__name__}: {error}")
    return ClusterError(
        f"an actor raised {cause!r}. Every node needs this version of cta-dist, and the modules that a "
        "custom policy comes from"
    )
