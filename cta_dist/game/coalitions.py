"""The state of a game: who is in which coalition, and what each coalition earns."""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import allocating_kernel, inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Assignment, Floats, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.pairs import Pairs
from cta_dist.model.reward import admit, duration_of, reward_at

NOBODY = -1
NO_PAIR = -1
NO_JOINER = np.inf


class Coalitions(NamedTuple):
    """Members are linked by rising travel time, and a reward is always summed afresh in that order.

    So a reward depends on the members alone, not on the moves that led there, down to the last bit.
    """

    task_of: Ints
    travel_time: Floats  # to the worker's task
    next_member: Ints
    first_member: Ints
    reward: Floats

    @property
    def assignment(self) -> Assignment:
        return Assignment(self.task_of, self.travel_time)


def coalitions_of(terms: Records, assignment: Assignment) -> Coalitions:
    """Build the state round the assignment's arrays, which it then changes in place."""
    next_member = np.full(len(assignment.task_of), NOBODY, np.int32)
    first_member = np.full(len(terms), NOBODY, np.int32)
    coalitions = Coalitions(*assignment, next_member, first_member, np.zeros(len(terms)))
    _link_all(terms, coalitions)
    return coalitions


def seated(board: Board, task_of: Ints | None = None) -> Coalitions:
    """The state with each worker on its task in `task_of`, or idle where that is not available to it."""
    assignment = Assignment.idle(board.worker_count)
    if task_of is not None:
        assignment.task_of[:] = task_of
        _look_up_travel(board, *assignment)
    return coalitions_of(board.terms, assignment)


def members_of(coalitions: Coalitions, tasks: Ints) -> Pairs:
    return Pairs(*_members_of(coalitions, tasks))


@kernel
def replace_members(terms: Records, coalitions: Coalitions, tasks: Ints, members: Pairs) -> None:
    """Empty the coalitions of `tasks`, and put `members` into them."""
    for task in tasks:
        while coalitions.first_member[task] != NOBODY:
            reseat(terms, coalitions, coalitions.first_member[task], IDLE, 0.0)
    for number, worker in enumerate(members.worker):
        reseat(terms, coalitions, worker, members.task[number], members.travel_time[number])


@kernel
def relink(coalitions: Coalitions, moves: Pairs) -> None:
    """Make the moves, but leave the rewards to `refresh`: once a task is far less work than twice a move."""
    for number, worker in enumerate(moves.worker):
        if coalitions.task_of[worker] != IDLE:
            _unlink(coalitions, worker, coalitions.task_of[worker])
        coalitions.task_of[worker] = moves.task[number]
        coalitions.travel_time[worker] = moves.travel_time[number]
        if moves.task[number] != IDLE:
            _link(coalitions, worker, moves.task[number])


@kernel
def refresh(terms: Records, coalitions: Coalitions, tasks: Ints, gains: Floats) -> None:
    for number, task in enumerate(tasks):
        gains[number] = _refresh(terms, coalitions, task)


@inline_kernel
def duration_if(
    terms: Records, coalitions: Coalitions, task: int, leaver: int, joiner_travel: float
) -> float:
    """Equation 4, without `leaver` (or NOBODY) and with one more member (or NO_JOINER)."""
    effort = terms[task]["workload"]
    size = 0
    member = coalitions.first_member[task]
    while member != NOBODY:
        if joiner_travel < coalitions.travel_time[member]:
            effort, size = admit(terms[task], effort, size, joiner_travel)
            joiner_travel = NO_JOINER
        if member != leaver:
            effort, size = admit(terms[task], effort, size, coalitions.travel_time[member])
        member = coalitions.next_member[member]
    if joiner_travel != NO_JOINER:
        effort, size = admit(terms[task], effort, size, joiner_travel)
    return duration_of(terms[task], effort, size)


@inline_kernel
def reward_if(terms: Records, coalitions: Coalitions, task: int, leaver: int, joiner_travel: float) -> float:
    return reward_at(terms[task], duration_if(terms, coalitions, task, leaver, joiner_travel))


