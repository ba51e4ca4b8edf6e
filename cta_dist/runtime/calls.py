"""A coordinator's calls to its shards, wherever those run, and the jobs that make them."""

import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from copy import copy
from typing import Any, Concatenate, Self, TypeVar

from cta_dist.answers.result import Traffic
from cta_dist.runtime.interrupts import StopRequest

Reply = TypeVar("Reply")
Calls = Mapping[int, tuple[Any, ...]]  # arguments, by shard
TimedReplies = dict[int, tuple[Any, float]]  # each reply and its processor time, by shard
Transport = Callable[[Callable[..., Any], Calls], TimedReplies]
Watch = Callable[[float], bool]  # hears how far a job has come, and says whether it should stop
# What a coordinator does with its shards. Its arguments decide its reply, so it may run anywhere, or twice.
Job = Callable[Concatenate[Any, Watch, ...], Reply]


class ShardCalls:
    """The shards of a replica as its coordinator sees them, and what its calls have cost."""

    def __init__(self, transport: Transport, stop: StopRequest) -> None:
        self._transport = transport
        self.stop = stop  # overdue no later than any shard's
        self.traffic = Traffic()
        self.caller = uuid.uuid4().int  # keeps this coordinator's views apart from those of others
        self.paused: Any = None  # what the last job left for the next to go on with

    def for_another_coordinator(self) -> Self:
        other = copy(self)
        ShardCalls.__init__(other, self._transport, self.stop)
        return other

    def ask(self, function: Callable[..., Reply], calls: Calls) -> dict[int, Reply]:
        """Run `function(shard, *arguments)` on these shards, side by side. Replies keep the calls' order."""
        timed = self._transport(function, calls) if calls else {}
        replies = {shard: timed[shard][0] for shard in calls}
        self.traffic.messages += 2 * len(calls)
        self.traffic.bytes += _array_bytes((*calls.values(), *replies.values()))
        self.traffic.agent_seconds += sum(seconds for _, seconds in timed.values())
        return replies


def call_here(
    shards: Mapping[int, Any], threads: Executor | None, function: Callable[..., Any], calls: Calls
) -> TimedReplies:
    """The transport for shards in this process, once the first two arguments are bound."""

    def timed(shard: int) -> tuple[Any, float]:
        started = time.thread_time()
        return function(shards[shard], *calls[shard]), time.thread_time() - started

    return dict(zip(calls, (threads.map if threads else map)(timed, calls), strict=True))


def run_job(
    shards: ShardCalls, inline: bool, job: Job[Reply], watch: Watch, *arguments: Any
) -> tuple[Reply, Traffic]:
    """The reply, and what it cost. `inline` says that the shards play in the coordinator's own thread."""
    traffic = shards.traffic = Traffic()
    started = time.thread_time()
    reply = job(shards, watch, *arguments)
    traffic.coordinator_seconds = time.thread_time() - started - (traffic.agent_seconds if inline else 0.0)
    return reply, traffic


def never(done: float) -> bool:
    """The watch of a job that does not stop."""
    return False


def sum_of(first: Traffic, second: Traffic) -> Traffic:
    return Traffic(**{name: value + getattr(second, name) for name, value in first})


def _array_bytes(value: Any) -> int:
    return sum(map(_array_bytes, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)
