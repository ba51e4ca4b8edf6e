"""`solve`: from an instance and options to a result."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from typing import Unpack

import numpy as np

from cta_dist.agents.population import PolicyChoice
from cta_dist.agents.strategic import Game
from cta_dist.answers.result import Interrupted, Result
from cta_dist.arguments import check_engine, check_path, checked_progress
from cta_dist.errors import InputError
from cta_dist.io.trace import writing_trace
from cta_dist.kernels.compiled import load_kernels
from cta_dist.model.arrays import Assignment
from cta_dist.model.generate import generate
from cta_dist.model.instance import Instance
from cta_dist.model.reward import terms_of
from cta_dist.model.validity import check_instance
from cta_dist.options.keywords import SolveOptions
from cta_dist.options.methods import METHODS, OWN
from cta_dist.options.solve import Options
from cta_dist.pricing.descent import Pricing
from cta_dist.progress import Progress
from cta_dist.protocol.cuts import estimated_pairs
from cta_dist.runtime.budget import Budget
from cta_dist.runtime.engine import Engine, LocalEngine
from cta_dist.solving.assessment import result_of
from cta_dist.solving.checkpoint import Checkpoint
from cta_dist.solving.driver import drive
from cta_dist.solving.payouts import with_payouts
from cta_dist.solving.request import Request, check_options
from cta_dist.solving.run import Run
from cta_dist.solving.sharding import default_shards
from cta_dist.solving.tracer import Tracer
from cta_dist.solving.warm_start import Initial, WarmStart
from cta_dist.user_code.digest import digest_of, whole_digest_of
from cta_dist.user_code.state import StateChanged
from cta_dist.verification.given_profile import Profile

FilePath = str | os.PathLike[str]
MethodChoice = str | Callable[[Game], Profile]
EngineChoice = Callable[[Options, int], Engine]  # from the settled options and about how many pairs there are


def solve(
    instance: Instance,
    method: MethodChoice | None = None,
    *,
    engine: Engine | EngineChoice | None = None,
    policy: PolicyChoice | None = None,
    initial: Initial | None = None,
    checkpoint: FilePath | None = None,
    trace: FilePath | None = None,
    progress: Progress | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Assign coalitions of workers to the tasks of `instance`.

    Parameters
    ----------
    instance
        From `read` or `generate`.
    method
        `guided` (the default), `greedy`, `br`, `br-sa`, `exact`, `ota`, or a function from a `Game` to
        `{worker: task}`. With a `policy` or other dynamics the default is `br`.
    engine
        `LocalEngine()` (the default) or `cta_actors.RayEngine()`. Both give the same answer.
    policy
        How workers choose: a name such as "logit:0.5" or "mgm", a function of a `Turn`, or a mapping of
        those to their shares.
    initial
        What to play on from: a `Result`, a profile `{worker: task}`, or the file of either.
    checkpoint
        A folder in which progress is saved, so that the same call resumes.
    trace
        A file that gets every move, for `read_trace`.
    progress
        Is told how far the work has come.
    **options
        The flags of `cta solve`, such as `seed`, `shards`, `restarts`, `time_limit`, `start`, `sight`,
        `loss`, `utility` and `payout`. docs/reference.md lists them.

    Returns
    -------
    Result
        The best restart's assignment, and what is known about it.

    Raises
    ------
    InputError, ClusterError
        With the cause and the cure.
    Interrupted
        After Ctrl-C. It holds the best result so far.

    Examples
    --------
    >>> from cta_dist import generate
    >>> town = generate(tasks=3, workers=6, side=3)
    >>> solve(town).optimal
    True
    >>> solve(town, policy="dsa:0.5", sight=2, loss=0.1).stats.agent_messages > 0
    True
    """
    check_instance(instance)
    if isinstance(engine, type) or not callable(engine):
        check_engine(engine)
    check_path("checkpoint", checkpoint, optional=True)
    check_path("trace", trace, optional=True)
    request = check_options(method, policy, options)
    _check_sight(instance, request.options)
    if initial is not None and not request.options.has_start:
        games = ", ".join(name for name, method in METHODS.items() if method.step("play"))
        raise InputError(f"--initial needs a method that plays a game: {games}")
    start = None if initial is None else WarmStart.of(instance, initial)
    if start and request.options.algorithm.is_guided:
        start = start.trimmed(instance)
    return carry_out(instance, request, engine, checked_progress(progress), start, checkpoint, trace)


def _check_sight(instance: Instance, options: Options) -> None:
    workers = instance.workers
    if options.sight is None or options.sight == sys.float_info.max or instance.travel_times is None:
        return
    if len(workers) > 1 and not (np.ptp(workers.x) or np.ptp(workers.y)):
        raise InputError("--sight is a distance between workers, but these have travel times and no places")


def carry_out(
    instance: Instance,
    request: Request,
    engine: Engine | EngineChoice | None,
    progress: Progress,
    initial: WarmStart | Assignment | None = None,
    checkpoint: FilePath | None = None,
    trace: FilePath | None = None,
) -> Result:
    """With all checked. `initial` is a warm start, or the profile that `evaluate` was given."""
    options = request.options
    policy = "logit" if request.compiled_policy else "better" if request.population else None
    utility = "marginal" if "utility" in request.functions else options.utility
    method = "br" if options.algorithm.as_played else options.method
    warm = partial(_warm_up, method, options.bound, options.share, policy, utility, request.has_network)
    load_kernels(warm, progress)
    try:
        result = _run(instance, request, engine, warm, progress, initial, checkpoint, trace)
    except StateChanged as change:  # each actor would have a state of its own
        result = _run(instance, request, LocalEngine(), warm, progress, initial, checkpoint, trace)
        result.warnings.append(str(change))
    if result.interrupted:
        raise Interrupted(result)
    return result


