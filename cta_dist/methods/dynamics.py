"""`br` and `br-sa` without the guarantee: other policies, stale or partial views, other utilities."""

import hashlib
from collections.abc import Iterator
from functools import partial

from cta_dist.agents.behaviour import Outlook
from cta_dist.answers.result import Stop
from cta_dist.methods.br import place_start
from cta_dist.methods.br_sa import ROUNDS_PER_TOKEN, Schedule, anneal, schedule_of
from cta_dist.options.solve import Options
from cta_dist.protocol.choices import compiled_choices, policy_choices
from cta_dist.protocol.game import DistributedGame
from cta_dist.protocol.messages import Rule, Tally
from cta_dist.protocol.snapshot import GameSnapshot


def play(game: DistributedGame, options: Options) -> Iterator[None]:
    """The last profile stays as it is, unless best response would have ended in the same way."""
    state = game.state
    annealing_rounds = options.rounds or 0 if options.method == "br-sa" else 0
    last_round = annealing_rounds + (options.fixed_rounds or options.max_rounds)
    place_start(game, options)
    phases = _by_compiled_logit if _is_compiled_logit(game) else _round_by_round
    for _ in phases(game, options, annealing_rounds, last_round):
        if not state.searching and not state.stop and state.rounds >= last_round:
            state.stop = "done" if options.fixed_rounds else "round limit"
        yield
    state.history = []
    state.visited = []
    state.letters = {}
    if state.stop == "converged" and options.utility == "marginal" and game.sees_all():
        game.release_redundant()


def _is_compiled_logit(game: DistributedGame) -> bool:
    behaviour = game.shards.settings.behaviour
    return behaviour is not None and behaviour.temperatures is not None and bool(behaviour.temperatures.all())


def _round_by_round(
    game: DistributedGame, options: Options, annealing_rounds: int, last_round: int
) -> Iterator[None]:
    state = game.state
    schedule = schedule_of(game, options)
    while game.search_rounds_left(annealing_rounds):
        _play_rounds(game, options, schedule)
        yield
    while not state.stop:
        tally = _play_rounds(game, options, None)
        if game.seconds_left <= 0:
            state.stop = "time limit"
        elif not options.fixed_rounds:
            state.stop = _how_it_settled(state, options, tally)
        yield


def _by_compiled_logit(
    game: DistributedGame, options: Options, annealing_rounds: int, last_round: int
) -> Iterator[None]:
    """It never settles, so a token may cover many rounds."""
    state = game.state
    is_plain = options.utility == "marginal" and not (options.has_stale_views or options.has_partial_views)
    at_once = ROUNDS_PER_TOKEN if is_plain or len(game.shards.outlines) == 1 else 1
    yield from anneal(game, options, annealing_rounds)
    while not state.stop:
        played = len(_play_rounds(game, options, None, min(at_once, last_round - state.rounds)).updates)
        if game.seconds_left <= 0:
            state.stop = "time limit"
        elif not played:  # nobody has a task in reach
            state.stop = "converged"
        yield


def _play_rounds(
    game: DistributedGame, options: Options, schedule: Schedule | None, rounds: int = 1
) -> Tally:
    """Agents see the state before the round `lag` rounds ago; with the token off, before this one."""
    state = game.state
    history = state.history or [game.coalitions.assignment.copy()]
    missing = options.lag + 1 - len(history)  # the start stands in for the rounds before it
    stale_views = [history[max(0, later - missing)] for later in range(min(rounds, options.lag + 1))]
    has_policies = game.shards.settings.has_policies
    tally = game.play(
        Rule(partial(policy_choices, schedule) if has_policies else compiled_choices, "free"),
        rounds,
        stale_views if options.lag or options.token == "off" else (),
        last=history[-1] if state.rounds and has_policies else None,
    )
    state.history = [*history, *(game.recent or [game.coalitions.assignment.copy()])][-options.lag - 1 :]
    return tally


def _how_it_settled(state: GameSnapshot, options: Options, tally: Tally) -> Stop | None:
    moved = any(tally.updates)
    state.quiet_rounds = 0 if moved or tally.outlook == Outlook.OPEN else state.quiet_rounds + 1
    if state.quiet_rounds > options.lag:  # so the last round saw all that it ever will, and still stayed
        return "converged"
    if tally.outlook != Outlook.FIXED or options.order == "random" or 0 < options.loss < 1:
        state.visited = []  # a repeat after chance has played does not imply another
    elif moved:
        digest = hashlib.sha256(b"".join(past.task_of.tobytes() for past in state.history)).digest()[:16]
        if digest in state.visited:
            return "cycle"
        state.visited.append(digest)
    return None
