"""A user's function as a method: a game of one shard, which the function decides in one step."""

from collections.abc import Iterator

from cta_dist.errors import InputError
from cta_dist.game import strategic
from cta_dist.game.causes import START
from cta_dist.methods.options import Options
from cta_dist.model.arrays import Assignment
from cta_dist.model.profiles import checked_profile, entries_of
from cta_dist.protocol.game import Game
from cta_dist.protocol.shard import Shard


def play(game: Game, options: Options) -> Iterator[None]:
    game.adopt(game.shards.ask_each(_decide, options.method, game.state.restart)[0], START)
    game.state.stop = "done"
    yield from ()


def _decide(shard: Shard, name: str, restart: int) -> Assignment:
    settings = shard.settings
    assert settings.algorithm is not None
    game = strategic.Game(shard.rows, utility=settings.utility, seed=settings.seed, restart=restart)
    try:
        profile = settings.algorithm(game)
    except Exception as error:
        raise InputError(f"the method {name} raised {error!r}") from error
    what = f"what {name} returned"
    return checked_profile(shard.rows, entries_of(profile, what), what)
