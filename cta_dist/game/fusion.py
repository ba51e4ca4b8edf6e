"""The best assignment that can be put together from the coalitions of two others.

An old and a new coalition clash if they share the task or a worker. Clashes form a bipartite graph, so the
heaviest set without one comes from a minimum cut. Only the tasks whose coalitions differ take part.
"""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints

_NONE = -1
_FAR = 2**31 - 1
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


class _Reach(NamedTuple):
    """The coalitions that the supply which is left can get to."""

    old_distance: Ints  # in new coalitions on the way, or _FAR
    new_distance: Ints
    olds: Ints  # from the nearest
    news: Ints


def fuse(old_task_of: Ints, old_reward: Floats, new_task_of: Ints, new_reward: Floats) -> Fusion:
    """The rewards are by task."""
    tasks = len(old_reward)
    clashes = tasks + len(old_task_of)
    old_of, new_of, next_of_old, next_of_new = np.empty((4, clashes), np.int32)
    firsts = np.full((2, tasks), _NONE, np.int32)
    amounts = old_reward.copy(), new_reward.copy()
    network = _Network(*amounts, old_of, new_of, np.empty(clashes), next_of_old, next_of_new, *firsts)
    reach = _Reach(*np.empty((4, tasks), np.int32))
    _cut(network, reach, old_task_of, new_task_of, old_reward)
    return Fusion(reach.old_distance != _FAR, reach.new_distance == _FAR)


@kernel
def _cut(network: _Network, reach: _Reach, old_task_of: Ints, new_task_of: Ints, old_reward: Floats) -> None:
    """Leaves in `reach` the side of the cut on which the supply lies."""
    count = 0
    # A task's two coalitions earn much the same, so those clashes come first, and leave little to send.
    for worker in range(len(old_task_of)):
        if old_task_of[worker] != new_task_of[worker]:
            for task in (old_task_of[worker], new_task_of[worker]):
                if task != IDLE and network.first_of_old[task] == _NONE:
                    count = _add_clash(network, count, task, task)
    for worker in range(len(old_task_of)):
        old = old_task_of[worker]
        new = new_task_of[worker]
        if old != new and old != IDLE and new != IDLE:
            count = _add_clash(network, count, old, new)
    has_room = True
    while has_room:
        has_room = False
        for at in range(_search(network, reach, old_reward) - 1, -1, -1):
            if network.room[reach.news[at]] > 0.0:
                _fill(network, reach, reach.news[at])
                has_room = True


@kernel
def _add_clash(network: _Network, clash: int, old: int, new: int) -> int:
    network.old_of[clash] = old
    network.new_of[clash] = new
    network.next_of_old[clash] = network.first_of_old[old]
    network.next_of_new[clash] = network.first_of_new[new]
    network.first_of_old[old] = clash
    network.first_of_new[new] = clash
    network.flow[clash] = 0.0
    _send(network, clash)
    return clash + 1


@inline_kernel
def _send(network: _Network, clash: int) -> None:
    amount = min(network.supply[network.old_of[clash]], network.room[network.new_of[clash]])
    network.supply[network.old_of[clash]] -= amount
    network.room[network.new_of[clash]] -= amount
    network.flow[clash] += amount


@kernel
def _search(network: _Network, reach: _Reach, old_reward: Floats) -> int:
    """Breadth first, forth along any clash and back along a flow. Returns how many new ones it finds."""
    olds = 0
    for task in range(len(old_reward)):
        has_supply = (
            network.supply[task] > _ROUNDING * old_reward[task] and network.first_of_old[task] != _NONE
        )
        reach.old_distance[task] = 0 if has_supply else _FAR
        reach.new_distance[task] = _FAR
        reach.olds[olds] = task
        olds += has_supply
    news = 0
    position = 0
    while position < olds:
        distance = reach.old_distance[reach.olds[position]]
        clash = network.first_of_old[reach.olds[position]]
        position += 1
        while clash != _NONE:
            new = network.new_of[clash]
            if reach.new_distance[new] == _FAR:
                reach.new_distance[new] = distance
                reach.news[news] = new
                news += 1
                olds = _reach_senders(network, reach, new, olds)
            clash = network.next_of_old[clash]
    return news


@inline_kernel
def _reach_senders(network: _Network, reach: _Reach, new: int, olds: int) -> int:
    """Those who fill this new coalition could send elsewhere. Returns how many old ones are then reached."""
    clash = network.first_of_new[new]
    while clash != _NONE:
        old = network.old_of[clash]
        if network.flow[clash] > 0.0 and reach.old_distance[old] == _FAR:
            reach.old_distance[old] = reach.new_distance[new] + 1
            reach.olds[olds] = old
            olds += 1
        clash = network.next_of_new[clash]
    return olds


@kernel
def _fill(network: _Network, reach: _Reach, new: int) -> None:
    """From the supply, or else from flows to nearer coalitions, which get the room in its place."""
    clash = network.first_of_new[new]
    while clash != _NONE and network.room[new] > 0.0:
        old = network.old_of[clash]
        if reach.old_distance[old] == reach.new_distance[new]:
            _send(network, clash)
            other = network.first_of_old[old]
            while other != _NONE:
                if reach.new_distance[network.new_of[other]] < reach.new_distance[new]:
                    amount = min(network.room[new], network.flow[other])
                    network.flow[other] -= amount
                    network.flow[clash] += amount
                    network.room[new] -= amount
                    network.room[network.new_of[other]] += amount
                other = network.next_of_old[other]
        clash = network.next_of_new[clash]
