"""A user's function as a method: a game of one shard, which the function decides in one call."""

from collections.abc import Iterator

import numpy as np

from cta_dist.agents.strategic import Game
from cta_dist.errors import InputError
from cta_dist.game.causes import START
from cta_dist.model.arrays import Assignment
from cta_dist.options.solve import Options
from cta_dist.protocol.game import DistributedGame
from cta_dist.protocol.shard import Shard
from cta_dist.user_code.names import described
from cta_dist.verification.given_profile import checked_profile, entries_of


def play(game: DistributedGame, options: Options) -> Iterator[None]:
    rounds, answer = game.shards.ask_each(_decide, options.method, game.state.restart)[0]
    for profile, messages in rounds:
        game.adopt_as_round(profile, messages)
    if not rounds:
        game.adopt(answer, START)
    elif not np.array_equal(answer.task_of, game.coalitions.task_of):
        game.adopt_as_round(answer)
    game.state.stop = "done"
    yield from ()


def _decide(shard: Shard, name: str, restart: int) -> tuple[list[tuple[Assignment, int]], Assignment]:
    """The rounds that the function recorded, and its answer."""
    settings = shard.settings
    assert settings.algorithm is not None
    game = Game(shard.rows, utility=settings.utility, seed=settings.seed, restart=restart)
    try:
        profile = settings.algorithm(game)
    except Exception as error:
        raise InputError(f"the method {name} raised {described(error)}") from error
    what = f"what {name} returned"
    return game.recorded, checked_profile(shard.rows, entries_of(profile, what), what)
