"""The state that a worker believes: its own choice, and what it last heard from each neighbour."""

from typing import NamedTuple

import numpy as np

from cta_dist.agents.network import Network, is_lost
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, link, reward_if, seated, travel_to
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Ints
from cta_dist.model.board import Board


class Beliefs(NamedTuple):
    """What a group needs to work out its workers' beliefs in one round, one worker at a time."""

    is_partial: Flags  # by worker: whether it may miss anything, so that `believe` is needed
    board: Board  # the network's, as are the next two
    start: Ints
    neighbour: Ints
    heard: Ints  # by link: the neighbour's task, or IDLE if that is none of the listener's. Kept under loss
    loss: float
    stream: int  # decides which of this round's announcements are lost
    last_stream: int
    is_to_come: Flags  # by worker: whether its turn is still to come, where the order changes by the round
    believed: Coalitions  # the answer, which holds for the worker's own tasks only
    reached_by: Ints  # scratch: by task, and last for IDLE, a worker who has it among its own
    busy_links: Ints  # scratch


def beliefs_of(network: Network, heard: Ints, loss: float, streams: tuple[int, int]) -> Beliefs:
    board = network.board
    return Beliefs(
        ~network.sees_all | (loss > 0),
        board,
        network.start,
        network.neighbour,
        heard,
        loss,
        *streams,
        np.zeros(board.worker_count, bool),
        seated(board),
        np.full(board.task_count + 1, NOBODY, np.int32),
        np.empty(board.worker_count + 1, np.int64),
    )


def full_knowledge(board: Board, coalitions: Coalitions) -> Beliefs:
    """For workers who miss nothing. It has the types of any other, so that one kernel serves both."""
    nobody = np.zeros(board.worker_count, bool)
    no_links = np.empty(0, np.int32)
    no_starts = np.empty(0, np.int64)
    return Beliefs(
        nobody, board, no_starts, no_links, no_links, 0.0, 0, 0, nobody, coalitions, no_links, no_starts
    )


@kernel
def believe(
    beliefs: Beliefs, announced: Coalitions, truth: Coalitions, rows: Ints, worker: int, lags: bool
) -> bool:
    """Hear each neighbour's latest announcement, unless that is lost, and fill `beliefs.believed`.

    Returns whether a later announcement may yet correct the belief. Hearing twice in a round changes nothing.
    """
    board = beliefs.board
    believed = beliefs.believed
    tasks = board.reachable[board.worker_start[worker] : board.worker_start[worker + 1]]
    for task in tasks:
        beliefs.reached_by[np.uint32(task)] = worker
        believed.first_member[np.uint32(task)] = NOBODY
        believed.reward[np.uint32(task)] = 0.0
    is_mistaken = False
    for at in beliefs.busy_links[: _list_busy_links(beliefs, announced, worker)]:
        sender = beliefs.neighbour[at]
        task = announced.task_of[sender]
        travel_time = announced.travel_time[sender]
        if beliefs.loss > 0.0:
            task = task if beliefs.reached_by[task] == worker else IDLE
            stream = beliefs.last_stream if beliefs.is_to_come[sender] and not lags else beliefs.stream
            if task != beliefs.heard[at] and is_lost(stream, rows[worker], rows[sender], beliefs.loss):
                is_mistaken = True
                task = beliefs.heard[at]
                travel_time = travel_to(board, sender, task)
            beliefs.heard[at] = task
        _seat(believed, sender, task, travel_time)
    _seat(believed, worker, truth.task_of[worker], truth.travel_time[worker])
    for task in tasks:
        if believed.first_member[task] != NOBODY:
            believed.reward[task] = reward_if(board.terms, believed, task, NOBODY, NO_JOINER)
    return is_mistaken and beliefs.loss < 1.0


@kernel
def hear_later_turns(beliefs: Beliefs, truth: Coalitions, rows: Ints, listeners: Ints) -> None:
    """End a round whose order is not the next one's, in which a neighbour may speak again before a turn."""
    for worker in listeners:
        believe(beliefs, truth, truth, rows, worker, False)


@inline_kernel
def _list_busy_links(beliefs: Beliefs, announced: Coalitions, worker: int) -> int:
    """Those whose neighbour is, or is believed to be, on one of the worker's tasks. Returns their number."""
    count = 0
    remembers = beliefs.loss > 0.0
    for at in range(np.uint64(beliefs.start[worker]), np.uint64(beliefs.start[worker + 1])):
        is_busy = beliefs.reached_by[announced.task_of[np.uint32(beliefs.neighbour[at])]] == worker
        if remembers:
            is_busy |= beliefs.heard[at] != IDLE
        beliefs.busy_links[np.uint32(count)] = at
        count += is_busy
    return count


@inline_kernel
def _seat(believed: Coalitions, worker: int, task: int, travel_time: float) -> None:
    believed.task_of[worker] = task
    believed.travel_time[worker] = travel_time
    if task != IDLE:
        link(believed, worker, task)
