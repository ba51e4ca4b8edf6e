"""The columns of a firm's rules for tasks: what is required, who must go, and what comes first."""

from typing import Any

import numpy as np

from cta_dist.io.cells.lists import KnownIds, truth_of
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.time_columns import Timeline
from cta_dist.model.arrays import Flags, Texts


def task_rules_of(table: Columns, timeline: Timeline, task_ids: Texts, worker_ids: Texts) -> dict[str, Any]:
    """Columns of `Tasks`. Whether they contradict each other is judged later."""
    columns = {
        "required": _required(table),
        "assigned_to": _named(table, "assigned_to", worker_ids, "worker"),
        "after": _named(table, "after", task_ids, "task"),
    }
    follows = np.zeros(len(table), bool) if columns["after"] is None else columns["after"].astype(bool)
    for name, default in (("min_gap", 0.0), ("max_gap", np.inf)):
        if (gaps := timeline.limits(table, name)) is not None:
            is_idle = ~follows & ~np.isnan(gaps) & (gaps != default)
            table.warn(is_idle, name, "has no effect, as the task comes after no other")
            columns[name] = np.where(np.isnan(gaps) | ~follows, default, gaps)
    return {name: values for name, values in columns.items() if values is not None}


def _required(table: Columns) -> Flags | None:
    if not table.has("required"):
        return None
    truths = list(map(truth_of, table.cells["required"]))
    is_clear = np.array([truth is not None for truth in truths], bool)
    return np.array(truths, bool) if table.fits("required", is_clear, "is neither yes nor no") else None


def _named(table: Columns, name: str, ids: Texts, kind: str) -> Texts | None:
    if not table.has(name):
        return None
    known = KnownIds(ids.tolist())
    texts = table.cells[name].to_list()
    lists = {text: known.named(text) if text else () for text in set(texts)}
    if table.is_guess(name) and not any(item in known.ids for items in lists.values() for item in items):
        table.doubt(name, f"names no {kind}'s id")
        return None
    return np.fromiter(map(lists.__getitem__, texts), object, len(texts))
