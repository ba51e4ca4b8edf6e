"""What agents have heard, between a shard and a snapshot, which knows no shards.

For each word of a set that is not empty, a snapshot has four numbers: the input rows of the worker and of the
task, the word's place in the set, and its bits. Every shard has a task's candidates in the same order.
"""

import numpy as np

from cta_dist.agents.beliefs import Heard
from cta_dist.agents.crew_sets import CrewSets
from cta_dist.model.arrays import Ints


def heard_by_rows(sets: CrewSets, heard: Heard, worker_rows: Ints, task_rows: Ints) -> Ints:
    words = np.flatnonzero(heard.others)
    pairs = np.searchsorted(sets.pair_words, words, "right") - 1
    columns = (
        *_rows_of(sets, pairs, worker_rows, task_rows),
        words - sets.pair_words[pairs],
        heard.others[words],
    )
    return np.column_stack(columns).ravel()


def heard_on_board(sets: CrewSets, stored: Ints | None, worker_rows: Ints, task_rows: Ints) -> Ints:
    """A set for each pair. What other shards' agents have heard is skipped."""
    others = np.zeros_like(sets.in_sight)
    if stored is not None:
        workers, tasks, places, bits = stored.reshape(-1, 4).T
        pairs = np.flatnonzero(np.diff(sets.pair_words))
        own = _keys(*_rows_of(sets, pairs, worker_rows, task_rows))
        order = np.argsort(own)
        wanted = _keys(workers, tasks)
        is_own = np.isin(wanted, own)
        found = pairs[order[np.searchsorted(own, wanted[is_own], sorter=order)]]
        others[sets.pair_words[found] + places[is_own]] = bits[is_own]
    return others


def _rows_of(sets: CrewSets, pairs: Ints, worker_rows: Ints, task_rows: Ints) -> tuple[Ints, Ints]:
    workers = np.searchsorted(sets.board.worker_start, pairs, "right") - 1
    return worker_rows[workers], task_rows[sets.board.reachable[pairs]]


def _keys(workers: Ints, tasks: Ints) -> Ints:
    return (workers.astype(np.int64) << 32) + tasks
