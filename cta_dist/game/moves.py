"""Single moves: their utility, making them, and the log of those made."""

from typing import NamedTuple

import numpy as np

from cta_dist.game.causes import DISSOLVE
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, reseat, reward_if, travel_to
from cta_dist.model.arrays import IDLE, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.compiled import inline_kernel, kernel

_ENTRY = np.dtype([("utility", "f8"), ("worker", "i4"), ("origin", "i4"), ("task", "i4"), ("cause", "i4")])


class MoveLog(NamedTuple):
    entries: Records
    length: Ints  # one element, so that kernels can change it

    @classmethod
    def with_room(cls, moves: int) -> "MoveLog":
        return cls(np.empty(moves, _ENTRY), np.zeros(1, np.int64))

    def drain(self) -> Records:
        """The entries so far, valid until the next move is logged."""
        entries = self.entries[: self.length[0]]
        self.length[0] = 0
        return entries


@inline_kernel
def leaving_loss(terms: Records, coalitions: Coalitions, worker: int) -> float:
    task = coalitions.task_of[worker]
    if task == IDLE:
        return 0.0
    return coalitions.reward[task] - reward_if(terms, coalitions, task, worker, NO_JOINER)


@inline_kernel
def joining_gain(terms: Records, coalitions: Coalitions, task: int, travel_time: float) -> float:
    """A move's utility is this less the `leaving_loss`, which is the change in the total reward."""
    if task == IDLE:
        return 0.0
    return reward_if(terms, coalitions, task, NOBODY, travel_time) - coalitions.reward[task]


@kernel
def move(
    terms: Records,
    coalitions: Coalitions,
    log: MoveLog,
    worker: int,
    task: int,
    travel_time: float,
    cause: int,
) -> None:
    entry = log.entries[log.length[0]]
    entry["worker"], entry["origin"] = worker, coalitions.task_of[worker]
    entry["task"], entry["cause"] = task, cause
    entry["utility"] = reseat(terms, coalitions, worker, task, travel_time)
    log.length[0] += 1


@kernel
def move_all(
    board: Board, coalitions: Coalitions, log: MoveLog, workers: Ints, tasks: Ints, cause: int
) -> None:
    for worker, task in zip(workers, tasks):  # noqa: B905 (Numba's zip has no `strict`)
        move(board.terms, coalitions, log, worker, task, travel_to(board, worker, task), cause)


@kernel
def dissolve_if_failed(terms: Records, coalitions: Coalitions, log: MoveLog, task: int) -> None:
    """The members of a coalition that can no longer finish become idle."""
    if task != IDLE and coalitions.reward[task] == 0.0:
        while coalitions.first_member[task] != NOBODY:
            move(terms, coalitions, log, coalitions.first_member[task], IDLE, 0.0, DISSOLVE)
