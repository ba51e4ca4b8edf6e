"""`simulate`: the loop over batches."""

import math
from contextlib import nullcontext
from typing import Any, Unpack

from cta_dist.agents.population import PolicyChoice
from cta_dist.answers.result import Result
from cta_dist.arguments import check_engine, checked_progress
from cta_dist.errors import InputError
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import available_pairs
from cta_dist.model.validity import check_instance
from cta_dist.options.keywords import SolveOptions
from cta_dist.progress import Progress
from cta_dist.runtime.engine import Engine, LocalEngine
from cta_dist.solving.request import check_options
from cta_dist.solving.solve import MethodChoice, solve
from cta_dist.study.simulation.field import Field
from cta_dist.study.simulation.outcome import Simulation
from cta_dist.study.simulation.times import End, Length, end_of, interval_of

_ROUNDING = 1e-9  # of the interval: five times 10 minutes, in hours, is not quite 50 minutes


class SimulationInterrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped `simulate`; `simulation` covers the time up to then."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__()
        self.simulation = simulation


class _NotesOnly(Progress):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def note(self, message: str) -> None:
        self._progress.note(message)


def simulate(
    instance: Instance,
    *,
    interval: Length | None = None,
    method: MethodChoice | None = None,
    engine: Engine | None = None,
    until: End | None = None,
    policy: PolicyChoice | None = None,
    progress: Progress | None = None,
    **options: Unpack[SolveOptions],
) -> Simulation:
    """Assign the free workers to the waiting tasks at `instance.now`, and after each `interval`.

    A worker is offline until its task is done, then free at the task's place. It sets out only during its
    shift, and finishes what it began. The run ends at `until`, or when every task is done or has expired.

    `interval` and `until` are numbers in the instance's time. Where it has dates they may also be text
    ("15min", "18:00"), a `timedelta` or a `datetime`. `method`, `engine`, `policy` and `options` are those
    of `solve`; the batch after k intervals has the seed `seed + k`. Read the instance with `arrivals=True`.
    """
    _check(instance, engine)
    request = check_options(method, policy, options)
    settings = request.options
    step, end = interval_of(instance, interval), end_of(instance, until)
    if engine is None or (engine.has_actors and not (settings.algorithm.step("play") or settings.bound)):
        engine = LocalEngine()
    progress, field, slack = checked_progress(progress), Field(instance), _ROUNDING * step
    keywords: dict[str, Any] = request.keywords() | {"engine": engine, "progress": _NotesOnly(progress)}
    span = min(end, float(instance.tasks.deadline.max(initial=instance.now))) - instance.now
    tick, batches, seconds, interrupted = 0, 0, 0.0, False
    with engine.running() if len(instance.tasks) else nullcontext():
        try:
            while (moment := instance.now + tick * step) + slack < end or not tick:
                progress.update("simulating", moment - instance.now, span)
                batch, result = field.batch(moment, slack), None
                if len(batch.workers) and len(batch.tasks) and len(available_pairs(batch).task):
                    keywords["seed"] = (settings.seed + tick) % 2**63
                    result = solve(batch, **keywords)
                    field.dispatch(result, batch.now)
                    batches, seconds = batches + 1, seconds + result.stats.solve_seconds
                # Waiting only lowers rewards, so what nobody can do now stays so until someone arrives.
                wake = moment if result and _left_work(batch, result) else field.next_arrival(batch.now)
                if wake == math.inf:
                    break
                tick = max(tick + 1, math.ceil((wake - instance.now) / step - _ROUNDING / 2))
        except KeyboardInterrupt:
            end, interrupted = min(end, instance.now + tick * step), True
    simulation = Simulation(
        instance, field.trips, step, end, request.stored(), engine.name, batches, seconds, interrupted
    )
    if interrupted:
        raise SimulationInterrupted(simulation)
    return simulation


def _check(instance: Instance, engine: Engine | None) -> None:
    check_instance(instance)
    check_engine(engine)
    if instance.travel_times is not None:
        raise InputError(
            "a table of travel times cannot be simulated: it holds the times from where the workers start, "
            "and they move to their tasks. Give places and speeds without the table, or use `cta solve`"
        )


def _left_work(batch: Instance, result: Result) -> bool:
    """Whether the method passed over a task that idle workers could do for a reward."""
    worthless = set(batch.tasks.id[batch.tasks.max_reward <= batch.tolerance])
    return any(entry.reason == "left open" and entry.task not in worthless for entry in result.unserved)