@inline_kernel
def reseat(terms: Records, coalitions: Coalitions, worker: int, task: int, travel_time: float) -> float:
    """Put a worker on `task` (or IDLE) and return the change in the total reward."""
    gain = 0.0
    origin = coalitions.task_of[worker]
    if origin != IDLE:
        _unlink(coalitions, worker, origin)
        gain += _refresh(terms, coalitions, origin)
    coalitions.task_of[worker] = task
    coalitions.travel_time[worker] = travel_time
    if task != IDLE:
        _link(coalitions, worker, task)
        gain += _refresh(terms, coalitions, task)
    return gain


@inline_kernel
def travel_to(board: Board, worker: int, task: int) -> float:
    """The travel time of an available pair, 0 for IDLE, and infinity for any other task."""
    if task == IDLE:
        return 0.0
    pair = pair_of(board, worker, task)
    return np.inf if pair == NO_PAIR else board.reachable_travel[pair]


@inline_kernel
def pair_of(board: Board, worker: int, task: int) -> int:
    """Its position in `board.reachable`, or NO_PAIR."""
    low = board.worker_start[worker]
    high = board.worker_start[worker + 1]
    while low < high:
        middle = (low + high) // 2
        if board.reachable[middle] == task:
            return middle
        if board.reachable[middle] < task:
            low = middle + 1
        else:
            high = middle
    return NO_PAIR


@inline_kernel
def _refresh(terms: Records, coalitions: Coalitions, task: int) -> float:
    before = coalitions.reward[task]
    coalitions.reward[task] = reward_if(terms, coalitions, task, NOBODY, NO_JOINER)
    return coalitions.reward[task] - before


@inline_kernel
def _link(coalitions: Coalitions, worker: int, task: int) -> None:
    travel = coalitions.travel_time
    previous = NOBODY
    member = coalitions.first_member[task]
    while member != NOBODY and (
        travel[member] < travel[worker] or (travel[member] == travel[worker] and member < worker)
    ):
        previous = member
        member = coalitions.next_member[member]
    coalitions.next_member[worker] = member
    if previous == NOBODY:
        coalitions.first_member[task] = worker
    else:
        coalitions.next_member[previous] = worker


@inline_kernel
def _unlink(coalitions: Coalitions, worker: int, task: int) -> None:
    member = coalitions.first_member[task]
    if member == worker:
        coalitions.first_member[task] = coalitions.next_member[worker]
        return
    while coalitions.next_member[member] != worker:
        member = coalitions.next_member[member]
    coalitions.next_member[member] = coalitions.next_member[worker]


@kernel
def _link_all(terms: Records, coalitions: Coalitions) -> None:
    for worker, task in enumerate(coalitions.task_of):
        if task != IDLE:
            _link(coalitions, worker, task)
    for task in range(len(terms)):
        if coalitions.first_member[task] != NOBODY:
            _refresh(terms, coalitions, task)


@allocating_kernel
def _members_of(coalitions: Coalitions, tasks: Ints) -> tuple[Ints, Ints, Floats]:
    count = 0
    for task in tasks:
        member = coalitions.first_member[task]
        while member != NOBODY:
            member = coalitions.next_member[member]
            count = count + 1
    workers = np.empty(count, np.int32)
    seats = np.empty(count, np.int32)
    travel = np.empty(count)
    count = 0
    for task in tasks:
        member = coalitions.first_member[task]
        while member != NOBODY:
            workers[count] = member
            seats[count] = task
            travel[count] = coalitions.travel_time[member]
            member = coalitions.next_member[member]
            count = count + 1
    return workers, seats, travel


@kernel
def _look_up_travel(board: Board, task_of: Ints, travel_time: Floats) -> None:
    for worker in range(len(task_of)):
        travel_time[worker] = travel_to(board, worker, task_of[worker])
        if travel_time[worker] == np.inf:
            task_of[worker] = IDLE
            travel_time[worker] = 0.0
