"""Best response after simulated annealing (Zhao et al., BR+SA)."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cta_dist.game.annealing import annealing_round, geometric_temperature, log_temperature
from cta_dist.methods.br import respond_until_stable, start_at_random
from cta_dist.options.solve import Options
from cta_dist.protocol.game import DistributedGame
from cta_dist.protocol.messages import Rule
from cta_dist.protocol.view import View

ROUNDS_PER_TOKEN = 40

Schedule = Callable[[int], float]  # the temperature of round k


def play(game: DistributedGame, options: Options) -> Iterator[None]:
    start_at_random(game)
    yield from anneal(game, options, options.rounds or 0)
    yield from respond_until_stable(game)
    game.release_redundant()


def anneal(game: DistributedGame, options: Options, rounds: int) -> Iterator[None]:
    annealing = Rule(partial(_random_proposals, schedule_of(game, options)), "free")
    while left := game.search_rounds_left(rounds):
        game.play(annealing, min(left, game.rounds_per_token(ROUNDS_PER_TOKEN)))
        yield


def schedule_of(game: DistributedGame, options: Options) -> Schedule:
    if options.schedule == "log":
        return partial(log_temperature, options.beta)
    rewards = game.shards.terms["max_reward"]
    typical_reward = float(np.median(rewards[rewards > 0])) if rewards.any() else 1.0
    return partial(geometric_temperature, options.beta * typical_reward, options.rounds or 0)


def _random_proposals(schedule: Schedule, view: View) -> None:
    temperature = schedule(view.round)
    annealing_round(
        view.board, view.coalitions, view.log, view.players, view.worker_rows, temperature, view.stream
    )
