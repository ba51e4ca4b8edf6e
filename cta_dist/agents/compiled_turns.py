"""A round of best response or of logit, on true, stale or partial views: what `turns.py` does, compiled."""

from typing import NamedTuple

from cta_dist.agents.beliefs import STALE, TRUE, Beliefs, announce_all, believe
from cta_dist.agents.crew_sets import note_members
from cta_dist.agents.logit import Room, ceiling_of, logit_choice
from cta_dist.agents.rule_names import MARGINAL
from cta_dist.agents.utilities import payoff_at
from cta_dist.game.causes import DISSOLVE, MOVE
from cta_dist.game.coalitions import Coalitions, pair_of, reseat
from cta_dist.game.moves import MoveLog, dissolve_if_failed, move
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints
from cta_dist.model.board import Board

BELIEVED = STALE + 1  # the third kind of view, whose payoffs are all at hand
VIEWS = BELIEVED + 1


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


class _Needs(NamedTuple):
    """What the players use of the TRUE or the STALE state, and so must be kept up to date."""

    state: int
    ceilings: bool
    announcements: bool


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
    of_truth = _prepare(board, truth, TRUE, beliefs, players, rules, room)
    of_stale = _prepare(board, stale, STALE, beliefs, players, rules, room)
    gain = 0.0
    is_mistaken = False
    shown = log.length[0]  # the first entry that the stale view lacks
    unseen = 0  # moves
    for worker in players:
        origin = truth.task_of[worker]
        kind = STALE if rules.lags[worker] else TRUE
        view = stale if kind == STALE else truth
        if beliefs.is_partial[worker]:
            is_mistaken |= believe(beliefs, kind, rows, worker)
            beliefs.is_to_come[worker] = False
            kind = BELIEVED
        seen_task = view.task_of[worker]
        seen_travel = view.travel_time[worker]
        knows_better = kind == STALE and seen_task != origin
        if knows_better:
            reseat(board.terms, stale, worker, origin, truth.travel_time[worker])
            _note_change(board, stale, seen_task, of_stale, beliefs, rules, room)
        task, travel_time, utility = _choice(board, view, kind, beliefs, rows, worker, origin, rules, room)
        if knows_better:
            reseat(board.terms, stale, worker, seen_task, seen_travel)
            _note_change(board, stale, seen_task, of_stale, beliefs, rules, room)
        if task == origin:
            continue
        entry = log.length[0]
        move(board.terms, truth, log, worker, task, travel_time, MOVE)
        if rules.dissolves and kind == TRUE:
            dissolve_if_failed(board.terms, truth, log, origin)
        gain += log.entries[entry]["utility"]  # a dissolution changes no reward
        log.entries[entry]["utility"] = utility  # as the worker saw it
        _note_change(board, truth, origin, of_truth, beliefs, rules, room)
        _note_change(board, truth, task, of_truth, beliefs, rules, room)
        unseen += 1
        if 0 < rules.lag_moves < unseen:
            made = log.entries[shown]
            shown = _show_move(board, stale, log, shown)
            unseen -= 1
            _note_change(board, stale, made["origin"], of_stale, beliefs, rules, room)
            _note_change(board, stale, made["task"], of_stale, beliefs, rules, room)
    return gain, is_mistaken


@inline_kernel
def _choice(
    board: Board,
    view: Coalitions,
    kind: int,
    beliefs: Beliefs,
    rows: Ints,
    worker: int,
    origin: int,
    rules: Rules,
    room: Room,
) -> tuple[int, float, float]:
    """The task that the worker picks, its travel time there, and the utility of that move."""
    if kind == BELIEVED:
        now = 0.0 if origin == IDLE else beliefs.heard.payoff[pair_of(board, worker, origin)]
    else:
        now = payoff_at(
            board.terms, view, rows, worker, origin, view.travel_time[worker], rules.utility, room.travel
        )
    temperature = rules.temperatures[worker]
    if temperature > 0.0:
        known = beliefs.heard.payoff if kind == BELIEVED else rules.alone
        ceilings = room.ceilings[kind]
        choice, choice_travel, payoff = logit_choice(
            board,
            view,
            rows,
            worker,
            origin,
            now,
            temperature,
            rules.utility,
            rules.stream,
            known,
            ceilings,
            room,
        )
        return choice, choice_travel, payoff - now
    # Equation 11. No compiled utility is negative, so going idle never improves.
    choice = origin
    choice_travel = 0.0
    best = rules.tolerance
    for pair in range(board.worker_start[worker], board.worker_start[worker + 1]):
        task = board.reachable[pair]
        travel_time = board.reachable_travel[pair]
        if kind == BELIEVED:
            payoff = beliefs.heard.payoff[pair]
        else:
            payoff = board.terms[task]["max_reward"] - (
                view.reward[task] if rules.utility == MARGINAL else 0.0
            )
            if payoff - now > best:  # so far it was the most that the task can pay
                payoff = payoff_at(
                    board.terms, view, rows, worker, task, travel_time, rules.utility, room.travel
                )
        if payoff - now > best:
            choice = task
            choice_travel = travel_time
            best = payoff - now
    return choice, choice_travel, best


@kernel
def _prepare(
    board: Board,
    coalitions: Coalitions,
    state: int,
    beliefs: Beliefs,
    players: Ints,
    rules: Rules,
    room: Room,
) -> _Needs:
    """Work out what those of the players need who see this state, or hear of it."""
    needs_ceilings = False
    needs_announcements = False
    for worker in players:
        if rules.lags[worker] == (state == STALE):
            needs_ceilings |= rules.temperatures[worker] > 0.0 and not beliefs.is_partial[worker]
            needs_announcements |= beliefs.is_partial[worker]
    for task in range(len(board.terms) if needs_ceilings else 0):
        room.ceilings[state, task] = ceiling_of(board.terms, coalitions, task, rules.utility)
    if needs_announcements:
        announce_all(beliefs, coalitions, state)
    return _Needs(state, needs_ceilings, needs_announcements)


@inline_kernel
def _note_change(
    board: Board, coalitions: Coalitions, task: int, needs: _Needs, beliefs: Beliefs, rules: Rules, room: Room
) -> None:
    if needs.ceilings and task != IDLE:
        room.ceilings[needs.state, task] = ceiling_of(board.terms, coalitions, task, rules.utility)
    if needs.announcements:
        note_members(beliefs.sets, coalitions, task, beliefs.announced[needs.state])


@inline_kernel
def _show_move(board: Board, stale: Coalitions, log: MoveLog, entry: int) -> int:
    """Make the move at `entry` in the stale view, with the dissolution that it caused; return the next."""
    while True:
        made = log.entries[entry]
        reseat(board.terms, stale, made["worker"], made["task"], made["travel_time"])
        entry += 1
        if entry == log.length[0] or log.entries[entry]["cause"] != DISSOLVE:
            return entry
