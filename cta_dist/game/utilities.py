"""The utility of every option of one worker, for policies and explanations."""

from cta_dist.game.causes import RELEASE
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, duration_if, reseat, travel_to
from cta_dist.game.moves import MoveLog, joining_gain, leaving_loss, move
from cta_dist.model.arrays import IDLE, Floats, Ints, Records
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
        payoff = _own_payout(board.terms, view, current, worker, NO_JOINER)
    first = board.worker_start[worker]
    for pair in range(first, board.worker_start[worker + 1]):
        task, travel_time = board.reachable[pair], board.reachable_travel[pair]
        if task == current:
            utilities[pair - first] = 0.0
        elif selfish:
            utilities[pair - first] = _own_payout(board.terms, view, task, worker, travel_time) - payoff
        else:
            utilities[pair - first] = joining_gain(board.terms, view, task, travel_time) - payoff
    reseat(board.terms, view, worker, seen_task, seen_travel)
    return payoff


@kernel
def is_selfish_equilibrium(
    board: Board, coalitions: Coalitions, players: Ints, tolerance: float, utilities: Floats
) -> bool:
    for worker in players:
        option_utilities(board, coalitions, worker, coalitions.task_of[worker], True, utilities)
        for option in range(board.worker_start[worker + 1] - board.worker_start[worker]):
            if utilities[option] > tolerance:
                return False
    return True


@kernel
def release_unpaid(terms: Records, coalitions: Coalitions, log: MoveLog, tolerance: float) -> None:
    """Keep every member who has a share of a reward, whether or not the coalition needs it."""
    for worker in range(len(coalitions.task_of)):
        task = coalitions.task_of[worker]
        if task != IDLE and _own_payout(terms, coalitions, task, worker, NO_JOINER) <= 0.0:
            move(terms, coalitions, log, worker, IDLE, 0.0, RELEASE)


@inline_kernel
def _own_payout(terms: Records, view: Coalitions, task: int, worker: int, joiner_travel: float) -> float:
    """Of `worker`, which is a member unless it joins. A joiner counts as the last of those as near as it."""
    own = view.travel_time[worker] if joiner_travel == NO_JOINER else joiner_travel
    member, earlier = view.first_member[task], 0
    while member != NOBODY and member != worker and view.travel_time[member] <= own:
        member, earlier = view.next_member[member], earlier + 1
    start, member = own, view.next_member[member] if member == worker else member
    for _ in range(terms[task]["min_crew"] - 1 - earlier):  # those it must wait for
        if member == NOBODY:
            return 0.0
        start, member = view.travel_time[member], view.next_member[member]
    duration = duration_if(terms, view, task, NOBODY, joiner_travel)
    if start >= duration or earlier >= terms[task]["max_crew"]:
        return 0.0
    return payout_of(reward_at(terms[task], duration), duration - start, terms[task]["workload"])
