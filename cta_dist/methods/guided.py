"""`guided`: auctions of whole coalitions, led by the prices, and then best response."""

from collections.abc import Iterator

from cta_dist.game.causes import OPEN
from cta_dist.game.regrouping import regroup
from cta_dist.game.staffing import open_tasks
from cta_dist.methods.br import respond_until_stable
from cta_dist.methods.options import Options
from cta_dist.model.arrays import Floats, Ints
from cta_dist.protocol.game import Game, Snapshot
from cta_dist.protocol.messages import Rule
from cta_dist.protocol.shard import Shard
from cta_dist.protocol.view import View

_STALLED_ROUNDS, _STALLED_GAIN = 6, 3e-5  # auctions end when so many rounds add so small a share
_DEFAULT_GAP = 5e-5


def play(game: Game, options: Options) -> Iterator[None]:
    state = game.state
    game.shards.ask_each(_take_prices, game.prices)
    while state.searching:
        if _is_good_enough(state, game.bound, options.gap):
            state.searching, state.stop = False, None if options.gap is None else "gap"
        elif game.search_rounds_left(options.rounds or 0):
            game.play(Rule(_auction, "never falls", moves_coalitions=True))
            yield
    while True:
        yield from respond_until_stable(game)
        game.release_redundant()
        if not (hired := open_tasks_of(game)):
            return
        state.updates += hired


def open_tasks_of(game: Game) -> int:
    """Staff the tasks that idle workers can do, and return how many that hires."""
    return game.staff(_nearest_idle_workers, OPEN)


def _is_good_enough(state: Snapshot, bound: float, gap: float | None) -> bool:
    if gap is not None:
        return state.total >= bound * (1 - gap)
    recent = state.potential[-_STALLED_ROUNDS - 1 :]
    has_stalled = len(recent) > _STALLED_ROUNDS and state.total - recent[0] < bound * _STALLED_GAIN
    return has_stalled or state.total >= bound * (1 - _DEFAULT_GAP)


def _take_prices(shard: Shard, prices: Floats) -> None:
    shard.prices = shard.on_board(prices)


def _auction(view: View) -> None:
    assert view.prices is not None
    terms = view.round, view.stream, view.seconds_left, view.tolerance
    regroup(view.board, view.coalitions, view.log, view.players, view.prices, *terms)


def _nearest_idle_workers(view: View, tasks: Ints) -> None:
    open_tasks(view.board, view.coalitions, view.log, tasks, view.tolerance)
