"""The driver's course through one solve: prices, the method's steps, the bound, and the assessment."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from cta_dist.answers.answer import Answer
from cta_dist.answers.result import Restart, Stats
from cta_dist.errors import ClusterError
from cta_dist.methods import dynamics
from cta_dist.methods.guided import open_tasks_of
from cta_dist.model.arrays import Assignment
from cta_dist.model.problem import Problem
from cta_dist.options.solve import Options
from cta_dist.pricing.tightening import rounded_down
from cta_dist.protocol.game import DistributedGame, Snapshot, TracedMoves
from cta_dist.protocol.shards import Shards
from cta_dist.runtime.engine import Deployment, Engine, LocalEngine, Watch
from cta_dist.solving.assessment import Assessment, assess
from cta_dist.solving.bounding import find_prices, prove_bound
from cta_dist.solving.restarts import Course, Restarts, best_of
from cta_dist.solving.run import Run, never

_PRICING_SHARE = 0.5  # of the time limit


def drive(run: Run, until_done: ExitStack) -> tuple[Answer, Assessment]:
    """Once there is work to lose, the first Ctrl-C only ends the search, until `until_done` closes."""
    answer, found = Answer(run.initial or Assignment.idle(len(run.instance.workers))), None
    if run.options.needs_shards:
        try:
            answer, found = _on_shards(run, run.engine, answer, until_done)
        except ClusterError:
            if not run.budget.interrupted:  # a scheduler may send its SIGTERM to the cluster too
                raise
            answer, found = _on_shards(run, LocalEngine(), answer, until_done)
    if improve := run.options.algorithm.step("improve"):  # the cluster is free again for others
        before, stats = answer.assignment, answer.stats
        improve(Problem.of(run.instance), answer, run.options, run.budget, run.progress)
        if run.tracer:
            last_round = stats.rounds + bool(stats.restarts)
            run.tracer.jump(stats.best_restart, last_round, before, answer.assignment)
    if run.budget.interrupted:
        answer.stats.stop = "interrupted"
    return answer, found or run.assess(answer.assignment)


def _on_shards(
    run: Run, engine: Engine, answer: Answer, until_done: ExitStack
) -> tuple[Answer, Assessment | None]:
    with run.deployed(engine) as deployment:
        until_done.enter_context(run.budget.catching_interrupts())
        answer, found = _play(run, deployment, answer), None
        if not run.options.algorithm.step("improve"):
            run.progress.update("result", 0, None)
            found = deployment.run(0, assess, never, answer.assignment)
            run.progress.update("result", 1, 1)
        answer.stats.traffic = deployment.traffic
    return answer, found


def _play(run: Run, deployment: Deployment, answer: Answer) -> Answer:
    method, started = run.options.algorithm, run.budget.elapsed
    find_prices(run, deployment, _PRICING_SHARE)
    if assign := method.step("assign"):
        answer = Answer(deployment.run(0, _assign, never, assign, run.options))
        if run.tracer:
            run.tracer.begin(0, 0, answer.assignment)
    elif play := method.step("play"):
        answer = _play_restarts(run, deployment, dynamics.play if run.population else play)
    prove_bound(run, deployment, answer)
    answer.stats.play_seconds = run.budget.elapsed - started
    return answer


def _play_restarts(run: Run, deployment: Deployment, play: Any) -> Answer:
    games, options = run.state.games, run.options
    course = Course(play, options, run.initial)
    if options.algorithm.is_guided and (pricing := run.state.pricings[0]).bound is not None:
        course = course._replace(prices=pricing.prices, bound=rounded_down(run.instance, pricing.bound))
    if run.tracer:
        for state in games.values():
            run.tracer.begin(state.restart, state.rounds, state.assignment)

    def keep(trace: list[TracedMoves]) -> None:
        run.trace(trace)
        run.save(urgent=False)

    Restarts(course, games, run.budget, run.progress).play(deployment, keep)
    run.save(urgent=True)
    states = [state for _, state in sorted(games.items())]
    best = _salvage(run, deployment, states) if run.budget.interrupted else best_of(states)
    assert best.assignment is not None
    stop = best.stop if best.stop and len(states) == options.restarts else "time limit"
    stats = Stats(updates=best.updates, rounds=best.rounds, stop=stop, best_restart=best.restart)
    stats.restarts = list(map(_summary, states))
    return Answer(best.assignment, stats, memories=best.memories)


def _salvage(run: Run, deployment: Deployment, states: list[Snapshot]) -> Snapshot:
    """After Ctrl-C: the best game so far, or else the start, with idle workers on what they can do.

    A study's profile is left as it was played.
    """
    if states and run.request.as_played:
        return best_of(states)
    choices = [best_of(states)] if states else []
    choices.append(Snapshot(run.options.restarts, run.initial))
    finished = []
    for state in choices:
        state, trace = deployment.run(0, _finish_at_once, never, state)
        run.trace(trace)
        finished.append(state)
    return best_of(finished)


def _assign(shards: Shards, watch: Watch, assign: Callable[..., Assignment], options: Options) -> Assignment:
    return assign(shards, options)


def _finish_at_once(shards: Shards, watch: Watch, state: Snapshot) -> tuple[Snapshot, list[TracedMoves]]:
    game = DistributedGame(shards, state)
    game.release_redundant()
    open_tasks_of(game)
    return game.snapshot(), game.trace


def _summary(state: Snapshot) -> Restart:
    stop = state.stop if state.stop and state.finished else "interrupted"
    return Restart(
        reward=state.total, updates=state.updates, rounds=state.rounds, potential=state.potential, stop=stop
    )
