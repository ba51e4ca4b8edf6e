"""A coordinator actor and the actors that hold its shards, as the driver talks to them."""

import time
from collections.abc import Callable
from typing import Any

from cta_actors.actors import ActorFailed, reply_of
from cta_actors.calls import finished, submit
from cta_actors.packing import Packed, pack, unpack
from cta_actors.pool import Actor
from cta_dist.runtime.engine import Watch, Work

_PING_SECONDS, _POLL_SECONDS = 0.25, 1.0


class Replica:
    """Actors go by position, with the coordinator last. If there is one shard, the coordinator holds it."""

    def __init__(self, shards: int, shard_actors: int) -> None:
        # Each shard's actor. Neighbours share one.
        self.holders = [shard * shard_actors // shards for shard in range(shards)]
        self.coordinator = shard_actors if shards > 1 else 0
        self.actors: dict[int, Actor] = {}
        self._loaded: set[Actor] = set()
        self._connected: dict[int, Actor] | None = None

    def vacancies(self) -> list[int]:
        return [position for position in range(self.coordinator + 1) if position not in self.actors]

    def connect(
        self, workload: Work, connector: Packed, lease: float, count: Callable[[float], None]
    ) -> None:
        """Give new actors their rows, and the coordinator its actors. `count` gets their processor time."""
        if self._connected == self.actors:
            return
        holders, actors, loads = self.holders, dict(self.actors), []
        first = {holder: shard for shard, holder in reversed(list(enumerate(holders)))}
        for shard in sorted(range(len(holders)), key=lambda shard: shard - first[holders[shard]]):  # in turn
            if (actor := actors[holders[shard]]) not in self._loaded:
                maker = pack(workload.shard_maker(shard))
                loads.append((holders[shard], submit(actor.handle.load, shard, maker)))
        for position, load in loads:
            count(reply_of(position, load, lease))
        self._loaded = set(actors.values())
        handles = [actors[position].handle for position in range(self.coordinator)]
        self.call("connect", lease, lambda _: False, handles, holders, connector)
        self._connected = actors

    def call(self, method: str, lease: float, watch: Watch, *arguments: Any) -> Any:
        """The coordinator's reply. It may take any time, for as long as it shows signs of life."""
        position, coordinator = self.coordinator, self.actors[self.coordinator].handle
        reference = submit(getattr(coordinator, method), lease, *arguments)
        share, exchanges, alive_at = 0.0, None, time.monotonic()
        while not finished([reference], min(_POLL_SECONDS, lease / 4)):
            before = exchanges
            share, exchanges = reply_of(position, submit(coordinator.poll, watch(share)), lease)
            if exchanges is None or exchanges != before:
                alive_at = time.monotonic()
            elif time.monotonic() - alive_at > lease:
                raise ActorFailed.by_silence(position, lease)
        if isinstance(reply := unpack(reply_of(position, reference, lease)), ActorFailed):
            raise reply
        return reply

    def dead(self) -> list[int]:
        """The positions of actors that are known to have died. One that is slow to answer may be busy."""
        pings = {position: submit(actor.handle.ping) for position, actor in dict(self.actors).items()}
        deadline, dead = time.monotonic() + _PING_SECONDS, []
        for position, ping in pings.items():
            try:
                reply_of(position, ping, deadline - time.monotonic())
            except ActorFailed as failure:
                dead += [position] * (failure.cause == ActorFailed.DIED)
        return dead
