"""The course of a game under `br`, `br-sa` and `guided`: which step follows which."""

import math
from collections.abc import Callable

import numpy as np

from cta_dist.game.annealing import geometric_schedule, log_schedule
from cta_dist.methods.budget import Budget
from cta_dist.model.arrays import Ints
from cta_dist.model.options import Options
from cta_dist.protocol.messages import Step, Tally
from cta_dist.protocol.position import Position
from cta_dist.protocol.setup import Setup

_ANNEALING_ROUNDS, _AUCTION_ROUNDS = 200, 24
_STALLED_ROUNDS, _STALLED_GAIN = 6, 3e-5  # `guided` ends when so many rounds add so small a share
_DEFAULT_GAP = 5e-5
_SHARED_STINT = 20  # annealing rounds under one token, where other groups wait for it
_TURNS_PER_LONE_STINT = 4_000_000  # a fraction of a second, so that Ctrl-C and checkpoints get their turn


def default_rounds(options: Options) -> int:
    return _AUCTION_ROUNDS if options.is_guided else _ANNEALING_ROUNDS if options.method == "br-sa" else 0


class ConvergentPlan:
    """Start; anneal or auction for some rounds; best response until a round is quiet; release.

    `guided` then opens the tasks that idle workers can do, and if there were any, responds again.
    """

    def __init__(self, setup: Setup, budget: Budget, bound: float | None) -> None:
        self._options, self._budget, self._bound = setup.options, budget, bound
        self._search_rounds = 0 if setup.options.method == "br" else setup.options.rounds or 0
        self._temperatures = _temperatures(setup) if setup.options.method == "br-sa" else []
        lone_stint = max(1, _TURNS_PER_LONE_STINT // max(setup.problem.board.worker_count, 1))
        self._annealing_stint = lone_stint if setup.schedule.is_single else _SHARED_STINT
        self._response_stint = lone_stint if setup.schedule.is_single else 1

    def first_step(self) -> Step:
        return Step("release" if self._options.is_guided else "start")

    def next_step(self, position: Position, tally: Tally, task_of: Callable[[], Ints]) -> Step | None:
        assert position.step is not None
        last, played = position.step.kind, position.rounds
        if position.searching:
            if search := self._search_step(position):
                return search
            position.searching = False
        elif last == "respond" and not any(tally.updates[-1:]):
            return Step("release", played)
        elif last == "release" and self._options.is_guided:
            return Step("open", played)
        elif last == "release" or (last == "open" and not any(tally.updates)):
            position.stop = position.stop or "converged"
            return None
        return Step("respond", played + 1, self._response_stint)

    def seconds_left(self, position: Position) -> float:
        """Best response always runs to its end: that is what makes the result an equilibrium."""
        return self._budget.seconds_left if position.searching else math.inf

    def stale_view(self, position: Position) -> Ints | None:
        return None

    def _search_step(self, position: Position) -> Step | None:
        played = position.rounds
        if self._options.is_guided and self._is_good_enough(position):
            position.stop = None if self._options.gap is None else "gap"
            return None
        if self._budget.seconds_left <= 0 and self._search_rounds:
            position.stop = "time limit"
        if played >= self._search_rounds or position.stop:
            return None
        if self._options.is_guided:
            return Step("auction", played + 1, 1)
        temperatures = self._temperatures[played : played + self._annealing_stint]
        return Step("anneal", played + 1, len(temperatures), temperatures)

    def _is_good_enough(self, position: Position) -> bool:
        gap, bound = self._options.gap, self._bound or 0.0
        if gap is not None:
            return position.total >= bound * (1 - gap)
        earlier = (
            position.potential[-_STALLED_ROUNDS - 1] if position.rounds >= _STALLED_ROUNDS else -math.inf
        )
        return (
            position.total >= bound * (1 - _DEFAULT_GAP) or position.total - earlier < bound * _STALLED_GAIN
        )


def _temperatures(setup: Setup) -> list[float]:
    options, rewards = setup.options, setup.problem.instance.tasks.max_reward
    if options.schedule == "log":
        return log_schedule(options.beta, options.rounds or 0)
    typical_reward = float(np.median(rewards[rewards > 0])) if rewards.any() else 1.0
    return geometric_schedule(options.beta * typical_reward, options.rounds or 0)
