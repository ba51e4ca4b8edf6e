"""The best assignment that can be put together from the coalitions of two others.

An old and a new coalition clash if they share the task or a worker. Clashes form a bipartite graph, so the
heaviest set without one comes from a minimum cut. Only the tasks whose coalitions differ take part.
"""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import allocating_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints

_NONE = -1
_ROUNDING = 1e-12  # of a coalition's reward


class Fusion(NamedTuple):
    """By task: whose coalition stays. Where the two are the same, or tie, it is the new one."""

    keeps_old: Flags
    takes_new: Flags

    def sides(self, old_task_of: Ints, new_task_of: Ints) -> tuple[Flags, Flags]:
        """By worker: whether it stays in its old coalition, and whether in its new one."""
        return (
            (old_task_of != IDLE) & self.keeps_old.take(old_task_of),
            (new_task_of != IDLE) & self.takes_new.take(new_task_of),
        )


class _Network(NamedTuple):
    """Reward flows from old coalitions, along the clashes, to new ones. Both go by task."""

    supply: Floats  # what each old coalition has yet to send
    room: Floats  # what each new one can still take
    old_of: Ints  # by clash, as are the next four
    new_of: Ints
    flow: Floats
    next_of_old: Ints  # the clashes of each coalition are linked
    next_of_new: Ints
    first_of_old: Ints
    first_of_new: Ints


class _Tree(NamedTuple):
    """The coalitions that a search has reached, each with the clash that it came by."""

    has_old: Flags
    has_new: Flags
    to_old: Ints
    to_new: Ints
    olds: Ints  # in the order of the search
    news: Ints


def fuse(old_task_of: Ints, old_reward: Floats, new_task_of: Ints, new_reward: Floats) -> Fusion:
    """The rewards are by task."""
    tasks = len(old_reward)
    clashes = tasks + len(old_task_of)
    old_of, new_of, next_of_old, next_of_new = np.empty((4, clashes), np.int32)
    first_of_old, first_of_new, *of_tree = np.full((6, tasks), _NONE, np.int32)
    supply, room, flow = old_reward.copy(), new_reward.copy(), np.zeros(clashes)
    network = _Network(
        supply, room, old_of, new_of, flow, next_of_old, next_of_new, first_of_old, first_of_new
    )
    tree = _Tree(np.zeros(tasks, bool), np.zeros(tasks, bool), *of_tree)
    _cut(network, tree, old_task_of, new_task_of, old_reward)
    return Fusion(tree.has_old, ~tree.has_new)


@allocating_kernel
def _cut(network: _Network, tree: _Tree, old_task_of: Ints, new_task_of: Ints, old_reward: Floats) -> None:
    """Leaves in `tree` the side of the cut on which the supply lies."""
    count = 0
    for worker in range(len(old_task_of)):
        if old_task_of[worker] != new_task_of[worker]:
            for task in (old_task_of[worker], new_task_of[worker]):
                if task != IDLE and network.first_of_old[task] == _NONE:
                    count = _add_clash(network, count, task, task)
    for worker in range(len(old_task_of)):
        old, new = old_task_of[worker], new_task_of[worker]
        if old != new and old != IDLE and new != IDLE:
            count = _add_clash(network, count, old, new)
    # A task's two coalitions earn much the same, so those clashes come first, and leave little to send.
    for clash in range(count):
        amount = min(network.supply[network.old_of[clash]], network.room[network.new_of[clash]])
        network.supply[network.old_of[clash]] -= amount
        network.room[network.new_of[clash]] -= amount
        network.flow[clash] = amount
    for task in range(len(old_reward)):
        if network.first_of_old[task] != _NONE:
            while not tree.has_old[task] and network.supply[task] > _ROUNDING * old_reward[task]:
                _search_from(network, tree, task)


@kernel
def _add_clash(network: _Network, clash: int, old: int, new: int) -> int:
    network.old_of[clash] = old
    network.new_of[clash] = new
    network.next_of_old[clash] = network.first_of_old[old]
    network.next_of_new[clash] = network.first_of_new[new]
    network.first_of_old[old] = clash
    network.first_of_new[new] = clash
    return clash + 1


@kernel
def _search_from(network: _Network, tree: _Tree, root: int) -> None:
    """Send some supply on a shortest path. If there is none, what was reached stays marked for good."""
    tree.has_old[root] = True
    tree.olds[0] = root
    position, olds, news, end = 0, 1, 0, _NONE
    while position < olds and end == _NONE:
        clash = network.first_of_old[tree.olds[position]]
        position += 1
        while clash != _NONE and end == _NONE:
            new = network.new_of[clash]
            if not tree.has_new[new]:
                tree.has_new[new] = True
                tree.to_new[new] = clash
                tree.news[news] = new
                news += 1
                if network.room[new] > 0.0:
                    end = new
                else:
                    olds = _reach_senders(network, tree, new, olds)
            clash = network.next_of_old[clash]
    if end != _NONE:
        _send(network, tree, root, end)
        for at in range(olds):
            tree.has_old[tree.olds[at]] = False
        for at in range(news):
            tree.has_new[tree.news[at]] = False


@kernel
def _reach_senders(network: _Network, tree: _Tree, new: int, olds: int) -> int:
    """Those who fill this new coalition could send elsewhere. Returns how many old ones the tree then has."""
    clash = network.first_of_new[new]
    while clash != _NONE:
        old = network.old_of[clash]
        if network.flow[clash] > 0.0 and not tree.has_old[old]:
            tree.has_old[old] = True
            tree.to_old[old] = clash
            tree.olds[olds] = old
            olds += 1
        clash = network.next_of_new[clash]
    return olds


@kernel
def _send(network: _Network, tree: _Tree, root: int, end: int) -> None:
    amount = min(network.supply[root], network.room[end])
    old = network.old_of[tree.to_new[end]]
    while old != root:
        amount = min(amount, network.flow[tree.to_old[old]])
        old = network.old_of[tree.to_new[network.new_of[tree.to_old[old]]]]
    network.supply[root] -= amount
    network.room[end] -= amount
    clash = tree.to_new[end]
    network.flow[clash] += amount
    while network.old_of[clash] != root:
        back = tree.to_old[network.old_of[clash]]
        network.flow[back] -= amount
        clash = tree.to_new[network.new_of[back]]
        network.flow[clash] += amount
