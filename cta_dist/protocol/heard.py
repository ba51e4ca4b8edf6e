"""What agents last heard, between a shard, which holds it by link, and a snapshot, which knows no shards.

A snapshot has three input rows for each belief: the listener's, the neighbour's and the task's.
"""

from collections.abc import Callable

import numpy as np

from cta_dist.agents.network import Network
from cta_dist.model.arrays import IDLE, Ints


def heard_by_rows(network: Network, heard: Ints, worker_rows: Ints, task_rows: Ints) -> Ints:
    links = np.flatnonzero(heard != IDLE)
    listeners = worker_rows[network.listener()[links]]
    neighbours = worker_rows[network.neighbour[links]]
    return np.column_stack([listeners, neighbours, task_rows[heard[links]]]).astype(np.int32).ravel()


def heard_by_links(
    network: Network, stored: Ints | None, worker_rows: Ints, task_numbers: Callable[[Ints], Ints]
) -> Ints:
    """The beliefs of other shards' agents are skipped."""
    heard = np.full(len(network.neighbour), IDLE, np.int32)
    if stored is not None:
        listeners, neighbours, tasks = stored.reshape(-1, 3).T
        own = _keys(worker_rows[network.listener()], worker_rows[network.neighbour])
        _, links, beliefs = np.intersect1d(own, _keys(listeners, neighbours), True, return_indices=True)
        heard[links] = task_numbers(tasks[beliefs])
    return heard


def _keys(listeners: Ints, neighbours: Ints) -> Ints:
    return (listeners.astype(np.int64) << 32) + neighbours
