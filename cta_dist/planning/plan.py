"""`plan`: from an instance and options to a day's plan."""

import os
from collections.abc import Collection
from contextlib import ExitStack
from functools import cache, reduce
from typing import Any

import numpy as np

from cta_dist.answers.plan import Plan, PlanInterrupted, PlanSource, PlanStats
from cta_dist.answers.result_entries import REASONS
from cta_dist.answers.result_lists import rows_of
from cta_dist.answers.warnings import warnings_about_answer
from cta_dist.arguments import check_engine, check_path, checked_progress
from cta_dist.errors import InputError, VerificationError
from cta_dist.io.results import read_plan
from cta_dist.kernels.compiled import load_kernels
from cta_dist.model.generate import generate
from cta_dist.model.instance import Instance
from cta_dist.model.validity import check_instance
from cta_dist.planning.checkpoint import PlanCheckpoint
from cta_dist.planning.driver import DayWork, Driver
from cta_dist.planning.effort import Limits
from cta_dist.planning.enumeration import enumerated
from cta_dist.planning.open_day import OpenDay, open_day
from cta_dist.planning.options import PlanOptions, default_steps
from cta_dist.planning.replanning import Carried
from cta_dist.planning.restart import Course, Snapshot
from cta_dist.planning.road_times import warnings_about_roads
from cta_dist.planning.timetable import Schedule
from cta_dist.progress import Progress
from cta_dist.runtime.budget import Budget
from cta_dist.runtime.cores import usable_cores
from cta_dist.runtime.engine import Engine, LocalEngine
from cta_dist.verification.plans import verify_plan

FilePath = str | os.PathLike[str]


def plan(
    instance: Instance,
    *,
    return_home: bool = False,
    time_limit: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    restarts: int | None = None,
    shards: int | None = None,
    initial: Plan | FilePath | None = None,
    pin: Collection[str] = (),
    cancel: Collection[str] = (),
    absent: Collection[str] = (),
    engine: Engine | None = None,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan routes on which each worker does several tasks, and crews meet.

    The search takes `time_limit` seconds, or else a number of `steps`, and then a seed gives one plan.
    With `initial`, what has begun by `instance.now` stays, as do the tasks in `pin`, and the rest is the
    start. `cancel` and `absent` name tasks and workers to leave out.

    Raises `InputError`, `ClusterError`, and after Ctrl-C `PlanInterrupted`, which holds the best plan so far.
    """
    check_instance(instance)
    check_engine(engine)
    check_path("checkpoint", checkpoint, optional=True)
    if hasattr(instance.workers, "capacity"):
        raise InputError("a plan does not limit a worker's tasks; read the file without capacity=True")
    given = {"seed": seed, "steps": steps, "time_limit": time_limit, "restarts": restarts, "shards": shards}
    options = PlanOptions.checked(return_home=return_home, pin=pin, cancel=cancel, absent=absent, **given)
    if initial is not None and not isinstance(initial, Plan):
        check_path("initial, unless it is a Plan,", initial)
        initial = read_plan(initial)
    load_kernels(_warm_up, progress := checked_progress(progress))
    made = _run(instance, options, initial, engine or LocalEngine(), progress, checkpoint)
    if made.interrupted:
        raise PlanInterrupted(made)
    return made


def _run(
    instance: Instance,
    options: PlanOptions,
    initial: Plan | None,
    engine: Engine,
    progress: Progress,
    checkpoint: FilePath | None = None,
) -> Plan:
    budget, left = Budget(options.time_limit), open_day(instance, initial, options)
    if initial is not None:
        _check_kept(instance, _plan_of(instance, left, left.start, options, replanned=True))
    options = options.settled(left.day, getattr(engine, "jobs", None) or usable_cores())
    assert options.shards and options.restarts
    steps = default_steps(left.day) if options.steps is None else options.steps
    limits = Limits(len(left.day.tasks), options.shards, steps, is_open_ended=options.steps is None)
    course = Course(left.day, left.start, options.seed, limits, instance.tolerance)
    store = PlanCheckpoint(checkpoint, course, options.model_dump(), progress) if checkpoint else None
    states, stats = store.states if store else {}, PlanStats()
    if options.time_limit:  # a resumed plan has used some of it
        budget.seconds *= 1 - sum(state.pace.progress for state in states.values()) / options.restarts
    with ExitStack() as until_done:
        if len(left.day.tasks) and len(left.day.routes):
            driver = Driver(
                DayWork(course, options.restarts, _warm_up, progress),
                states,
                budget,
                store.save if store else bool,
            )
            stats.engine, stats.traffic = engine.name, driver.run(engine, until_done)
        played = [state for _, state in sorted(states.items())] or [Snapshot.first(course, 0)]
        best = reduce(
            lambda best, state: state if state.best.beats(best.best, course.tolerance) else best, played
        )
        schedule = (
            best.best
            if budget.interrupted or not steps
            else enumerated(left.day, best.best, course.tolerance)
        )
        made = _plan_of(instance, left, schedule, options, replanned=initial is not None)
        made.warnings = [*instance.warnings, *warnings_about_roads(instance, options.return_home)]
        made.warnings += [*left.carried.warnings, *_warnings(instance, made)]
    stats.steps, stats.best_restart, kept = best.pace.steps, best.restart, made.total_reward - schedule.reward
    stats.rewards = [[kept + reward for reward in state.rewards] for state in played if state.rewards]
    made.interrupted, made.stats, stats.solve_seconds = budget.interrupted, stats, budget.elapsed
    return made


def _plan_of(
    instance: Instance, left: OpenDay, schedule: Schedule, options: PlanOptions, replanned: bool
) -> Plan:
    about: dict[str, Any] = {"options": options.model_dump(), "instance": _source(instance, left.carried)}
    return Plan.model_construct(**left.lists_of(schedule), replanned=replanned, **about)


def _check_kept(instance: Instance, start: Plan) -> None:
    try:
        verify_plan(instance, start.model_copy(update={"instance": None, "unserved": []}))
    except VerificationError as violation:
        raise InputError(
            f"--initial: what has begun or is pinned does not fit today's files: {violation}"
        ) from None


def _source(instance: Instance, carried: Carried) -> PlanSource:
    return PlanSource(
        fingerprint=instance.fingerprint(),
        workers=len(instance.workers),
        tasks=len(instance.tasks),
        now=instance.now,
        clock=instance.clock,
        read_options=dict(instance.read_options),
        notes=[*instance.notes, *carried.notes],
    )


def _warnings(instance: Instance, made: Plan) -> list[str]:
    """Those of `solve`, whose reasons are nearly the same."""
    alike = {"too little time": "too few in reach", "cancelled": "left open", "no reward": "left open"}
    reason, number = np.zeros(len(instance.tasks), int), {str(name): at for at, name in enumerate(REASONS)}
    unserved = rows_of([task.task for task in made.unserved], instance.tasks)
    reason[unserved] = [number[alike.get(task.reason, task.reason)] for task in made.unserved]
    return list(
        warnings_about_answer(
            instance, rows_of([visit.task for visit in made.visits], instance.tasks), reason
        )
    )


@cache
def _warm_up() -> None:
    """Compile or load the kernels by a tiny plan, so that no clock or lease counts that."""
    instance, options = generate(tasks=4, workers=3, side=2), PlanOptions.checked(steps=1, restarts=1)
    if _run(instance, options, None, LocalEngine(1), Progress()).interrupted:
        raise KeyboardInterrupt
