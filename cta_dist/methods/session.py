"""One solve on an engine: regions, prices, restarts, and the method's own part."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cta_dist.game.coalitions import seated
from cta_dist.game.population import Population
from cta_dist.game.settling import trimmed
from cta_dist.methods.answer import Answer
from cta_dist.methods.budget import Budget
from cta_dist.methods.checkpoint import Checkpoint, SolveState
from cta_dist.methods.greedy import greedy
from cta_dist.methods.pricing import Pricing, find_prices
from cta_dist.methods.restarts import Restarts, best_game
from cta_dist.methods.tracer import Tracer
from cta_dist.methods.warm_start import WarmStart
from cta_dist.model.options import GAME_METHODS, Options
from cta_dist.model.problem import Problem
from cta_dist.model.result import Restart, Stats
from cta_dist.protocol.post import Office
from cta_dist.protocol.regions import Regions
from cta_dist.protocol.rules import Rules
from cta_dist.protocol.schedule import Schedule
from cta_dist.protocol.setup import Setup
from cta_dist.protocol.team import Team, check_room


@dataclass
class Session:
    problem: Problem
    options: Options  # with `shards` and `rounds` settled
    population: Population | None
    office: Office
    budget: Budget
    initial: WarmStart | None
    checkpoint: Checkpoint | None
    tracer: Tracer | None
    _play_seconds: float = 0.0

    def run(self) -> Answer:
        plays = self.options.method in GAME_METHODS
        answer = None if plays else self._solve_centrally()
        state = self._use_team(plays) if plays or self.options.bound else SolveState()
        answer = answer or self._best_of(state)
        answer.stats.play_seconds = self._play_seconds
        if state.pricing and state.pricing.bound is not None:
            answer.prices, answer.price_bound = state.pricing.prices, state.pricing.bound
        if self.options.method == "exact" and not self.budget.interrupted:
            self._close_the_gap(answer)
        if self.budget.interrupted:
            answer.stats.stop = "interrupted"
        return answer

    def _use_team(self, plays: bool) -> SolveState:
        problem, options, checkpoint = self.problem, self.options, self.checkpoint
        prices = self.initial.prices.copy() if self.initial else np.zeros(problem.board.worker_count)
        state = SolveState(Pricing.starting_from(prices) if options.needs_prices else None)
        state = checkpoint.open(state) if checkpoint else state
        regions = Regions.cut(problem, options.shards or 1)
        self.office.traffic.border_workers = int(regions.on_border.sum())
        rules = Rules(
            options.seed, problem.instance.tolerance, options.token != "off", self.tracer is not None
        )
        paused_at = self.budget.elapsed
        with self.office.engine.running():
            self.budget.forgive(self.budget.elapsed - paused_at)
            check_room(regions, options.agents_per_actor, self.office.engine)
            setup = Setup(problem, options, Schedule(problem, regions, options), rules, self.population)
            self._work(Team(setup, self.office), state, plays)
            paused_at = self.budget.elapsed
        self.budget.forgive(self.budget.elapsed - paused_at)
        return state

    def _work(self, team: Team, state: SolveState, plays: bool) -> None:
        def save(urgent: bool = False) -> None:
            if self.checkpoint:
                self.checkpoint.save(state, urgent)

        # The team is let go first: that ends the calls on which the threads wait, should one of them fail.
        with (
            ThreadPoolExecutor(team.games_at_once) as threads,
            team.at_work(),
            self.budget.catching_interrupts(),
        ):
            self.budget.forgive(team.startup_seconds)
            started = self.budget.elapsed
            if state.pricing and state.pricing.bound is None:
                find_prices(team, state.pricing, self.budget, save)
                save(urgent=True)
            if plays:
                restarts = Restarts(team, state, self.budget, self.checkpoint, self.tracer)
                restarts.play_all(threads, self.initial.task_of if self.initial else None)
            self._play_seconds = self.budget.elapsed - started

    def _solve_centrally(self) -> Answer:
        if self.options.method == "ota":
            from cta_dist.methods.ota import ota

            answer = ota(self.problem, self.options)
        else:
            answer = Answer(greedy(self.problem, self.options.alpha, self.options.eta))
        if self.tracer:
            self.tracer.jump(0, 0, None, answer.task_of)
        return answer

    def _best_of(self, state: SolveState) -> Answer:
        games = dict(sorted(state.games.items()))
        restarts = [
            Restart(reward=p.total, updates=p.updates, rounds=p.rounds, potential=p.potential, stop=stop)
            for p in games.values()
            for stop in [p.stop if p.stop and not p.step else "interrupted"]
        ]
        if self.budget.interrupted:
            return self._salvage(state, restarts)
        best = best_game(games)
        position = games[best]
        assert position.task_of is not None and position.stop is not None
        stop = "time limit" if len(games) < self.options.restarts else position.stop
        stats = Stats(updates=position.updates, rounds=position.rounds, stop=stop, best_restart=best)
        stats.restarts = restarts
        return Answer(position.task_of, stats)

    def _salvage(self, state: SolveState, restarts: list[Restart]) -> Answer:
        """After Ctrl-C: the best of the games so far, the warm start, and what a greedy pass gives."""
        board, spare = self.problem.board, self.options.restarts
        choices = {game: p.task_of for game, p in sorted(state.games.items()) if p.task_of is not None}
        choices[spare] = greedy(self.problem, alpha=0.0, eta=0.0)
        if self.initial:
            choices[spare + 1] = self.initial.task_of
        best = max(choices, key=lambda game: seated(board, choices[game]).reward.sum())
        position = state.games.get(best)
        updates, rounds = (position.updates, position.rounds) if position else (0, 0)
        task_of = trimmed(board, choices[best], self.problem.instance.tolerance)
        if self.tracer:
            self.tracer.jump(best, rounds, position.task_of if position else None, task_of)
        return Answer(task_of, Stats(updates=updates, rounds=rounds, best_restart=best, restarts=restarts))

    def _close_the_gap(self, answer: Answer) -> None:
        from cta_dist.methods.exact import close_the_gap
        from cta_dist.methods.highs import Highs

        before = answer.task_of
        with self.budget.catching_interrupts(), closing(Highs(lambda: self.budget.interrupted)) as highs:
            close_the_gap(
                self.problem, answer, highs, self.options.gap or 0.0, self.budget, self.office.progress
            )
        if self.tracer:
            self.tracer.jump(answer.stats.best_restart, answer.stats.rounds + 1, before, answer.task_of)
