"""The game as a search of the runtime: each restart is a method's loop over one distributed game."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from cta_dist.model.arrays import Assignment, Floats
from cta_dist.options.solve import Options
from cta_dist.protocol.game import DistributedGame, GameSnapshot
from cta_dist.protocol.shards import Shards
from cta_dist.runtime.search import Search

MethodLoop = Callable[[DistributedGame, Options], Iterator[None]]

_LIKELY_BEST_RESPONSE_ROUNDS = 8
_NEARLY_DONE = 0.99
_ENDED = object()


def game_search(
    loop: MethodLoop, options: Options, initial: Assignment | None, prices: Floats | None, bound: float
) -> Search[GameSnapshot]:
    play = partial(GameInPlay, loop, options, initial, prices, bound)
    return Search("restarts", options.restarts, GameSnapshot, play)


class GameInPlay:
    def __init__(
        self,
        loop: MethodLoop,
        options: Options,
        initial: Assignment | None,
        prices: Floats | None,
        bound: float,
        shards: Shards,
        state: GameSnapshot,
    ) -> None:
        start = replace(state, assignment=state.assignment or initial)
        self._game = DistributedGame(shards, start, prices, bound)
        self._rounds = loop(self._game, options)
        self.trace = self._game.trace
        last_rounds = options.fixed_rounds or options.max_rounds
        self._likely_rounds = (options.rounds or 0) + (
            last_rounds if shards.settings.behaviour else _LIKELY_BEST_RESPONSE_ROUNDS
        )

    @property
    def share(self) -> float:
        state = self._game.state
        return 1.0 if state.finished else min(state.rounds / self._likely_rounds, _NEARLY_DONE)

    def advance(self, deadline: float) -> None:
        game = self._game
        game.deadline = deadline
        # A round that is cut short may have no move, but proves no equilibrium.
        if next(self._rounds, _ENDED) is _ENDED and not game.shards.stop.is_overdue:
            game.state.finished = True
            game.state.stop = game.state.stop or "converged"

    def snapshot(self) -> GameSnapshot:
        return self._game.snapshot()
