"""Best-response dynamics (Zhao et al., Algorithm 2). Line numbers are the paper's."""

from collections.abc import Iterator

import numpy as np

from cta_dist.game.best_response import best_response_round
from cta_dist.game.causes import START
from cta_dist.game.staffing import random_start
from cta_dist.model.arrays import Ints
from cta_dist.options.solve import Options
from cta_dist.protocol.game import DistributedGame
from cta_dist.protocol.messages import Rule
from cta_dist.protocol.view import View


def play(game: DistributedGame, options: Options) -> Iterator[None]:
    place_start(game, options)  # lines 1-9
    yield from respond_until_stable(game)  # lines 10-30
    game.release_redundant()  # line 32


def place_start(game: DistributedGame, options: Options) -> None:
    """Give each empty task one random available worker, unless the start is idle or play has begun."""
    if options.start != "idle" and not game.state.rounds:
        game.staff(_one_worker_each, START)


def respond_until_stable(game: DistributedGame) -> Iterator[None]:
    """Workers make their best improving move in turn, until nobody has one: a Nash equilibrium (Lemma 4)."""
    while any(game.play(Rule(_best_responses, "rises"), game.rounds_per_token(1)).updates[-1:]):
        yield


def _one_worker_each(view: View, tasks: Ints) -> None:
    in_input_order = tasks[np.argsort(view.task_rows[tasks])]
    random_start(view.board, view.coalitions, view.log, in_input_order, view.stream)


def _best_responses(view: View) -> None:
    """Lines 12-28."""
    best_response_round(view.board, view.coalitions, view.log, view.players, view.tolerance)
