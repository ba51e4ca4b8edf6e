"""Reserving CPUs for a run, and asking for more. Its actors reserve nothing, and go to the same nodes."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from ray.util import placement_group, placement_group_table, remove_placement_group

from cta_actors.head import ask_head, clean_up
from cta_actors.nodes import Health, free_amount

_BUSY_SECONDS = 3.0  # The CPUs may be held by the very task that called the run, so waiting may not help.
_SETTLE_SECONDS = 0.5  # The head's view of free CPUs lags behind the nodes'.
_SHORT_RUN_SECONDS = 1.0  # It asks only for CPUs that exist.
# Each request takes the head a little time. A run that holds more may ask for as many again.
_MOST_PENDING = 64


@dataclass(frozen=True)
class Cpu:
    node: str
    group: Any = None  # None for one that is shared with other work


class Reservation:
    """Each CPU is a placement group, since Ray grants a group whole or not at all.

    The groups that are pending are what makes an autoscaler add nodes.
    """

    def __init__(self, can_grow: bool, note: Callable[[str], None]) -> None:
        self._can_grow = can_grow
        self._note = note
        self._held: list[Cpu] = []
        self._pending: list[Any] = []
        self._avoided: set[str] = set()  # the nodes that the pending groups exclude
        self._shared: Cpu | None = None
        self._began_at = self._changed_at = time.monotonic()
        self.is_settled = False  # no further CPU is about to be granted

    def update(self, wanted: int, in_use: Collection[Cpu], health: Health) -> list[Cpu]:
        """Move towards `wanted` CPUs without waiting, and return those to work on."""
        count = len(self._held)
        if health.unproven != self._avoided:
            self._remove(self._pending)
            self._avoided = health.unproven
        self._collect_granted(health)
        spare = [cpu for cpu in self._held if cpu not in in_use]
        self.give_back([cpu for cpu in self._held if cpu.node not in health.cpus])
        self.give_back(spare[: max(0, len(self._held) - wanted)])
        self._request(wanted, health.total_cpus)

        now = time.monotonic()
        if len(self._held) != count or not health.healthy:
            self._changed_at = now
        has_all = len(self._held) >= min(wanted, health.total_cpus)
        self.is_settled = has_all or now - self._changed_at > _SETTLE_SECONDS
        if self._held or now - self._changed_at < _BUSY_SECONDS:
            return list(self._held)
        if not self._shared or self._shared.node not in health.healthy:
            self._note("no CPU of the Ray cluster came free, so the run shares one with other work")
            self._shared = Cpu(max(health.healthy, key=health.cpus.__getitem__))
        return [self._shared]

    def give_back(self, cpus: Collection[Cpu]) -> None:
        self._remove([cpu.group for cpu in cpus if cpu in self._held])

    def close(self) -> None:
        self._remove([*self._pending, *(cpu.group for cpu in self._held)])  # or those would take these

    def _collect_granted(self, health: Health) -> None:
        pending = list(self._pending)
        refused = []
        entries = ask_head(lambda: [placement_group_table(group) for group in pending]) if pending else []
        for group, entry in zip(pending, entries, strict=True):
            if entry["state"] == "CREATED":
                self._pending.remove(group)
                self._held.append(Cpu(entry["bundles_to_node_id"][0], group))
            elif entry["state"] == "REMOVED":
                self._pending.remove(group)
            elif entry["stats"]["scheduling_state"] not in ("QUEUED", "SCHEDULING_STARTED"):
                refused.append(group)
        if refused:
            # The head looks at a refused group again only once a second, but at a new one at once.
            self._remove(refused[: free_amount("CPU", health.healthy)])

    def _request(self, wanted: int, total_cpus: int) -> None:
        held = len(self._held)
        existing = min(wanted, total_cpus) - held
        is_short = total_cpus and time.monotonic() - self._began_at < _SHORT_RUN_SECONDS
        more = min(wanted - held, max(held, _MOST_PENDING)) if self._can_grow and not is_short else 0
        count = max(existing, more, 0)
        self._remove(self._pending[count:])
        # A group that the head offers to a silent node would hold up all others until that counts as dead.
        elsewhere = [{"ray.io/node-id": f"!in({','.join(self._avoided)})"}] if self._avoided else None
        while len(self._pending) < count:
            self._pending.append(
                ask_head(lambda: placement_group([{"CPU": 1}], bundle_label_selector=elsewhere))
            )

    def _remove(self, groups: list[Any]) -> None:
        if groups := list(groups):
            removed = set(groups)
            self._pending = [group for group in self._pending if group not in removed]
            self._held = [cpu for cpu in self._held if cpu.group not in removed]
            clean_up(lambda: [remove_placement_group(group) for group in groups])
