"""The two actors. They run the same shards and jobs as the in-process engine."""

import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import ray

from cta_actors.calls import ActorLost, result_of, submit
from cta_actors.packing import Packed, held_code, pack, unpack
from cta_actors.shipping import received
from cta_dist.runtime.calls import Calls, ShardCalls, TimedReplies, call_here, run_job
from cta_dist.runtime.interrupts import StopRequest
from cta_dist.user_code.state import StateWatch

BESIDE_WORK = "signals"  # the concurrency group of the methods that an actor answers while it works
_beside_work: Any = ray.method(concurrency_group=BESIDE_WORK)


@dataclass(eq=False)
class ActorFailed(Exception):
    DIED: ClassVar[str] = "died"

    position: int  # among the actors of its replica
    cause: str = DIED

    @classmethod
    def by_silence(cls, position: int, seconds: float) -> "ActorFailed":
        return cls(position, f"did not answer within {seconds:g} s")


def reply_of(position: int, reference: Any, lease: float, waited: float = 0.0) -> Any:
    try:
        return result_of(reference, lease - waited)
    except ActorLost:
        raise ActorFailed(position) from None
    except TimeoutError:
        raise ActorFailed.by_silence(position, lease) from None


class ShardActor:
    """Holds the shards of one region or several, whose agents compute their own moves."""

    def __init__(self) -> None:
        self._undo = ExitStack()
        self.clear()

    def clear(self) -> None:
        self._shards: dict[int, Any] = {}
        self._stop = StopRequest()
        self._forbidding_change: Callable[[], AbstractContextManager[Any]] = nullcontext
        self._undo.close()
        held_code.clear()

    @_beside_work
    def poll(self) -> Any:
        """A sign of life."""

    @_beside_work
    def stop(self) -> None:
        self._stop.make()

    def warm_up(self, routine: Callable[[], None]) -> None:
        routine()

    def hold(self, code: bytes) -> None:
        """Take the user's functions, which all the shards here share."""
        held_code[:] = self._undo.enter_context(received(code))
        self._forbidding_change = StateWatch(held_code).forbidding_change

    def load(self, number: int, maker: Packed) -> float:
        """Returns the processor time that it took."""
        started = time.thread_time()
        self._shards[number] = unpack(maker)(self._stop)
        return time.thread_time() - started

    def call(self, request: Packed) -> Packed:
        function, calls = unpack(request)
        with self._forbidding_change():
            return pack(call_here(self._shards, None, function, calls))


class CoordinatorActor(ShardActor):
    """Runs one job at a time, and passes its tokens to the shard actors. A lone shard it holds itself."""

    def clear(self) -> None:
        super().clear()
        self._connected: ShardCalls | None = None
        self._actors: list[Any] = []
        self._share = 0.0
        self._exchanges = 0

    def connect(self, lease: float, actors: list[Any], holders: list[int], connector: Packed) -> Packed:
        """`holders` gives each shard's position in `actors`."""
        self._actors = actors
        self._holders = holders
        self._lease = lease

        def connect() -> None:
            self._connected = unpack(connector)(self._call_shards, self._stop)

        return _outcome(connect)

    def run(self, lease: float, request: Packed) -> Packed:
        assert self._connected is not None
        job, *arguments = unpack(request)
        self._lease = lease
        self._share = 0.0
        with self._forbidding_change():
            return _outcome(partial(run_job, self._connected, not self._actors, job, self._watch, *arguments))

    @_beside_work
    def poll(self) -> tuple[float, int | None]:
        """How far the job has come, and a count that rises unless a lone shard hangs."""
        return self._share, None if self._actors else self._exchanges

    def _watch(self, share: float) -> bool:
        self._share = share
        return self._stop.is_made

    def _call_shards(self, function: Callable[..., Any], calls: Calls) -> TimedReplies:
        """One call an actor. Its lease is as long as those of all its tokens."""
        self._exchanges += 1
        if not self._actors:
            return call_here(self._shards, None, function, calls)
        by_actor: dict[int, dict[int, Any]] = defaultdict(dict)
        for shard, arguments in calls.items():
            by_actor[self._holders[shard]][shard] = arguments
        sent = {
            actor: submit(self._actors[actor].call, pack((function, own))) for actor, own in by_actor.items()
        }
        replies = TimedReplies()
        started = time.monotonic()
        for actor, reference in sent.items():
            lease = self._lease * len(by_actor[actor])
            replies |= unpack(reply_of(actor, reference, lease, time.monotonic() - started))
        return replies


def _outcome(work: Callable[[], Any]) -> Packed:
    """A shard's failure is returned, since an error raised here would count as the coordinator's own."""
    try:
        return pack(work())
    except ActorFailed as failure:
        return pack(failure)
