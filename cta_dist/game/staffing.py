"""Passes over the tasks that start a game, trim its coalitions, and staff tasks from idle workers."""

from cta_dist.game.causes import OPEN, RELEASE, START
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, reward_if
from cta_dist.game.moves import MoveLog, move
from cta_dist.kernels.chance import uniform
from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import IDLE, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.pairs import Pairs
from cta_dist.model.reward import admit, duration_of, reward_at

BUSY = 2**31 - 1  # in place of a task, for a worker who is not to be had


@kernel
def random_start(board: Board, coalitions: Coalitions, log: MoveLog, tasks: Ints, stream: int) -> None:
    """Give each task one random idle candidate (Algorithm 2, lines 2-3)."""
    for turn, task in enumerate(tasks):
        pairs = range(board.task_start[task], board.task_start[task + 1])
        idle = 0
        for pair in pairs:
            idle += coalitions.task_of[board.candidate[pair]] == IDLE
        to_skip = int(uniform(stream, turn) * idle)
        for pair in pairs:
            worker = board.candidate[pair]
            if coalitions.task_of[worker] == IDLE:
                if to_skip == 0:
                    move(board.terms, coalitions, log, worker, task, board.candidate_travel[pair], START)
                    break
                to_skip -= 1


@kernel
def release_redundant(terms: Records, coalitions: Coalitions, log: MoveLog, tolerance: float) -> None:
    """Make every coalition minimal (Definition 5). If any member is redundant, then the farthest is."""
    for task in range(len(terms)):
        reward_to_keep = coalitions.reward[task] - tolerance
        while coalitions.first_member[task] != NOBODY:
            farthest = coalitions.first_member[task]
            while coalitions.next_member[farthest] != NOBODY:
                farthest = coalitions.next_member[farthest]
            if reward_if(terms, coalitions, task, farthest, NO_JOINER) < reward_to_keep:
                break
            move(terms, coalitions, log, farthest, IDLE, 0.0, RELEASE)


@kernel
def nearest_idle(board: Board, task_of: Ints, task: int, tolerance: float) -> tuple[int, float, float]:
    """Size, duration and reward of the nearest idle candidates, added while the reward is 0 or rising.

    These are lines 5-20 of Algorithm 1.
    """
    terms = board.terms[task]
    effort = terms["workload"]
    size = 0
    reward = 0.0
    for pair in range(board.task_start[task], board.task_start[task + 1]):
        if task_of[board.candidate[pair]] == IDLE:
            larger_effort, larger_size = admit(terms, effort, size, board.candidate_travel[pair])
            larger_reward = reward_at(terms, duration_of(terms, larger_effort, larger_size))
            if larger_size == size or (reward > 0.0 and larger_reward <= reward + tolerance):
                break
            effort = larger_effort
            size = larger_size
            reward = larger_reward
    return size, duration_of(terms, effort, size), reward


@kernel
def hire_nearest_idle(board: Board, coalitions: Coalitions, log: MoveLog, task: int, size: int) -> None:
    pair = board.task_start[task]
    for _ in range(size):
        while coalitions.task_of[board.candidate[pair]] != IDLE:
            pair += 1
        move(board.terms, coalitions, log, board.candidate[pair], task, board.candidate_travel[pair], OPEN)


@kernel
def hire_if_idle(terms: Records, coalitions: Coalitions, log: MoveLog, proposal: Pairs, cause: int) -> None:
    """Form each proposed coalition whose members are all still idle. They are listed task by task."""
    first = 0
    while first < len(proposal.task):
        end = first
        all_idle = True
        while end < len(proposal.task) and proposal.task[end] == proposal.task[first]:
            all_idle &= coalitions.task_of[proposal.worker[end]] == IDLE
            end += 1
        for pair in range(first, end if all_idle else first):
            worker = proposal.worker[pair]
            task = proposal.task[pair]
            move(terms, coalitions, log, worker, task, proposal.travel_time[pair], cause)
        first = end


@kernel
def open_tasks(board: Board, coalitions: Coalitions, log: MoveLog, tasks: Ints, tolerance: float) -> None:
    """Staff each of `tasks` that has no members, if idle workers can do it for a reward."""
    for task in tasks:
        if coalitions.first_member[task] == NOBODY:
            size, _, reward = nearest_idle(board, coalitions.task_of, task, tolerance)
            if reward > tolerance:
                hire_nearest_idle(board, coalitions, log, task, size)
