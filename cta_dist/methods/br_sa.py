"""Best response after simulated annealing (Zhao et al., BR+SA: Algorithm 2 with Equation 12)."""

from collections.abc import Callable, Iterator
from functools import partial

from cta_dist.game.annealing import annealing_round, geometric_temperature, log_temperature
from cta_dist.methods.br import place_start, respond_until_stable
from cta_dist.model.arrays import Floats
from cta_dist.options.solve import Options
from cta_dist.protocol.game import DistributedGame
from cta_dist.protocol.messages import Rule
from cta_dist.protocol.view import View

ROUNDS_PER_TOKEN = 40
ROUNDS_PER_MEETING = 12
_HOTTER_IF_SHARED = 1.6  # times the geometric schedule, since each meeting cools

Schedule = Callable[[int], float]  # the temperature of round k


def play(game: DistributedGame, options: Options) -> Iterator[None]:
    place_start(game, options)
    yield from anneal(game, options, options.rounds or 0)
    yield from respond_until_stable(game)
    game.release_redundant()


def anneal(game: DistributedGame, options: Options, rounds: int) -> Iterator[None]:
    annealing = Rule(partial(_random_proposals, schedule_of(game, options)), "free")
    while left := game.search_rounds_left(rounds):
        count = min(left, game.rounds_per_token(ROUNDS_PER_TOKEN))
        to_meeting = ROUNDS_PER_MEETING - game.state.rounds % ROUNDS_PER_MEETING if options.share else left
        played = len(game.play(annealing, min(count, to_meeting)).gains)
        game.is_at_meeting = played == to_meeting < left
        if game.is_at_meeting:
            game.release_redundant()  # or they would make coalitions clash for nothing
        yield


def schedule_of(game: DistributedGame, options: Options) -> Schedule:
    if game.shards.settings.temperatures is not None:
        return partial(_own_temperature, game.shards.settings.temperatures)
    if options.schedule == "log":
        return partial(log_temperature, options.beta)
    scale = options.beta * game.shards.typical_reward * (_HOTTER_IF_SHARED if options.share else 1.0)
    return partial(geometric_temperature, scale, options.rounds or 0)


def _own_temperature(temperatures: Floats, k: int) -> float:
    return float(temperatures[k - 1])


def _random_proposals(schedule: Schedule, view: View) -> None:
    """Each worker tries a random other strategy, and takes it by Equation 12."""
    temperature = schedule(view.round)
    annealing_round(
        view.board, view.coalitions, view.log, view.players, view.worker_rows, temperature, view.stream
    )
