"""The compiled utilities: what a place in a coalition is worth to a worker."""

import numpy as np

from cta_dist.agents.rule_names import EQUAL, MARGINAL, SELFISH
from cta_dist.game.coalitions import NOBODY, Coalitions, reseat, travel_to
from cta_dist.game.moves import joining_gain, leaving_loss
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Floats, Ints, Records
from cta_dist.model.board import Board
from cta_dist.model.reward import admit, coalition_duration, duration_of, payout_of, reward_at


@kernel
def time_worked(terms: np.void, travel: Floats, rank: int) -> float:
    """Of the member at `rank`, where `travel` rises. It is 0 for one who is too late, or beyond max_crew."""
    if len(travel) < terms["min_crew"] or rank >= terms["max_crew"]:
        return 0.0
    return max(0.0, coalition_duration(terms, travel) - max(travel[rank], travel[terms["min_crew"] - 1]))


@inline_kernel
def payoff_in(terms: np.void, travel: Floats, rank: int, utility: int) -> float:
    """Of the member at `rank`, where `travel` rises."""
    reward = reward_at(terms, coalition_duration(terms, travel))
    if utility == EQUAL or reward == 0.0:
        return reward / len(travel)
    if utility == SELFISH:
        return payout_of(reward, time_worked(terms, travel, rank), terms["workload"])
    effort = terms["workload"]
    size = 0
    for other in range(len(travel)):
        if other != rank:
            effort, size = admit(terms, effort, size, travel[other])
    return reward - reward_at(terms, duration_of(terms, effort, size))


@inline_kernel
def payoff_at(
    terms: Records,
    view: Coalitions,
    rows: Ints,
    worker: int,
    task: int,
    travel_time: float,
    utility: int,
    scratch: Floats,
) -> float:
    """Of `worker` on `task`, where it is or would move. Of those equally near, the lower row comes first."""
    if task == IDLE:
        return 0.0
    if utility == MARGINAL:
        if view.task_of[worker] == task:
            return leaving_loss(terms, view, worker)
        return joining_gain(terms, view, task, travel_time)
    member = view.first_member[task]
    size = 0
    rank = 0
    while member != NOBODY:
        if member != worker:
            time = scratch[size] = view.travel_time[member]
            rank += time < travel_time or (time == travel_time and rows[member] < rows[worker])
            size += 1
        member = view.next_member[member]
    for later in range(size, rank, -1):
        scratch[later] = scratch[later - 1]
    scratch[rank] = travel_time
    return payoff_in(terms[task], scratch[: size + 1], rank, utility)


@kernel
def option_utilities(
    board: Board,
    view: Coalitions,
    rows: Ints,
    worker: int,
    current: int,
    utility: int,
    scratch: Floats,
    utilities: Floats,
) -> float:
    """Fill `utilities`, a value for each of the worker's pairs, and return its present payoff.

    `view` may be out of date, but a worker knows its own task: `current`.
    """
    terms = board.terms
    first = board.worker_start[worker]
    own_travel = travel_to(board, worker, current)
    seen_task = view.task_of[worker]
    seen_travel = view.travel_time[worker]
    reseat(terms, view, worker, current, own_travel)
    payoff = payoff_at(terms, view, rows, worker, current, own_travel, utility, scratch)
    for pair in range(first, board.worker_start[worker + 1]):
        task = board.reachable[pair]
        travel = board.reachable_travel[pair]
        utilities[pair - first] = (
            payoff_at(terms, view, rows, worker, task, travel, utility, scratch) - payoff
        )
    reseat(terms, view, worker, seen_task, seen_travel)
    return payoff
