"""Playing the restarts of one solve, at once where the engine allows, and keeping the best."""

import threading
from concurrent.futures import Executor, as_completed
from dataclasses import replace

from cta_dist.methods.budget import Budget
from cta_dist.methods.checkpoint import Checkpoint, SolveState
from cta_dist.methods.free_play import FreePlan
from cta_dist.methods.plans import ConvergentPlan
from cta_dist.methods.tracer import Tracer
from cta_dist.model.arrays import Ints
from cta_dist.protocol.match import Match
from cta_dist.protocol.messages import Receipt
from cta_dist.protocol.position import Position
from cta_dist.protocol.team import Team


class Restarts:
    def __init__(
        self,
        team: Team,
        state: SolveState,
        budget: Budget,
        checkpoint: Checkpoint | None,
        tracer: Tracer | None,
    ) -> None:
        self._team, self._state, self._budget = team, state, budget
        self._checkpoint, self._tracer = checkpoint, tracer
        setup, bound = team.setup, state.pricing.bound if state.pricing else None
        self._plan = FreePlan(setup, budget) if setup.population else ConvergentPlan(setup, budget, bound)
        self._prices = state.pricing.prices if state.pricing and setup.options.is_guided else None
        self._lock = threading.Lock()
        self._share_done: dict[int, float] = {}

    def play_all(self, threads: Executor, initial: Ints | None) -> None:
        games = range(self._team.setup.options.restarts)
        if self._team.games_at_once == 1:
            for game in games:
                self._play(game, initial)
        else:
            for future in as_completed([threads.submit(self._play, game, initial) for game in games]):
                future.result()

    def _play(self, game: int, initial: Ints | None) -> None:
        start = self._state.games.get(game)
        is_over = self._budget.interrupted or self._team.office.closed
        if start is None and (is_over or (game and self._budget.seconds_left <= 0)):
            return
        start = start or Position(self._plan.first_step(), initial)
        if self._tracer and start.task_of is not None:
            self._tracer.jump(game, start.rounds, None, start.task_of)
        if start.step:
            Match(self._team, game, self._plan, self._prices, self).play(start)
        self._report(game, 1.0)

    def keep(self, game: int, snapshot: Position) -> None:
        with self._lock:
            games = self._state.games
            games[game] = snapshot
            if snapshot.step is None:  # of the finished, only the best needs its assignment
                best = best_game({number: p for number, p in games.items() if p.step is None})
                for number, position in games.items():
                    if position.step is None and position.task_of is not None and number != best:
                        games[number] = replace(position, task_of=None)
            if self._checkpoint:
                self._checkpoint.save(self._state, urgent=snapshot.step is None or self._budget.interrupted)

    def record(self, game: int, serial: int, receipts: list[Receipt]) -> None:
        if self._tracer:
            self._tracer.record(game, serial, receipts, self._team.setup.schedule.groups)

    def should_halt(self, game: int, position: Position) -> bool:
        setup = self._team.setup
        rounds = (setup.options.rounds or 0) + (setup.options.max_rounds if setup.population else 5)
        self._report(game, min(position.rounds / rounds, 0.99))
        return self._budget.interrupted or self._team.office.closed

    def _report(self, game: int, share: float) -> None:
        with self._lock:
            self._share_done[game] = share
            done = sum(self._share_done.values())
        self._team.office.progress.update("restarts", done, self._team.setup.options.restarts)


def best_game(games: dict[int, Position]) -> int:
    """The highest total; of equals, the lowest index."""
    return max(sorted(games), key=lambda game: games[game].total)
