"""A replica: a coordinator actor and the actors that hold its shards. It starts and ends whole."""

import threading
import time
from typing import Any

from cta_actors.actors import ActorFailed, CoordinatorActor, ShardActor, reply_of
from cta_actors.calls import finished, submit
from cta_actors.packing import pack, unpack
from cta_actors.pool import Actor, ActorPool
from cta_actors.reservation import Cpu
from cta_actors.shipping import shipped
from cta_dist.errors import ClusterError
from cta_dist.runtime.calls import Watch, never
from cta_dist.runtime.engine import Work

_TICK_SECONDS = 0.2  # between looks at whether to stop
_POLL_SECONDS = 1.0
_HURRIED_SECONDS = 0.6  # the most patience after an interrupt
_COMPILE_SECONDS = 900.0  # on a node with a cold cache
_LEAST_LOAD_SECONDS = 120.0


class Replica:
    """Actors go by position, with the coordinator last. If there is one shard, the coordinator holds it.

    A method that waits for an actor raises `ActorFailed` if that dies, or is silent for `lease` seconds.
    """

    def __init__(self, work: Work, cpus: list[Cpu], pool: ActorPool) -> None:
        self.cpus = cpus
        self._work = work
        self._pool = pool
        shards = len(work.parts)
        # The parts of a region take turns, so they share a CPU, but each has an actor.
        holders = shards if any(work.parts) else len(cpus)
        self._holder_of = [shard * holders // shards for shard in range(shards)]  # neighbours share one
        self._cpu_of = [cpus[position * len(cpus) // holders] for position in range(holders)]
        if shards > 1:
            self._cpu_of.append(cpus[0])  # a coordinator works while its shards wait
        self._coordinator = len(self._cpu_of) - 1
        self._actors: list[Actor] = []
        self._lock = threading.Lock()
        self.has_started = False
        self._has_ended = False

    def start(self, start_seconds: float, lease: float) -> None:
        """Get actors that have loaded their kernels."""
        for position, cpu in enumerate(self._cpu_of):
            with self._lock:
                self._check_not_ended()
                kind = CoordinatorActor if position == self._coordinator else ShardActor
                self._actors.append(self._pool.take(kind, cpu.node))
        actors = list(enumerate(self._actors))
        self._replies({actor.cleared: at for at, actor in actors}, start_seconds)
        warming = {self._submit(at, "warm_up", self._work.warm_up): at for at, _ in actors}
        self._replies(warming, _COMPILE_SECONDS, lease)
        self.has_started = True

    def load(self, lease: float) -> float:
        """Give the shards their rows, and the coordinator its shards. Returns the shards' processor time."""
        holder_of = self._holder_of
        own_code = self._work.own_code
        patience = max(lease, _LEAST_LOAD_SECONDS)
        if own_code:
            code = shipped(own_code, own_code)
            self._replies(
                {self._submit(at, "hold", code): at for at in range(len(self._actors))}, patience, lease
            )
        loading = {}
        # Each actor gets its first shard before any gets its second.
        for shard in sorted(
            range(len(holder_of)), key=lambda shard: shard - holder_of.index(holder_of[shard])
        ):
            maker = pack(self._work.shard_maker(shard), own_code)
            loading[self._submit(holder_of[shard], "load", shard, maker)] = holder_of[shard]
        seconds = sum(self._replies(loading, patience, lease))
        handles = [actor.handle for actor in self._actors[: self._coordinator]]
        self.call("connect", lease, never, handles, holder_of, pack(self._work.connect, own_code))
        return float(seconds)

    def call(self, method: str, lease: float, watch: Watch, *arguments: Any) -> Any:
        """The coordinator's reply. It may take any time, for as long as it shows signs of life."""
        coordinator = self._coordinator
        reference = self._submit(coordinator, method, lease, *arguments)
        share = 0.0
        exchanges = None
        was_stopped = False
        polled_at = moved_at = time.monotonic()
        while not finished([reference], _TICK_SECONDS):
            self._check_not_ended()
            if watch(share) and not was_stopped:
                was_stopped = True
                # The coordinator first, so that it knows of any round that a shard cuts short.
                self._ask([coordinator], "stop", lease)
                self._ask(list(range(coordinator)), "stop", lease)
            if time.monotonic() - polled_at > min(_POLL_SECONDS, lease / 4):
                before = exchanges
                [(share, exchanges)] = self._ask([coordinator], "poll", lease)
                polled_at = time.monotonic()
                if exchanges is None or exchanges != before:
                    moved_at = polled_at
                elif polled_at - moved_at > lease:
                    raise ActorFailed.by_silence(coordinator, lease)
        if isinstance(reply := unpack(reply_of(coordinator, reference, lease)), ActorFailed):
            raise reply
        return reply

    def end(self, is_sound: bool) -> None:
        """Sound actors can serve another replica."""
        with self._lock:
            actors = [] if self._has_ended else self._actors
            self._has_ended = True
        for actor in actors:
            self._pool.give_back(actor) if is_sound else self._pool.end(actor)

    def role_of(self, failure: ActorFailed) -> str:
        return "coordinator" if failure.position == self._coordinator else "shard"

    def cpu_of(self, failure: ActorFailed) -> Cpu:
        return self._cpu_of[failure.position]

    def _replies(self, calls: dict[Any, int], patience: float, lease: float | None = None) -> list[Any]:
        """In any order. `patience` limits the wait for each next one, as many actors start a few at a time.

        With a `lease`, the actors must show signs of life meanwhile.
        """
        replies = []
        answered_at = time.monotonic()
        while calls:
            self._check_not_ended()
            if done := finished(list(calls), _TICK_SECONDS):
                replies.append(reply_of(calls.pop(done[0]), done[0], patience))
                answered_at = time.monotonic()
                continue
            position = next(iter(calls.values()))
            if self._work.budget.interrupted:
                patience = min(patience, _HURRIED_SECONDS)
            if time.monotonic() - answered_at > patience:
                raise ActorFailed.by_silence(position, patience)
            if lease:
                self._ask([position], "poll", lease)
        return replies

    def _ask(self, positions: list[int], method: str, lease: float) -> list[Any]:
        """Call a method that actors answer at once, beside their work."""
        calls = {self._submit(position, method): position for position in positions}
        return self._replies(calls, lease)

    def _submit(self, position: int, method: str, *arguments: Any) -> Any:
        with self._lock:  # once it has ended, its actors may be another's
            self._check_not_ended()
            return submit(getattr(self._actors[position].handle, method), *arguments)

    def _check_not_ended(self) -> None:
        if self._has_ended:
            raise ClusterError("the run was abandoned")
