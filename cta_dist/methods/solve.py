"""`solve`: from an instance and options to a result."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from typing import Any

import numpy as np

from cta_dist.errors import InputError
from cta_dist.game.population import PolicyChoice, Population
from cta_dist.game.turns import Behaviour
from cta_dist.io.results import read_result
from cta_dist.io.trace import writing_trace
from cta_dist.methods.answer import result_of
from cta_dist.methods.budget import Budget
from cta_dist.methods.checkpoint import Checkpoint
from cta_dist.methods.driver import drive
from cta_dist.methods.options import Options, check_options
from cta_dist.methods.pricing import Pricing
from cta_dist.methods.registry import METHODS
from cta_dist.methods.run import Run
from cta_dist.methods.sharding import default_shards
from cta_dist.methods.tracer import Tracer
from cta_dist.methods.warm_start import WarmStart
from cta_dist.model.compiled import announcing_compilation, is_compiling
from cta_dist.model.generate import generate
from cta_dist.model.instance import Instance
from cta_dist.model.interrupted import Interrupted
from cta_dist.model.result import Result
from cta_dist.model.reward import terms_of
from cta_dist.progress import Progress
from cta_dist.protocol.cuts import estimated_pairs
from cta_dist.protocol.engine import Engine, LocalEngine

FilePath = str | os.PathLike[str]
EngineChoice = Callable[[Options, int], Engine]  # from the settled options and about how many pairs there are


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
    if initial is not None and not settings.algorithm.step("play"):
        games = ", ".join(name for name, method in METHODS.items() if method.step("play"))
        raise InputError(f"--initial needs a method that plays a game: {games}")
    if initial is not None and not isinstance(initial, Result):
        initial = read_result(initial)
    progress = progress or Progress()
    warm = partial(_warm_up, settings.method, settings.bound, population is not None)
    if is_compiling():
        with announcing_compilation(progress):
            warm()
    result = _run(instance, settings, population, engine, warm, progress, initial, checkpoint, trace)
    if result.interrupted:
        raise Interrupted(result)
    return result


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
    workers, budget = len(instance.workers), Budget(options.time_limit, len(instance.workers))
    with ExitStack() as until_done, ExitStack() as stack:
        # On a large instance this takes as long as cutting the regions, when the other cores are idle.
        fingerprint = stack.enter_context(ThreadPoolExecutor(1)).submit(instance.fingerprint)
        store = Checkpoint(checkpoint, fingerprint.result(), progress) if checkpoint else None
        pairs = estimated_pairs(instance)
        shards = options.shards or (store and store.shards) or default_shards(instance, options, pairs)
        rounds = options.algorithm.rounds if options.rounds is None else options.rounds
        options = options.model_copy(update={"shards": shards, "rounds": rounds})
        recipe = options.model_dump() | {"policy": population.describe() if population else None}
        run = Run(instance, options, _engine_for(options, pairs, engine), budget, progress, warm_up, pairs)
        if population:
            policy_of = population.assign(workers, options.seed)
            run.behaviour = Behaviour(
                population.policies, policy_of, options.order, options.utility == "selfish"
            )
        start = WarmStart.of(instance, initial) if initial else None
        run.initial, run.checkpoint = start.assignment if start else None, store
        if options.needs_prices:
            run.state.pricings = [Pricing.starting_from(start.prices if start else np.zeros(workers))]
        if store:
            run.state = store.open(instance, recipe | {"initial": start and start.digest}, run.state)
        if trace:
            writer = stack.enter_context(writing_trace(trace, instance, recipe, progress))
            run.tracer = Tracer(writer, terms_of(instance.tasks, instance.now))
        answer, found = drive(run, until_done)
        result = result_of(instance, fingerprint.result(), answer, found, recipe)
        if run.tracer:
            run.tracer.finish(result.stats.best_restart, result.total_reward)
        if options.payout == "shapley":
            from cta_dist.model.payout import with_shapley

            result = with_shapley(result, instance, options.seed)
    stats, traffic = result.stats, result.stats.traffic
    in_actors = traffic.agent_seconds + traffic.coordinator_seconds if run.engine.has_actors else 0.0
    stats.engine = run.engine.name
    stats.solve_seconds = budget.elapsed
    stats.cpu_seconds = budget.cpu_seconds + in_actors
    return result


def _engine_for(options: Options, pairs: int, engine: Engine | EngineChoice | None) -> Engine:
    """Actors are not worth starting for one shard that plays no game and needs no prices."""
    chosen = engine(options, pairs) if callable(engine) else engine or LocalEngine()
    has_work = (
        options.bound or options.algorithm.step("play") or (options.needs_shards and options.shards != 1)
    )
    return chosen if has_work or not chosen.has_actors else LocalEngine()


@cache
def _warm_up(method: str, bound: bool, through_policies: bool) -> None:
    """Compile or load a method's kernels by a tiny solve, so that no clock or lease counts that."""
    instance = generate(tasks=17, workers=20, side=22, workload=(5, 9))
    options = Options.checked(method="guided" if METHODS[method].is_guided else method, bound=bound, rounds=1)
    population = Population() if through_policies else None
    if _run(instance, options, population, None, lambda: None, Progress()).interrupted:
        raise KeyboardInterrupt
