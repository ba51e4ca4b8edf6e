"""`br` and `br-sa` without the guarantee: other policies, stale views, no token, other utilities."""

import hashlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from cta_dist.agents.logit import logit_round
from cta_dist.agents.rule_names import COMPILED, MARGINAL
from cta_dist.agents.turns import PolicyRound
from cta_dist.answers.result import Stop
from cta_dist.methods.br import place_start
from cta_dist.methods.br_sa import ROUNDS_PER_TOKEN, Schedule, anneal, schedule_of
from cta_dist.options.solve import Options
from cta_dist.protocol.game import DistributedGame, GameSnapshot
from cta_dist.protocol.messages import Rule, Tally
from cta_dist.protocol.view import View


def play(game: DistributedGame, options: Options) -> Iterator[None]:
    """The last profile stays as it is, unless best response would have ended in the same way."""
    state, annealing_rounds = game.state, options.rounds or 0 if options.method == "br-sa" else 0
    last_round = annealing_rounds + (options.fixed_rounds or options.max_rounds)
    place_start(game, options)
    phases = _through_policies if game.shards.settings.has_policies else _by_compiled_logit
    for _ in phases(game, options, annealing_rounds, last_round):
        if not state.searching and not state.stop and state.rounds >= last_round:
            state.stop = "done" if options.fixed_rounds else "round limit"
        yield
    state.history, state.visited = [], []
    if state.stop == "converged" and options.utility == "marginal":
        game.release_redundant()


def _through_policies(
    game: DistributedGame, options: Options, annealing_rounds: int, last_round: int
) -> Iterator[None]:
    state, schedule = game.state, schedule_of(game, options)
    state.history = state.history or [game.coalitions.assignment.copy()]
    while game.search_rounds_left(annealing_rounds):
        _play_round(game, options, schedule)
        yield
    while not state.stop:
        tally = _play_round(game, options, None)
        if game.seconds_left <= 0:
            state.stop = "time limit"
        elif not options.fixed_rounds:
            state.stop = _how_it_settled(state, options, tally)
        yield


def _by_compiled_logit(
    game: DistributedGame, options: Options, annealing_rounds: int, last_round: int
) -> Iterator[None]:
    state, utility = game.state, COMPILED[options.utility]
    # Only under marginal utility do the movers' gains tell the total after each round of a token.
    at_once = ROUNDS_PER_TOKEN if utility == MARGINAL else 1
    yield from anneal(game, options, annealing_rounds)
    while not state.stop:
        rounds = min(at_once, last_round - state.rounds)
        played = len(game.play(Rule(partial(_logit_choices, utility), "free"), rounds).updates)
        if game.seconds_left <= 0:
            state.stop = "time limit"
        elif not played:  # nobody has a task in reach
            state.stop = "converged"
        yield


def _play_round(game: DistributedGame, options: Options, schedule: Schedule | None) -> Tally:
    """Agents see the state before the round `lag` rounds ago; with the token off, before this one."""
    state = game.state
    stale_view = state.history[0] if options.lag or options.token == "off" else None
    tally = game.play(
        Rule(partial(_choices, schedule), "free"),
        stale_view=stale_view,
        last=state.history[-1] if state.rounds else None,
    )
    state.history = [*state.history, game.coalitions.assignment.copy()][-options.lag - 1 :]
    return tally


def _how_it_settled(state: GameSnapshot, options: Options, tally: Tally) -> Stop | None:
    moved, used_chance = any(tally.updates), tally.used_chance
    state.quiet_rounds = 0 if moved or used_chance else state.quiet_rounds + 1
    if state.quiet_rounds > options.lag:  # so the last round saw the truth, and still stayed
        return "converged"
    if used_chance or options.order == "random":
        state.visited = []  # a repeat after chance has played does not imply another
    elif moved:
        digest = hashlib.sha256(b"".join(past.task_of.tobytes() for past in state.history)).digest()[:16]
        if digest in state.visited:
            return "cycle"
        state.visited.append(digest)
    return None


def _choices(schedule: Schedule | None, view: View) -> None:
    assert view.behaviour is not None
    turns = PolicyRound(
        payoffs=view.payoffs,
        behaviour=view.behaviour,
        coalitions=view.coalitions,
        stale=view.stale,
        last=view.last,
        memories=view.memories,
        number=view.round,
        stream=view.stream,
        tolerance=view.behaviour.tolerance,
        temperature=schedule(view.round) if schedule else None,
    )
    view.used_chance |= turns.play(view.players, view.log, view.stop)


def _logit_choices(utility: int, view: View) -> None:
    board, behaviour, rows = view.board, view.behaviour, view.worker_rows
    assert behaviour is not None and behaviour.temperatures is not None and behaviour.alone is not None
    players = behaviour.in_order(view.players, rows, view.stream)
    rules = behaviour.temperatures, behaviour.alone, utility, behaviour.dissolves
    room = np.empty(board.worker_count), np.empty(board.task_count), np.empty(2 * board.task_count, np.int64)
    logit_round(board, view.coalitions, view.log, players, rows, *rules, view.stream, *room)
