"""Reserves the CPUs that a solve uses. Its actors reserve nothing, and are pinned to the same nodes."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, Self

import ray
from ray._private.state import available_resources_per_node, state
from ray.util import placement_group, placement_group_table, remove_placement_group

from cta_actors.head import ask_head, clean_up
from cta_dist.errors import ClusterError

_BUSY_SECONDS = 3.0  # The CPUs may be held by the very task that called the solve, so waiting may not help.
_SETTLE_SECONDS = 0.5  # The head's view of free CPUs lags behind the nodes'.
_MOST_DEMAND = 1024  # CPUs asked of a cluster that has none; each request takes the head a little time
_LONGEST_PAUSE_SECONDS = 0.2

_draining_nodes = state.get_draining_nodes  # No public call tells these, or each node's free resources.


def usable_nodes() -> dict[str, dict[str, Any]]:
    """By id, the entries of `ray.nodes()` that are alive, have CPUs and are not draining."""
    nodes, draining = ask_head(lambda: (ray.nodes(), _draining_nodes()))
    return {
        node["NodeID"]: node
        for node in nodes
        if node["Alive"] and node["Resources"].get("CPU") and node["NodeID"] not in draining
    }


def free_memory() -> float:
    """The bytes that nobody has reserved on the usable nodes. An autoscaler may yet have to add those."""
    return float(_free("memory", usable_nodes()))


def _free(resource: str, nodes: Iterable[str]) -> int:
    free = ask_head(available_resources_per_node)
    return sum(int(free.get(node, {}).get(resource, 0)) for node in nodes)


class Reservation:
    """Up to `wanted` CPUs, held from the first call of `nodes` to the end of the `with` block.

    Each is a placement group of its own, since Ray grants a group whole or not at all.
    """

    def __init__(self, wanted: int, timeout: float, note: Callable[[str], None]) -> None:
        self._wanted, self._timeout, self._note = max(1, wanted), timeout, note
        self._groups: dict[Any, str | None] = {}  # each one's node; None while it is pending
        self._noted, self._lock = False, threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._release(list(self._groups))

    def nodes(self) -> list[str]:
        """One node id for each CPU held, at least one. Each call replaces what was lost, if it can."""
        with self._lock:
            try:
                cpus = self._wait_for_cpus()
            finally:
                # Granted later, they would be held but not used.
                self._release([group for group, node in self._groups.items() if not node])
            if held := self._held():
                return held
            if not self._noted:
                self._noted = True
                self._note("no CPU of the Ray cluster came free, so the solve shares one with other work")
            return [max(cpus, key=cpus.__getitem__)]

    def _wait_for_cpus(self) -> dict[str, float]:
        """Reserve until no more is granted, and return the CPUs that each usable node has."""
        began = changed = time.monotonic()
        before = (0, 0)
        while True:
            cpus = {node: entry["Resources"]["CPU"] for node, entry in usable_nodes().items()}
            total = sum(map(int, cpus.values()))
            # Pending groups are what makes an autoscaler add nodes.
            self._request(min(self._wanted, total or _MOST_DEMAND))
            deciding = self._locate_groups(cpus)
            held, now = len(self._held()), time.monotonic()
            if held >= max(1, min(self._wanted, total)):
                return cpus
            if (held, total) != before:
                before, changed = (held, total), now
            patience = _SETTLE_SECONDS if held else _BUSY_SECONDS
            if cpus and not deciding and now - changed > patience:
                return cpus
            if now - began > self._timeout:
                if cpus:
                    return cpus
                raise ClusterError(
                    f"the Ray cluster offered no node with a CPU within {self._timeout:g} s. Start a worker "
                    "node, or wait longer with --cluster-timeout"
                )
            time.sleep(min((now - began) / 4, _LONGEST_PAUSE_SECONDS))

    def _held(self) -> list[str]:
        return [node for node in self._groups.values() if node]

    def _request(self, count: int) -> None:
        while len(self._groups) < count:
            self._groups[ask_head(lambda: placement_group([{"CPU": 1}]))] = None

    def _locate_groups(self, usable: dict[str, float]) -> bool:
        """Note each group's node, and drop those to ask for anew. True if a decision is still to come."""
        groups = list(self._groups)
        entries = ask_head(lambda: [placement_group_table(group) for group in groups])
        lost, refused, deciding = [], [], False
        for group, entry in zip(groups, entries, strict=True):
            node = entry["bundles_to_node_id"][0] if entry["state"] == "CREATED" else None
            if node in usable:
                self._groups[group] = node
            elif node or self._groups[group] or entry["state"] == "REMOVED":
                lost.append(group)
            elif entry["stats"]["scheduling_state"] in ("QUEUED", "SCHEDULING_STARTED"):
                deciding = True
            else:
                refused.append(group)
        if refused:
            # The head looks at a refused group again only once a second, but at a new one at once.
            lost += refused[: _free("CPU", usable)]
        self._release(lost)
        return deciding or bool(lost)

    def _release(self, groups: list[Any]) -> None:
        def remove() -> None:
            for group in reversed(groups):  # pending ones first, or they would take the freed CPUs
                remove_placement_group(group)

        for group in groups:
            del self._groups[group]
        if groups:
            clean_up(remove)
