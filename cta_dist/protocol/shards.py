"""The shards of a solve as a coordinator sees them, wherever they run."""

import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from copy import copy
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from cta_dist.answers.result import Traffic
from cta_dist.model.arrays import Records
from cta_dist.protocol.messages import Group, GroupKind
from cta_dist.protocol.schedule import Phase, phases_of
from cta_dist.protocol.shard import Outline, Settings, Shard

Reply = TypeVar("Reply")
Calls = Mapping[int, tuple[Any, ...]]  # arguments, by shard
TimedReplies = dict[int, tuple[Any, float]]  # each reply and its processor time, by shard
Transport = Callable[[Callable[..., Any], Calls], TimedReplies]


class ShardCalls:
    """One coordinator's calls to its shards, and what they cost."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self.traffic = transport, Traffic()
        self.caller = uuid.uuid4().int  # keeps this coordinator's views apart from those of others
        self.paused: Any = None  # what the last job left for the next to go on with

    def for_another_coordinator(self) -> Self:
        other = copy(self)
        ShardCalls.__init__(other, self._transport)
        return other

    def ask(self, function: Callable[..., Reply], calls: Calls) -> dict[int, Reply]:
        """Run `function(shard, *arguments)` on these shards, side by side. Replies keep the calls' order."""
        timed = self._transport(function, calls) if calls else {}
        replies = {shard: timed[shard][0] for shard in calls}
        self.traffic.messages += 2 * len(calls)
        self.traffic.bytes += _array_bytes((*calls.values(), *replies.values()))
        self.traffic.agent_seconds += sum(seconds for _, seconds in timed.values())
        return replies


class Shards(ShardCalls):
    """Those of a solve."""

    def __init__(
        self, transport: Transport, outlines: Sequence[Outline], terms: Records, settings: Settings
    ) -> None:
        super().__init__(transport)
        self.outlines, self.terms, self.settings, self.workers = outlines, terms, settings, settings.workers
        self.regions = {shard: outline for shard, outline in enumerate(outlines) if not outline.part}

    @classmethod
    def connected(cls, count: int, terms: Records, settings: Settings, transport: Transport) -> Self:
        calls = ShardCalls(transport)
        outlines = calls.ask(Shard.outline, dict.fromkeys(range(count), ()))
        shards = cls(transport, list(outlines.values()), terms, settings)
        shards.traffic = calls.traffic
        return shards

    def ask_each(self, function: Callable[..., Reply], *arguments: Any) -> dict[int, Reply]:
        """Ask each region's shard. An array among `arguments` is by worker: a shard gets its own rows."""
        calls = {
            shard: tuple(
                value.take(outline.worker_rows) if isinstance(value, np.ndarray) else value
                for value in arguments
            )
            for shard, outline in self.regions.items()
        }
        return self.ask(function, calls)

    @cached_property
    def single_moves(self) -> list[Phase]:
        return self._phases("interior") + self._phases("border")

    @cached_property
    def coalition_moves(self) -> list[Phase]:
        return self._phases("core") + self._phases("strip")

    def _phases(self, kind: GroupKind) -> list[Phase]:
        groups = [
            Group(shard, outline.region, kind, outline.scopes[kind])
            for shard, outline in enumerate(self.outlines)
            if kind in outline.scopes
        ]
        return phases_of(groups, len(self.terms), self.settings.one_token)


def call_here(
    shards: Mapping[int, Any], threads: Executor | None, function: Callable[..., Any], calls: Calls
) -> TimedReplies:
    """The transport for shards in this process, once the first two arguments are bound."""

    def timed(shard: int) -> tuple[Any, float]:
        started = time.thread_time()
        return function(shards[shard], *calls[shard]), time.thread_time() - started

    return dict(zip(calls, (threads.map if threads else map)(timed, calls), strict=True))


def _array_bytes(value: Any) -> int:
    return sum(map(_array_bytes, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)
