"""`guided`: auctions of whole coalitions, led by the prices, and then best response."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cta_dist.game.causes import OPEN
from cta_dist.game.staffing import open_tasks
from cta_dist.methods.br import respond_until_stable
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.scale import ordinary_reward
from cta_dist.options.solve import Options
from cta_dist.pricing.regrouping import Regrouping
from cta_dist.pricing.rematching import MOSTLY_LONE
from cta_dist.protocol.game import DistributedGame
from cta_dist.protocol.messages import Rule
from cta_dist.protocol.shard import Shard
from cta_dist.protocol.snapshot import GameSnapshot
from cta_dist.protocol.view import View

_STALLED_ROUNDS = 4
_STALLED_GAIN = 1.5e-5  # auctions end when so many rounds add so small a share
_GOOD_GAP_BY_ROUND = (3, 8), (2.5e-4, 5e-4)  # between these rounds it widens, since late ones add little
_FAR = 2e-3
_AUCTIONS_IF_FAR = 3  # in a round, while the gap is wider than that


def play(game: DistributedGame, options: Options) -> Iterator[None]:
    state = game.state
    rewards = game.shards.terms["max_reward"].copy()
    game.shards.ask_each(_take_prices, game.prices)
    while state.searching:
        has_stalled = options.gap is None and _has_stalled(state, rewards)
        if has_stalled or is_near(state, game.bound, rewards, options):
            state.searching = False
            state.stop = None if options.gap is None else "gap"
        elif game.search_rounds_left(options.rounds or 0):
            auctions = _AUCTIONS_IF_FAR if state.rounds and state.total < game.bound * (1 - _FAR) else 1
            game.play(Rule(partial(_regroup, auctions), "never falls", moves_coalitions=True))
            yield
    while True:
        yield from respond_until_stable(game)
        game.release_redundant()
        if not (hired := open_tasks_of(game)):
            return
        game.count_updates(hired)


def open_tasks_of(game: DistributedGame) -> int:
    """Staff the tasks that idle workers can do, and return how many that hires."""
    return game.staff(_nearest_idle_workers, OPEN)


def is_near(state: GameSnapshot, bound: float, rewards: Floats, options: Options) -> bool:
    if options.gap is not None:
        return state.total >= bound * (1 - options.gap)
    good_gap = float(np.interp(state.rounds, *_GOOD_GAP_BY_ROUND))
    return bound - state.total <= good_gap * _scale(state.total, rewards)


def _has_stalled(state: GameSnapshot, rewards: Floats) -> bool:
    if state.rounds < _STALLED_ROUNDS:
        return False
    return state.total - state.potential[-1 - _STALLED_ROUNDS] <= _STALLED_GAIN * _scale(state.total, rewards)


def _scale(total: float, rewards: Floats) -> float:
    """The total; but beside a huge reward, all that the ordinary tasks offer."""
    return min(total, float(np.minimum(rewards, ordinary_reward(rewards)).sum()))


def _take_prices(shard: Shard, prices: Floats) -> None:
    shard.prices = shard.on_board(prices)


def _regroup(auctions: int, view: View) -> None:
    assert view.prices is not None
    group = Regrouping(view.board, view.coalitions, view.players, view.prices, view.tolerance)
    is_matching = group.lone_share == 1
    is_nearly = MOSTLY_LONE <= group.lone_share < 1
    if is_nearly and view.round <= 2:
        group.match_seats(is_cautious=view.round == 1)
    if not (is_matching or (is_nearly and view.round == 1)):
        for extra in range(auctions):
            if view.stop.is_overdue:
                break
            group.auction(view.round + extra, view.stream + (extra << 20), view.seconds_left / auctions)
    group.rematch(view.round - 1)
    group.commit(view.log)


def _nearest_idle_workers(view: View, tasks: Ints) -> None:
    open_tasks(view.board, view.coalitions, view.log, tasks, view.tolerance)