def _run(
    instance: Instance,
    request: Request,
    engine: Engine | EngineChoice | None,
    warm_up: Callable[[], None],
    progress: Progress,
    initial: WarmStart | Assignment | None = None,
    checkpoint: FilePath | None = None,
    trace: FilePath | None = None,
) -> Result:
    options = request.options
    workers = len(instance.workers)
    budget = Budget(options.time_limit, workers)
    start = initial if isinstance(initial, WarmStart) else None
    with budget, ExitStack() as stack:
        # On a large instance this takes as long as cutting the regions, when the other cores are idle.
        fingerprint = stack.enter_context(ThreadPoolExecutor(1)).submit(instance.fingerprint)
        store = (
            Checkpoint(checkpoint, fingerprint.result(), progress, request.own_code) if checkpoint else None
        )
        pairs = estimated_pairs(instance)
        shards = 1 if options.algorithm is OWN else options.shards
        shards = shards or (store and store.shards) or default_shards(instance, options, pairs)
        rounds = options.algorithm.rounds if options.rounds is None else options.rounds
        options = options.model_copy(update={"shards": shards, "rounds": rounds})
        if start and options.algorithm.starts_at_random and not options.start:
            options = options.model_copy(update={"start": (store and store.start) or "idle"})
        run = Run(instance, options, _engine_for(options, pairs, engine), budget, progress, warm_up, pairs)
        run.population = request.population
        run.functions = request.functions
        stored = run.request.stored()
        run.initial = initial.assignment if isinstance(initial, WarmStart) else initial
        run.checkpoint = store
        run.state.games.keep = max(1, options.keep)
        if options.needs_prices:
            run.state.pricings = [Pricing.starting_from(start.prices if start else np.zeros(workers))]
        if store:
            code = {"code": digest_of(*request.functions.values())} if request.functions else {}
            code |= {"all code": whole_digest_of(*request.own_code)} if request.own_code else {}
            run.state = store.open(instance, stored | code | {"initial": start and start.digest}, run.state)
        if trace:
            writer = stack.enter_context(writing_trace(trace, instance, stored, progress))
            run.tracer = Tracer(writer, terms_of(instance.tasks, instance.now), options.share)
        answer, found = drive(run)
        result = result_of(instance, fingerprint.result(), answer, found, stored)
        result.warnings += start.warnings if start else ()
        result.warnings += store.warnings if store else []
        if run.tracer:
            run.tracer.finish(result.stats.best_restart, result.total_reward)
        result = with_payouts(result, instance, request.payout, options.seed)
        if options.keep:
            others = (result_of(instance, fingerprint.result(), *other, stored) for other in run.others)
            others = (with_payouts(other, instance, request.payout, options.seed) for other in others)
            result.top = _distinct_equilibria([_without_proof(result), *others])[: options.keep]
    stats = result.stats
    traffic = stats.traffic
    in_actors = traffic.agent_seconds + traffic.coordinator_seconds if run.engine.has_actors else 0.0
    stats.engine = run.engine.name
    stats.solve_seconds = budget.elapsed
    stats.cpu_seconds = budget.cpu_seconds + in_actors
    return result


def _without_proof(result: Result) -> Result:
    """As the other equilibria that are kept are."""
    stats = result.stats.model_copy(update={"restarts": [], "met_after": []})
    unproven = dict.fromkeys(("upper_bound", "gap", "price_bound"))
    if result.options["payout"] != "market":
        unproven["prices"] = None
    return result.model_copy(update=unproven | {"optimal": False, "stats": stats})


def _distinct_equilibria(results: list[Result]) -> list[Result]:
    distinct: dict[frozenset[tuple[str, str]], Result] = {}
    for result in results:
        if result.equilibrium:
            distinct.setdefault(frozenset(result.profile.items()), result)
    return list(distinct.values())


def _engine_for(options: Options, pairs: int, engine: Engine | EngineChoice | None) -> Engine:
    """Actors are not worth starting for one shard that plays no game and needs no prices."""
    chosen = engine(options, pairs) if callable(engine) else engine or LocalEngine()
    has_work = (
        options.bound or options.algorithm.step("play") or (options.needs_shards and options.shards != 1)
    )
    return chosen if has_work or not chosen.has_actors else LocalEngine()


@cache
def _warm_up(
    method: str, bound: bool, share: bool, policy: str | None, utility: str, has_network: bool
) -> None:
    """Compile or load a method's kernels by a tiny solve, so that no clock or lease counts that."""
    instance = generate(tasks=17, workers=20, side=22, workload=(5, 9))
    options = {"bound": bound, "rounds": 1, "max_rounds": 2, "utility": utility}
    options |= {"share": True, "restarts": 2} if share else {}
    options |= {"loss": 0.5, "order": "random"} if has_network else {}
    method = "br" if has_network else method
    request = check_options("guided" if METHODS[method].is_guided else method, policy, options)
    if _run(instance, request, None, lambda: None, Progress()).interrupted:
        raise KeyboardInterrupt
