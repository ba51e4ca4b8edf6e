"""Who goes where, with one seat of every coalition free: a matching, which finds long chains of exchanges.

It is exact where one worker does each task. Among equal rewards it takes the least travel.
"""

import numpy as np

from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, reward_if
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints
from cta_dist.model.board import Board, owners, spans
from cta_dist.model.reward import admit, coalition_reward, duration_of, reward_at
from cta_dist.model.scale import compressed
from cta_dist.pricing.matching import SINGLE, Edges, Side, best_matching

MOSTLY_LONE = 0.5  # of the tasks
_MOST_SEATS = 8
_TIE = 1e-13  # of the largest gain: rounding
_EXACT_UP_TO = 5_000  # edges
_TRAVEL_ERROR = 0.7  # of the usual step from a node's nearest to its next; it costs some 2% of the travel


def rematch(board: Board, coalitions: Coalitions, plays: Flags, prices: Floats, turn: int) -> Ints:
    """Each worker's task. `turn` picks the seats, and `prices` only save work."""
    task_of = coalitions.task_of.copy()
    edges, travel = _seats(board, coalitions, plays, turn, task_of)
    prices = np.where(plays & (task_of == IDLE), prices, 0.0)
    # If the prices are already those of the best matching, the travel alone is left to decide.
    mate = _least_travel(edges, travel, edges.covering_prices(prices), prices)
    if mate is None:
        seats, workers = best_matching(edges, prices * (lone_share(board) < MOSTLY_LONE))
        mate = _least_travel(edges, travel, seats.price, workers.price)
        mate = seats.mate if mate is None else mate
    task_of[mate[mate != SINGLE]] = np.flatnonzero(mate != SINGLE)
    return task_of


def match_seats(board: Board, is_cautious: bool) -> tuple[Ints, Floats]:
    """Each worker's task and price, by a matching in which a task for k workers is k seats of a k-th each.

    That is exact where one worker does each task, and close where most do: a few crews are left short.
    A cautious seat expects its fellows from as far away, so crews finish; otherwise it expects the
    nearest, which makes the better prices.
    """
    size = np.ones(board.task_count, np.int64)
    share = np.zeros(len(board.candidate))
    _share_rewards(board, is_cautious, size, share)
    seats = np.repeat(board.tasks, size)
    pairs = spans(board.task_start, seats)
    start = np.append(0, np.cumsum(np.diff(board.task_start)[seats]))
    edges = Edges(start, board.candidate[pairs], compressed(share, board.terms["max_reward"])[pairs])
    _, workers = best_matching(edges.where(edges.weight > 0), np.zeros(board.worker_count))
    return np.append(seats, np.int32(IDLE))[workers.mate], workers.price


@kernel
def _share_rewards(board: Board, is_cautious: bool, size: Ints, share: Floats) -> None:
    """Each task's size of most reward a head, and each pair's share of it."""
    for task in range(len(board.terms)):
        first = board.task_start[task]
        end = board.task_start[task + 1]
        best = 0.0
        terms = board.terms[task]
        travel = board.candidate_travel[first:end]
        for count in range(1, min(len(travel), _MOST_SEATS) + 1):
            if _share(terms, travel, count, travel[count - 1], is_cautious) > best:
                best = _share(terms, travel, count, travel[count - 1], is_cautious)
                size[task] = count
        for position, own in enumerate(travel):
            share[first + position] = min(_share(terms, travel, size[task], own, is_cautious), best)


@inline_kernel
def _share(terms: np.void, travel: Floats, size: int, own: float, is_cautious: bool) -> float:
    effort = terms["workload"]
    count = 0
    last = max(own, travel[size - 2]) if size > 1 else own
    for other in travel[: size - 1]:
        effort, count = admit(terms, effort, count, own if is_cautious else other)
    effort, count = admit(terms, effort, count, own if is_cautious else last)
    return reward_at(terms, duration_of(terms, effort, count)) / size


