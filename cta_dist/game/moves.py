"""Single moves: their utility, making them, and the log of those made."""

from typing import NamedTuple

import numpy as np

from cta_dist.game.causes import DISSOLVE
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, reseat, reward_if
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Assignment, Ints, Records
from cta_dist.model.pairs import Pairs

MOVE_RECORD = np.dtype(
    [
        ("utility", "f8"),
        ("travel_time", "f8"),
        *((name, "i4") for name in ("worker", "origin", "task", "cause")),
    ]
)


class MoveLog(NamedTuple):
    entries: Records
    length: Ints  # one element, so that kernels can change it

    @classmethod
    def with_room(cls, moves: int) -> "MoveLog":
        return cls(np.empty(moves, MOVE_RECORD), np.zeros(1, np.int64))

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
    """Less the `leaving_loss`, a move's utility (Equation 7), and the change in the total (Equation 10)."""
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
    entry["worker"] = worker
    entry["origin"] = coalitions.task_of[worker]
    entry["task"] = task
    entry["travel_time"] = travel_time
    entry["cause"] = cause
    entry["utility"] = reseat(terms, coalitions, worker, task, travel_time)
    log.length[0] += 1


@kernel
def move_all(terms: Records, coalitions: Coalitions, log: MoveLog, moves: Pairs, cause: int) -> None:
    for number, worker in enumerate(moves.worker):
        move(terms, coalitions, log, worker, moves.task[number], moves.travel_time[number], cause)


def moves_between(before: Ints, after: Assignment) -> Pairs:
    """The moves that take each worker from its task in `before` to that in `after`."""
    movers = np.flatnonzero(before != after.task_of)
    return Pairs(movers.astype(np.int32), after.task_of[movers], after.travel_time[movers])


@kernel
def dissolve_if_failed(terms: Records, coalitions: Coalitions, log: MoveLog, task: int) -> None:
    """The members of a coalition that can no longer finish become idle (Algorithm 2, lines 21-23)."""
    if task != IDLE and coalitions.reward[task] == 0.0:
        while coalitions.first_member[task] != NOBODY:
            move(terms, coalitions, log, coalitions.first_member[task], IDLE, 0.0, DISSOLVE)
