"""The game as a search of the runtime: each restart is a method's loop over one distributed game."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cta_dist.game.fusion import fuse
from cta_dist.model.arrays import IDLE, Assignment, Floats
from cta_dist.options.solve import Options
from cta_dist.protocol.game import DistributedGame
from cta_dist.protocol.shards import Shards
from cta_dist.protocol.snapshot import GameSnapshot
from cta_dist.runtime.search import Search, Sharing, Summary

MethodLoop = Callable[[DistributedGame, Options], Iterator[None]]

_LIKELY_BEST_RESPONSE_ROUNDS = 8
_NEARLY_DONE = 0.99
_ENDED = object()


def game_search(
    loop: MethodLoop, options: Options, initial: Assignment | None, prices: Floats | None, bound: float
) -> Search[GameSnapshot]:
    play = partial(GameInPlay, loop, options, initial, prices, bound)
    sharing = Sharing(fused, _part, _conclude) if options.share else None
    return Search("restarts", options.restarts, GameSnapshot, play, sharing=sharing)


def fused(first: GameSnapshot, second: GameSnapshot) -> GameSnapshot:
    old = first.assignment
    new = second.assignment
    assert old and new and first.rewards is not None and second.rewards is not None
    fusion = fuse(old.task_of, first.rewards, new.task_of, second.rewards)
    in_old, in_new = fusion.sides(old.task_of, new.task_of)
    task_of = np.where(in_old, old.task_of, np.where(in_new, new.task_of, np.int32(IDLE)))
    travel_time = old.travel_time * in_old + new.travel_time * in_new
    rewards = first.rewards * fusion.keeps_old + second.rewards * fusion.takes_new
    potential = [*first.potential[:-1], float(rewards.sum())]
    return replace(first, assignment=Assignment(task_of, travel_time), rewards=rewards, potential=potential)


def _part(common: GameSnapshot) -> Callable[[Summary], GameSnapshot]:
    return lambda own: replace(
        common, restart=own.restart, potential=own.history, updates=own.updates, movers=[], rewards=None
    )


def _conclude(common: GameSnapshot, best: GameSnapshot) -> GameSnapshot:
    """What was fused from equilibria need not be one, so best response has the last word."""
    assert best.assignment and common.assignment
    movers, messages = best.by_round()
    return replace(
        best,
        assignment=common.assignment,
        potential=[*best.potential, common.total],
        movers=[*movers, int(np.count_nonzero(best.assignment.task_of != common.assignment.task_of))],
        messages=[*messages, 0],
        finished=False,
    )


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
        self._shares = options.share
        self.trace = self._game.trace
        last_rounds = options.fixed_rounds or options.max_rounds
        self._likely_rounds = (options.rounds or 0) + (
            last_rounds if shards.settings.behaviour else _LIKELY_BEST_RESPONSE_ROUNDS
        )

    fuse = staticmethod(fused)

    @property
    def is_at_meeting(self) -> bool:
        return self._game.is_at_meeting

    @property
    def progress(self) -> float:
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
        state = self._game.snapshot()
        state.rewards = self._game.coalitions.reward.copy() if self._shares else None
        return state
