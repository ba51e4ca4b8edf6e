"""A round of best response or of logit, on true, stale or partial views: what `turns.py` does, compiled."""

from typing import NamedTuple

from cta_dist.agents.beliefs import Beliefs, believe
from cta_dist.agents.logit import Room, ceiling_of, logit_choice, set_rough_ceilings
from cta_dist.agents.rule_names import MARGINAL
from cta_dist.agents.utilities import payoff_at
from cta_dist.game.causes import DISSOLVE, MOVE
from cta_dist.game.coalitions import Coalitions, reseat
from cta_dist.game.moves import MoveLog, dissolve_if_failed, move
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints, Records
from cta_dist.model.board import Board


class Rules(NamedTuple):
    """The part of a `Behaviour` that a kernel can take, and this round's random numbers."""

    temperatures: Floats  # by worker, as is the next; all 0 for best response
    lags: Flags
    alone: Floats
    utility: int
    tolerance: float
    dissolves: bool
    lag_moves: int
    stream: int


@kernel
def compiled_round(
    board: Board,
    truth: Coalitions,
    stale: Coalitions,
    beliefs: Beliefs,
    log: MoveLog,
    players: Ints,
    rows: Ints,
    rules: Rules,
    room: Room,
) -> tuple[float, bool]:
    """Returns the true gain, and whether a later announcement may yet correct someone's belief."""
    terms = board.terms
    keeps_ceilings = _some_play_logit_on_the_truth(rules, beliefs, players)
    if keeps_ceilings:
        for task in range(len(terms)):
            room.ceilings[task] = ceiling_of(terms, truth, task, rules.utility)
    gain = 0.0
    is_mistaken = False
    shown = log.length[0]  # the first entry that the stale view lacks
    unseen = 0  # moves
    for worker in players:
        origin = truth.task_of[worker]
        lags = rules.lags[worker]
        view = stale if lags else truth
        seen_task = view.task_of[worker]
        seen_travel = view.travel_time[worker]
        is_partial = beliefs.is_partial[worker]
        knows_better = seen_task != origin and not is_partial
        if is_partial:
            is_mistaken |= believe(beliefs, view, truth, rows, worker, lags)
            beliefs.is_to_come[worker] = False
            view = beliefs.believed
        elif knows_better:
            reseat(terms, stale, worker, origin, truth.travel_time[worker])
        is_true = not (lags or is_partial)
        task, travel_time, utility = _choice(board, view, is_true, rows, worker, rules, room)
        if knows_better:
            reseat(terms, stale, worker, seen_task, seen_travel)
        if task == origin:
            continue
        entry = log.length[0]
        move(terms, truth, log, worker, task, travel_time, MOVE)
        if rules.dissolves and is_true:
            dissolve_if_failed(terms, truth, log, origin)
        gain += log.entries[entry]["utility"]  # a dissolution changes no reward
        log.entries[entry]["utility"] = utility  # as the worker saw it
        if keeps_ceilings and origin != IDLE:
            room.ceilings[origin] = ceiling_of(terms, truth, origin, rules.utility)
        if keeps_ceilings and task != IDLE:
            room.ceilings[task] = ceiling_of(terms, truth, task, rules.utility)
        unseen += 1
        if 0 < rules.lag_moves < unseen:
            shown = _show_move(terms, stale, log, shown)
            unseen -= 1
    return gain, is_mistaken


@inline_kernel
def _choice(
    board: Board, view: Coalitions, is_true: bool, rows: Ints, worker: int, rules: Rules, room: Room
) -> tuple[int, float, float]:
    """The task that the worker picks, its travel time there, and the utility of that move."""
    own = view.task_of[worker]
    payoff = payoff_at(
        board.terms, view, rows, worker, own, view.travel_time[worker], rules.utility, room.travel
    )
    temperature = rules.temperatures[worker]
    if temperature == 0.0:
        return _best_choice(board, view, rows, worker, payoff, rules, room)
    if not is_true:
        set_rough_ceilings(board, view, worker, rules.utility, room.rough_ceilings)
    ceilings = room.ceilings if is_true else room.rough_ceilings
    task, travel_time, new_payoff = logit_choice(
        board,
        view,
        rows,
        worker,
        payoff,
        temperature,
        rules.utility,
        rules.stream,
        rules.alone,
        ceilings,
        room,
    )
    return task, travel_time, new_payoff - payoff


@inline_kernel
def _best_choice(
    board: Board, view: Coalitions, rows: Ints, worker: int, payoff_now: float, rules: Rules, room: Room
) -> tuple[int, float, float]:
    """Equation 11, for any compiled utility. None of them is negative, so going idle never improves."""
    choice = view.task_of[worker]
    choice_travel = 0.0
    best = rules.tolerance
    for pair in range(board.worker_start[worker], board.worker_start[worker + 1]):
        task = board.reachable[pair]
        most = board.terms[task]["max_reward"] - (view.reward[task] if rules.utility == MARGINAL else 0.0)
        if most - payoff_now > best and task != view.task_of[worker]:
            travel_time = board.reachable_travel[pair]
            payoff = payoff_at(board.terms, view, rows, worker, task, travel_time, rules.utility, room.travel)
            if payoff - payoff_now > best:
                choice = task
                choice_travel = travel_time
                best = payoff - payoff_now
    return choice, choice_travel, best


@inline_kernel
def _some_play_logit_on_the_truth(rules: Rules, beliefs: Beliefs, players: Ints) -> bool:
    for worker in players:
        if not (rules.lags[worker] or beliefs.is_partial[worker]):
            return rules.temperatures[worker] > 0.0
    return False


@inline_kernel
def _show_move(terms: Records, stale: Coalitions, log: MoveLog, entry: int) -> int:
    """Make the move at `entry` in the stale view, with the dissolution that it caused; return the next."""
    while True:
        made = log.entries[entry]
        reseat(terms, stale, made["worker"], made["task"], made["travel_time"])
        entry += 1
        if entry == log.length[0] or log.entries[entry]["cause"] != DISSOLVE:
            return entry
