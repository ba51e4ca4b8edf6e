"""The best assignment that can be put together from the coalitions of two others."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from cta_dist.game.coalitions import Coalitions
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.scale import compressed

_LARGEST_CAPACITY = 2**29  # SciPy's flows are 32-bit integers


def fuse(old: Coalitions, new: Coalitions, max_rewards: Floats) -> Ints:
    """Each worker's task. An old and a new coalition clash if they share the task or a worker.

    Clashes form a bipartite graph, so the heaviest set without one comes from a minimum cut.
    """
    count = len(old.reward)
    tasks, source, sink = np.arange(count), 2 * count, 2 * count + 1
    rewards = compressed(np.concatenate([old.reward, new.reward]), max_rewards)
    if not old.reward.any():
        return new.task_of.copy()
    in_both = (old.task_of != IDLE) & (new.task_of != IDLE)
    old_task, new_task = np.append(tasks, old.task_of[in_both]), np.append(tasks, new.task_of[in_both])
    clashes = csr_array((np.ones(len(old_task), bool), (old_task, new_task))).nonzero()  # each once
    tails = np.concatenate([np.full(count, source), tasks + count, clashes[0]])
    heads = np.concatenate([tasks, np.full(count, sink), clashes[1] + count])
    capacities = np.concatenate([rewards / rewards.max(), np.full(len(clashes[0]), 2.0)]) * _LARGEST_CAPACITY
    graph = csr_array((capacities.astype(np.int32), (tails, heads)), shape=(sink + 1, sink + 1))
    residual = graph - maximum_flow(graph, source, sink).flow
    residual.eliminate_zeros()
    source_side = np.zeros(sink + 1, bool)
    source_side[breadth_first_order(residual, source, return_predecessors=False)] = True
    keeps_old = (old.task_of != IDLE) & source_side[old.task_of]
    takes_new = (new.task_of != IDLE) & ~source_side[new.task_of + count]
    return np.where(keeps_old, old.task_of, np.where(takes_new, new.task_of, IDLE))