@kernel
def lone_share(board: Board) -> float:
    """The share of the tasks in reach that take one worker, or whose farthest earns all alone."""
    lone = 0
    in_reach = 0
    for task in range(len(board.terms)):
        if board.task_start[task + 1] > board.task_start[task]:
            farthest = board.candidate_travel[board.task_start[task + 1] - 1 : board.task_start[task + 1]]
            terms = board.terms[task]
            lone += terms["max_crew"] == 1 or coalition_reward(terms, farthest) == terms["max_reward"]
            in_reach += 1
    return lone / max(in_reach, 1)


def _least_travel(edges: Edges, travel: Floats, seat_prices: Floats, prices: Floats) -> Ints | None:
    """Each seat's worker, in the shortest of the matchings that these prices prove best; None if none.

    Those use only edges that their prices cover exactly, and leave single no node that has a price.
    """
    seat = owners(edges.start)
    tie = _TIE * edges.weight.max(initial=0.0)
    is_tight = seat_prices[seat] + prices[edges.other] - edges.weight <= tie
    edges = edges.where(is_tight)
    seat = seat[is_tight]
    travel = travel[is_tight]
    needs_worker = seat_prices > tie
    needs_seat = prices > tie
    if np.any(needs_seat & (np.bincount(edges.other, minlength=len(prices)) == 0)):
        return None
    bonus = (travel.max(initial=0.0) or 1.0) * (len(seat_prices) + 1)  # more than any chain can save
    weight = bonus * (needs_worker[seat] * 1.0 + needs_seat[edges.other]) - travel
    error = _TRAVEL_ERROR * _usual_step(seat, edges.other, travel) if len(travel) > _EXACT_UP_TO else 0.0
    seats, workers = best_matching(edges._replace(weight=weight), bonus * needs_seat, error)
    return None if _any_single(seats, needs_worker) or _any_single(workers, needs_seat) else seats.mate


def _any_single(side: Side, nodes: Flags) -> bool:
    return bool(np.any(side.mate[nodes] == SINGLE))


def _usual_step(seat: Ints, worker: Ints, travel: Floats) -> float:
    """From a node's nearest to its next nearest, on the side where that is less."""
    steps = []
    for node in (seat, worker):
        nearest, following = np.full((2, node.max() + 1), np.inf)
        np.minimum.at(nearest, node, travel)
        beyond = travel - nearest[node]
        np.minimum.at(following, node, np.where(beyond > 0, beyond, np.inf))
        steps += [np.median(following[following < np.inf])] if np.any(following < np.inf) else []
    return float(min(steps, default=0.0))


def _seats(
    board: Board, coalitions: Coalitions, plays: Flags, turn: int, task_of: Ints
) -> tuple[Edges, Floats]:
    """Free a seat in each coalition of `task_of`. Returns what free players would add, and their travel."""
    gains = np.zeros(len(board.candidate))
    _free_seats(board, coalitions, plays, turn, task_of, np.empty(board.task_count, np.int32), gains)
    edges = Edges(board.task_start, board.candidate, compressed(gains, board.terms["max_reward"]))
    return edges.where(gains > 0), board.candidate_travel[gains > 0]


@kernel
def _free_seats(
    board: Board, coalitions: Coalitions, plays: Flags, turn: int, task_of: Ints, leaver: Ints, gains: Floats
) -> None:
    for task in range(len(board.terms)):
        players = 0
        member = coalitions.first_member[task]
        leaver[task] = NOBODY
        while member != NOBODY:
            players += plays[member]
            member = coalitions.next_member[member]
        to_skip = players - 1 - turn % max(players, 1)
        member = coalitions.first_member[task]
        while member != NOBODY:
            if plays[member] and to_skip == 0:
                leaver[task] = member
                task_of[member] = IDLE
            to_skip -= plays[member]
            member = coalitions.next_member[member]
    for task in range(len(board.terms)):
        without = reward_if(board.terms, coalitions, task, leaver[task], NO_JOINER)
        for pair in range(board.task_start[task], board.task_start[task + 1]):
            if plays[board.candidate[pair]] and task_of[board.candidate[pair]] == IDLE:
                travel_time = board.candidate_travel[pair]
                gains[pair] = reward_if(board.terms, coalitions, task, leaver[task], travel_time) - without
