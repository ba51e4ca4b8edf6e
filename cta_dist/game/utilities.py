"""The utility of every option of one worker, for policies and explanations."""

from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, duration_if, reseat, travel_to
from cta_dist.game.moves import joining_gain, leaving_loss
from cta_dist.model.arrays import IDLE, Floats, Records
from cta_dist.model.board import Board
from cta_dist.model.compiled import inline_kernel, kernel
from cta_dist.model.reward import payout_of, reward_at


@kernel
def option_utilities(
    board: Board, view: Coalitions, worker: int, current: int, selfish: bool, utilities: Floats
) -> float:
    """Fill `utilities`, a value for each of the worker's pairs, and return its present payoff.

    `view` may be out of date, but a worker knows its own task: `current`.
    """
    seen_task, seen_travel = view.task_of[worker], view.travel_time[worker]
    reseat(board.terms, view, worker, current, travel_to(board, worker, current))
    payoff = leaving_loss(board.terms, view, worker)
    if selfish and current != IDLE:
        payoff = _own_payout(board.terms, view, current, view.travel_time[worker], NO_JOINER)
    first = board.worker_start[worker]
    for pair in range(first, board.worker_start[worker + 1]):
        task, travel_time = board.reachable[pair], board.reachable_travel[pair]
        if task == current:
            utilities[pair - first] = 0.0
        elif selfish:
            utilities[pair - first] = _own_payout(board.terms, view, task, travel_time, travel_time) - payoff
        else:
            utilities[pair - first] = joining_gain(board.terms, view, task, travel_time) - payoff
    reseat(board.terms, view, worker, seen_task, seen_travel)
    return payoff


@inline_kernel
def _own_payout(
    terms: Records, view: Coalitions, task: int, travel_time: float, joiner_travel: float
) -> float:
    duration = duration_if(terms, view, task, NOBODY, joiner_travel)
    if travel_time >= duration:
        return 0.0
    return payout_of(reward_at(terms[task], duration), duration - travel_time, terms[task]["workload"])
