"""The connected parts of a board, and the optimum of a small one."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cta_dist.game.coalitions import seated
from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.board import Board, restrict
from cta_dist.model.instance import PART_STEPS
from cta_dist.pricing.enumeration import CoalitionList, minimal_coalitions


class Part(NamedTuple):
    """An assignment falls short of the price bound by at least what any of its coalitions falls short of
    its task's profit. So the coalitions within a margin hold every assignment within that of the bound.
    """

    board: Board
    prices: Floats
    profits: Floats
    task_of: Ints

    @classmethod
    def of(cls, whole: "Part", tasks: Ints, workers: Ints) -> "Part":
        task_of = np.where(
            whole.task_of[workers] == IDLE, IDLE, np.searchsorted(tasks, whole.task_of[workers])
        )
        return cls(
            restrict(whole.board, tasks, workers, workers),
            whole.prices[workers],
            whole.profits[tasks],
            task_of,
        )

    @property
    def price_bound(self) -> float:
        return float(self.profits.sum() + self.prices.sum())

    @property
    def reward(self) -> float:
        return float(seated(self.board, self.task_of).reward.sum())

    def within(self, margin: float, limit: int, tolerance: float) -> CoalitionList | None:
        """The coalitions within the margin, and those that are no worse than the present ones."""
        busy = self.task_of != IDLE
        cost = np.bincount(self.task_of[busy], self.prices[busy], self.board.task_count)
        present = seated(self.board, self.task_of).reward - cost - tolerance
        return minimal_coalitions(
            self.board, self.prices, np.minimum(self.profits - margin, present), limit, tolerance
        )


def connected_parts(board: Board) -> Iterator[tuple[Ints, Ints]]:
    """The tasks and workers, sorted, of each part that has a pair."""
    root = board.tasks
    _join_tasks(board, root)
    active = np.flatnonzero(np.diff(board.worker_start))
    labels = np.concatenate([root, root[board.reachable[board.worker_start[active]]]])
    order = np.argsort(labels, kind="stable")
    for nodes in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if len(nodes) > 1:
            yield nodes[nodes < board.task_count], active[nodes[nodes >= board.task_count] - board.task_count]


def optimum_of(part: Part, order: Ints, tolerance: float) -> Ints | None:
    """The best assignment, or None if it takes more than `PART_STEPS` to prove one.

    Tasks choose in `order`. A state is the busy workers whom later tasks may want, and is dropped once it
    has fallen short of the bound by as much as the present assignment does.
    """
    gap = part.price_bound - part.reward - tolerance
    if (listed := part.within(gap, PART_STEPS // 20, tolerance)) is None:
        return None
    prices = part.prices.tolist()
    choices = {task: [(part.profits[task], 0)] for task in order.tolist()}
    for task, reward, span in zip(listed.task.tolist(), listed.reward, pairwise(listed.start), strict=True):
        members = listed.member[slice(*span)].tolist()
        shortfall = part.profits[task] - reward + sum(prices[worker] for worker in members)
        choices[task].append((shortfall, sum(1 << worker for worker in members)))
    leaving = defaultdict(list)
    turn = np.argsort(order)
    for worker, (first, end) in enumerate(pairwise(part.board.worker_start)):
        leaving[int(order[turn[part.board.reachable[first:end]].max()])].append(worker)
    states: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, ())}
    steps = 0
    for task, options in choices.items():
        if (steps := steps + len(states) * len(options)) > PART_STEPS:
            return None
        priced = [worker for worker in leaving[task] if prices[worker]]
        kept = ~sum(1 << w for w in leaving[task])
        before = states
        states = {}
        for busy, (so_far, chosen) in before.items():
            for shortfall, crew in options:
                if not busy & crew and so_far + shortfall < gap:
                    total = so_far + shortfall + sum(prices[w] for w in priced if not (busy | crew) >> w & 1)
                    if total < states.get((busy | crew) & kept, (gap,))[0]:
                        states[(busy | crew) & kept] = total, (*chosen, crew)
    if not states:
        return part.task_of
    task_of = np.full(len(prices), IDLE, np.int32)
    for task, crew in zip(choices, states[0][1], strict=True):
        task_of[[worker for worker in range(len(prices)) if crew >> worker & 1]] = task
    return task_of


@kernel
def _join_tasks(board: Board, root: Ints) -> None:
    """Union-find over the tasks that share a worker. It leaves each task's root in `root`."""
    for worker in range(len(board.worker_start) - 1):
        for pair in range(board.worker_start[worker] + 1, board.worker_start[worker + 1]):
            first = board.reachable[pair - 1]
            second = board.reachable[pair]
            while root[first] != root[second]:
                if root[first] < root[second]:
                    first, second = second, first
                above = root[first]
                root[first] = root[second]
                first = above
    for task in range(len(root)):
        root[task] = root[root[task]]
