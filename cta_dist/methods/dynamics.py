"""`br` and `br-sa` without the guarantee: other policies, stale views, no token, selfish utility."""

import hashlib
from collections.abc import Iterator
from functools import partial

from cta_dist.game.turns import PolicyRound
from cta_dist.methods.br import start_at_random
from cta_dist.methods.br_sa import Schedule, schedule_of
from cta_dist.methods.options import Options
from cta_dist.model.result import Stop
from cta_dist.protocol.game import Game, Snapshot
from cta_dist.protocol.messages import Rule, Tally
from cta_dist.protocol.view import View


def play(game: Game, options: Options) -> Iterator[None]:
    state, schedule = game.state, schedule_of(game, options)
    annealing_rounds = options.rounds or 0 if options.method == "br-sa" else 0
    start_at_random(game)
    state.history = state.history or [game.coalitions.assignment.copy()]
    while game.search_rounds_left(annealing_rounds):
        _play_round(game, options, schedule)
        yield
    while not state.stop:
        tally = _play_round(game, options, None)
        state.stop = "time limit" if game.seconds_left <= 0 else _how_it_settled(state, options, tally)
        if not state.stop and state.rounds >= annealing_rounds + options.max_rounds:
            state.stop = "round limit"
        yield
    state.history, state.visited = [], []
    game.release_redundant()


def _play_round(game: Game, options: Options, schedule: Schedule | None) -> Tally:
    """Agents see the state before the round `lag` rounds ago; with the token off, before this one."""
    state = game.state
    stale_view = state.history[0] if options.lag or options.token == "off" else None
    tally = game.play(Rule(partial(_choices, schedule), "free"), stale_view=stale_view)
    state.history = [*state.history, game.coalitions.assignment.copy()][-options.lag - 1 :]
    return tally


def _how_it_settled(state: Snapshot, options: Options, tally: Tally) -> Stop | None:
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
    seen, temperature = view.stale or view.coalitions, schedule(view.round) if schedule else None
    chance = view.worker_rows, view.round, view.stream
    turns = PolicyRound(
        view.board, view.behaviour, view.coalitions, seen, *chance, view.tolerance, temperature
    )
    view.used_chance |= turns.play(view.players, view.log)
