"""`solve`: from an instance and options to a result."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import Any

from cta_dist.errors import InputError
from cta_dist.game.population import PolicyChoice, Population
from cta_dist.io.results import read_result
from cta_dist.io.trace import writing_trace
from cta_dist.methods.answer import result_of
from cta_dist.methods.budget import Budget
from cta_dist.methods.checkpoint import Checkpoint
from cta_dist.methods.plans import default_rounds
from cta_dist.methods.sample import sample_instance
from cta_dist.methods.session import Session
from cta_dist.methods.tracer import Tracer
from cta_dist.methods.warm_start import WarmStart
from cta_dist.model.compiled import announcing_compilation
from cta_dist.model.instance import Instance
from cta_dist.model.interrupted import Interrupted
from cta_dist.model.options import DYNAMICS_OPTIONS, GAME_METHODS, Options
from cta_dist.model.problem import Problem
from cta_dist.model.result import Result
from cta_dist.progress import Progress
from cta_dist.protocol.engine import Engine, LocalEngine
from cta_dist.protocol.post import Office
from cta_dist.protocol.regions import default_shards

FilePath = str | os.PathLike[str]
EngineChoice = Callable[[Options, int], Engine]  # from the settled options and the number of pairs


def solve(
    instance: Instance,
    method: str | None = None,
    *,
    engine: Engine | EngineChoice | None = None,
    policy: PolicyChoice | None = None,
    initial: Result | FilePath | None = None,
    checkpoint: FilePath | None = None,
    trace: FilePath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Assign coalitions of workers to the tasks of `instance`.

    `method` is `guided` (the default), `greedy`, `br`, `br-sa`, `exact` or `ota`; with a `policy` or other
    dynamics the default is `br`. `engine` is `LocalEngine()` (the default) or `cta_actors.RayEngine()`.
    `options` are the flags of `cta solve`, such as `seed`, `shards`, `restarts` and `time_limit`.

    Raises `InputError`, `ClusterError`, and after Ctrl-C `Interrupted`, which holds the best result so far.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, from read() or generate(), not {type(instance).__name__}")
    if isinstance(engine, str):
        raise InputError(f"engine={engine!r}: pass LocalEngine() or cta_actors.RayEngine()")
    settings, population = check_options(method, policy, options)
    if initial is not None and settings.method not in GAME_METHODS:
        raise InputError(f"--initial needs a method that plays a game: {', '.join(GAME_METHODS)}")
    if initial is not None and not isinstance(initial, Result):
        initial = read_result(initial)
    progress = progress or Progress()
    warm = partial(_warm_up, settings.method, settings.bound, population is not None)
    with announcing_compilation(progress):
        warm()
    result = _run(instance, settings, population, engine, warm, progress, initial, checkpoint, trace)
    if result.interrupted:
        raise Interrupted(result)
    return result


def check_options(
    method: str | None, policy: PolicyChoice | None, options: dict[str, Any]
) -> tuple[Options, Population | None]:
    """The checked options, and the population if agents choose through policies."""
    population = Population.of(policy)
    dynamics = Options.checked(
        method="br", **{name: options[name] for name in DYNAMICS_OPTIONS if name in options}
    )
    is_free = dynamics.changes_dynamics or not population.is_default
    settings = Options.checked(method=method or ("br" if is_free or policy else "guided"), **options)
    if is_free and settings.method not in ("br", "br-sa"):
        raise InputError("--policy needs --method br or br-sa")
    return settings, population if is_free else None


def _run(
    instance: Instance,
    options: Options,
    population: Population | None,
    engine: Engine | EngineChoice | None,
    warm_up: Callable[[], None],
    progress: Progress,
    initial: Result | None = None,
    checkpoint: FilePath | None = None,
    trace: FilePath | None = None,
) -> Result:
    budget, cpu_started = Budget(options.time_limit), time.process_time()
    progress.update("pairs", 0, None)
    problem = Problem.of(instance)
    progress.update("pairs", 1, 1)
    rounds = default_rounds(options) if options.rounds is None else options.rounds
    options = options.model_copy(
        update={"shards": options.shards or default_shards(problem), "rounds": rounds}
    )
    recipe = options.model_dump() | {"policy": population.describe() if population else None}
    start = WarmStart.of(problem, initial) if initial else None
    identity = recipe | {"initial": start and start.digest}
    store = Checkpoint(checkpoint, problem, identity, progress) if checkpoint else None
    chosen = engine(options, len(problem.board.candidate)) if callable(engine) else engine or LocalEngine()
    if options.method not in GAME_METHODS and not options.bound:
        chosen = LocalEngine()
    office = Office(chosen, warm_up, progress)
    with ExitStack() as stack:
        tracer = (
            Tracer(stack.enter_context(writing_trace(trace, instance, recipe, progress)), problem)
            if trace
            else None
        )
        answer = Session(problem, options, population, office, budget, start, store, tracer).run()
        result = result_of(problem, answer, recipe)
        if tracer:
            tracer.finish(result.stats.best_restart, result.total_reward)
    if options.payout == "shapley":
        from cta_dist.model.payout import with_shapley

        result = with_shapley(result, instance, options.seed)
    stats, traffic = result.stats, office.traffic
    stats.engine, stats.traffic, stats.solve_seconds = chosen.name, traffic, budget.elapsed
    remote_seconds = (
        0.0 if isinstance(chosen, LocalEngine) else traffic.agent_seconds + traffic.coordinator_seconds
    )
    stats.cpu_seconds = time.process_time() - cpu_started + remote_seconds
    return result


@cache
def _warm_up(method: str, bound: bool, through_policies: bool) -> None:
    """Compile or load a method's kernels by a tiny solve, so that no clock or lease counts that."""
    options = Options.checked(
        method="guided" if method == "exact" else method, bound=bound, shards=2, rounds=1
    )
    population = Population() if through_policies else None
    if _run(sample_instance(), options, population, None, lambda: None, Progress()).interrupted:
        raise KeyboardInterrupt
