"""The shards of a solve as a coordinator sees them, wherever they run."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cta_dist.model.arrays import Records
from cta_dist.protocol.messages import Group, GroupKind
from cta_dist.protocol.schedule import Phase, phases_of
from cta_dist.protocol.shard import Outline, Settings, Shard
from cta_dist.runtime.calls import Reply, ShardCalls, Transport
from cta_dist.runtime.interrupts import StopRequest


class Shards(ShardCalls):
    def __init__(
        self, count: int, terms: Records, settings: Settings, transport: Transport, stop: StopRequest
    ) -> None:
        super().__init__(transport, stop)
        self.terms = terms
        self.settings = settings
        self.workers = settings.workers
        self.outlines: Sequence[Outline] = [
            *self.ask(Shard.outline, dict.fromkeys(range(count), ())).values()
        ]
        self.regions = {shard: outline for shard, outline in enumerate(self.outlines) if not outline.part}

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
    def typical_reward(self) -> float:
        rewards = self.terms["max_reward"]
        return float(np.median(rewards[rewards > 0])) if rewards.any() else 1.0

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
