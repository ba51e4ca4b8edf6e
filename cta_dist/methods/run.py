"""The driver's part of one solve: it cuts the regions, starts the jobs, and gathers what they find."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cta_dist.errors import ClusterError
from cta_dist.game.turns import Behaviour
from cta_dist.methods import dynamics
from cta_dist.methods.answer import Answer, Assessment, assess
from cta_dist.methods.budget import Budget
from cta_dist.methods.checkpoint import Checkpoint, SolveState
from cta_dist.methods.guided import is_near, open_tasks_of
from cta_dist.methods.options import Options
from cta_dist.methods.pricing import descend
from cta_dist.methods.restarts import Course, Restarts, best_of
from cta_dist.methods.sharding import check_memory, regions_for, split_regions
from cta_dist.methods.tightening import rounded_down, solve_small_parts
from cta_dist.methods.tracer import Tracer
from cta_dist.model.arrays import Assignment
from cta_dist.model.instance import SMALL_INSTANCE_PAIRS, Instance
from cta_dist.model.pairs import assignment_of
from cta_dist.model.problem import Problem
from cta_dist.model.result import Restart, Stats
from cta_dist.progress import Progress
from cta_dist.protocol.engine import Deployment, Engine, LocalEngine, Watch, Workload
from cta_dist.protocol.game import Game, Snapshot, TracedMoves
from cta_dist.protocol.shard import Settings
from cta_dist.protocol.shards import Shards

_PRICING_SHARE = 0.5  # of the time limit


@dataclass
class Run:
    instance: Instance
    options: Options  # with `shards` and `rounds` settled
    engine: Engine = field(default_factory=LocalEngine)
    budget: Budget = field(default_factory=Budget)
    progress: Progress = field(default_factory=Progress)
    warm_up: Callable[[], Any] = bool
    pairs: int = 0  # an estimate, if one was made
    behaviour: Behaviour | None = None
    initial: Assignment | None = None
    state: SolveState = field(default_factory=SolveState)
    checkpoint: Checkpoint | None = None
    tracer: Tracer | None = None

    def solve(self, until_done: ExitStack) -> tuple[Answer, Assessment]:
        """Once there is work to lose, the first Ctrl-C only ends the search, until `until_done` closes."""
        answer, found = Answer(Assignment.idle(len(self.instance.workers))), None
        if self.options.needs_shards:
            try:
                answer, found = self._on_shards(self.engine, answer, until_done)
            except ClusterError:
                if not self.budget.interrupted:  # a scheduler may send its SIGTERM to the cluster too
                    raise
                answer, found = self._on_shards(LocalEngine(), answer, until_done)
        if improve := self.options.algorithm.step("improve"):  # the cluster is free again for others
            before, stats = answer.assignment, answer.stats
            improve(Problem.of(self.instance), answer, self.options, self.budget, self.progress)
            if self.tracer:
                last_round = stats.rounds + bool(stats.restarts)
                self.tracer.jump(stats.best_restart, last_round, before, answer.assignment)
        if self.budget.interrupted:
            answer.stats.stop = "interrupted"
        return answer, found or self.assess(answer.assignment)

    def assess(self, assignment: Assignment) -> Assessment:
        with self.deployed(LocalEngine() if self.engine.has_actors else self.engine) as deployment:
            return deployment.run(0, assess, _never, assignment)

    @contextmanager
    def deployed(self, engine: Engine) -> Iterator[Deployment]:
        instance, options, method = self.instance, self.options, self.options.algorithm
        settings = Settings(
            len(instance.workers),
            options.seed,
            instance.tolerance,
            one_token=options.token == "global",
            moves_coalitions=method.is_guided,
            tracing=self.tracer is not None,
            behaviour=self.behaviour,
        )
        regions, restarts = regions_for(instance, options), options.restarts if method.step("play") else 1
        with ExitStack() as stack:
            with self.budget.paused():
                stack.enter_context(engine.running())
                check_memory(self.pairs, memory := engine.memory())
                if options.agents_per_actor and engine.has_actors:
                    regions = split_regions(instance, regions, options.agents_per_actor, memory)
                workload = Workload(instance, regions, settings, restarts, self.warm_up, self.progress)
                deployment = stack.enter_context(engine.deploy(workload))
            self.progress.update("pairs", 0, None)
            deployment.load()
            self.progress.update("pairs", 1, 1)
            yield deployment
            with self.budget.paused():
                stack.close()

    def _on_shards(
        self, engine: Engine, answer: Answer, until_done: ExitStack
    ) -> tuple[Answer, Assessment | None]:
        with self.deployed(engine) as deployment:
            until_done.enter_context(self.budget.catching_interrupts())
            answer, found = self._play(deployment, answer), None
            if not self.options.algorithm.step("improve"):
                self.progress.update("result", 0, None)
                found = deployment.run(0, assess, _never, answer.assignment)
                self.progress.update("result", 1, 1)
            answer.stats.traffic = deployment.traffic
        return answer, found

    def _play(self, deployment: Deployment, answer: Answer) -> Answer:
        method, started = self.options.algorithm, self.budget.elapsed
        self._find_prices(deployment, _PRICING_SHARE)
        if assign := method.step("assign"):
            answer = Answer(deployment.run(0, _assign, _never, assign, self.options))
            if self.tracer:
                self.tracer.begin(0, 0, answer.assignment)
        elif play := method.step("play"):
            answer = self._play_restarts(deployment, dynamics.play if self.behaviour else play)
            if self._leaves_a_gap():
                self.state.pricings.append(self.state.pricings[0].second_descent())
                self._find_prices(deployment, 1.0)
        if proofs := [pricing for pricing in self.state.pricings if pricing.bound is not None]:
            best = min(proofs, key=lambda pricing: pricing.bound or 0.0)
            answer.prices, answer.price_bound = best.prices, best.bound
            if method.is_guided and not self.budget.interrupted:
                self._tighten(deployment, answer)
        answer.stats.play_seconds = self.budget.elapsed - started
        return answer

    def _tighten(self, deployment: Deployment, answer: Answer) -> None:
        before, fall, stats = answer.assignment, 0.0, answer.stats
        is_small = self.options.shards == 1 and self.pairs < 2 * SMALL_INSTANCE_PAIRS
        if is_small and self.options.rounds and self.budget.seconds_left > 0:
            task_of, fall = deployment.run(0, solve_small_parts, _never, before.task_of, answer.prices)
            if not np.array_equal(task_of, before.task_of):
                answer.assignment = assignment_of(self.instance, task_of)
                if self.tracer:
                    self.tracer.jump(stats.best_restart, stats.rounds + 1, before, answer.assignment)
        answer.solver_bound = rounded_down(self.instance, (answer.price_bound or 0.0) - fall)

    def _leaves_a_gap(self) -> bool:
        """Whether better prices are worth their time. They serve the bound only: the games are over."""
        options, pricings, budget = self.options, self.state.pricings, self.budget
        if (
            len(pricings) != 1
            or not options.algorithm.is_guided
            or budget.interrupted
            or budget.seconds_left <= 0
        ):
            return False
        bound = rounded_down(self.instance, pricings[0].bound or 0.0)
        return not is_near(
            best_of(list(self.state.games.values())), bound, self.instance.tasks.max_reward, options
        )

    def _find_prices(self, deployment: Deployment, share_of_time: float) -> None:
        pricings, budget = self.state.pricings, self.budget
        started, allowed = budget.elapsed, budget.seconds_left * share_of_time

        def watch(share: float) -> bool:
            self.progress.update("prices", share, 1)
            return budget.interrupted

        while pricings and pricings[-1].bound is None and not budget.interrupted:
            times = budget.elapsed - started, allowed, budget.seconds_per_job
            pricings[-1] = deployment.run(0, descend, watch, pricings[-1], *times)
            self._save(urgent=pricings[-1].bound is not None or budget.interrupted)

    def _play_restarts(self, deployment: Deployment, play: Any) -> Answer:
        games, options = self.state.games, self.options
        course = Course(play, options, self.initial)
        if options.algorithm.is_guided and (pricing := self.state.pricings[0]).bound is not None:
            course = course._replace(prices=pricing.prices, bound=rounded_down(self.instance, pricing.bound))
        if self.tracer:
            for state in games.values():
                self.tracer.begin(state.restart, state.rounds, state.assignment)

        def keep(trace: list[TracedMoves]) -> None:
            self._trace(trace)
            self._save(urgent=False)

        Restarts(course, games, self.budget, self.progress).play(deployment, keep)
        self._save(urgent=True)
        states = [state for _, state in sorted(games.items())]
        best = self._salvage(deployment, states) if self.budget.interrupted else best_of(states)
        assert best.assignment is not None
        stop = best.stop if best.stop and len(states) == options.restarts else "time limit"
        stats = Stats(updates=best.updates, rounds=best.rounds, stop=stop, best_restart=best.restart)
        stats.restarts = list(map(_summary, states))
        return Answer(best.assignment, stats)

    def _salvage(self, deployment: Deployment, states: list[Snapshot]) -> Snapshot:
        """After Ctrl-C: the best game so far, or else the start, with idle workers on what they can do."""
        choices = [best_of(states)] if states else []
        choices.append(Snapshot(self.options.restarts, self.initial))
        finished = []
        for state in choices:
            state, trace = deployment.run(0, _finish_at_once, _never, state)
            self._trace(trace)
            finished.append(state)
        return best_of(finished)

    def _trace(self, trace: list[TracedMoves]) -> None:
        if self.tracer:
            for moves in trace:
                self.tracer.begin(moves.restart, 0, self.initial)
                self.tracer.record(moves)

    def _save(self, urgent: bool) -> None:
        if self.checkpoint:
            self.checkpoint.save(self.state, urgent)


def _assign(shards: Shards, watch: Watch, assign: Callable[..., Assignment], options: Options) -> Assignment:
    return assign(shards, options)


def _finish_at_once(shards: Shards, watch: Watch, state: Snapshot) -> tuple[Snapshot, list[TracedMoves]]:
    game = Game(shards, state)
    game.release_redundant()
    open_tasks_of(game)
    return game.snapshot(), game.trace


def _summary(state: Snapshot) -> Restart:
    stop = state.stop if state.stop and state.finished else "interrupted"
    return Restart(
        reward=state.total, updates=state.updates, rounds=state.rounds, potential=state.potential, stop=stop
    )


def _never(share: float) -> bool:
    return False
