"""`simulate`: the loop over batches."""

import math
import os
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from cta_dist.agents.population import PolicyChoice
from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import unserved_of
from cta_dist.answers.warnings import warnings_about_rules
from cta_dist.arguments import check_engine, check_path, checked_progress
from cta_dist.errors import InputError
from cta_dist.model.firm_rules import without_firm_rules
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import available_pairs
from cta_dist.model.validity import check_instance
from cta_dist.options.keywords import SolveOptions
from cta_dist.progress import Progress
from cta_dist.runtime.engine import Engine, LocalEngine
from cta_dist.runtime.interrupts import handling_interrupts, received_signal
from cta_dist.solving.request import check_options
from cta_dist.solving.solve import MethodChoice, solve
from cta_dist.study.simulation.checkpoint import History, SimulationCheckpoint
from cta_dist.study.simulation.field import Field, Trips
from cta_dist.study.simulation.ledger import last_chances
from cta_dist.study.simulation.outcome import Simulation
from cta_dist.study.simulation.times import End, Length, end_of, interval_of

_ROUNDING = 1e-9  # of the interval: five times 10 minutes, in hours, is not quite 50 minutes
_SEEDS = 2**63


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
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[SolveOptions],
) -> Simulation:
    """Assign the free workers to the waiting tasks at `instance.now`, and after each `interval`.

    A worker is offline until its task is done, then free at the task's place. It sets out only during its
    shift, and finishes what it began. The run ends at `until`, or when every task is done or has expired.

    Your functions keep their state from batch to batch, on either engine.

    Parameters
    ----------
    instance
        From `read(..., arrivals=True)`, or `generate` with a `period`.
    interval
        The time between batches; by default a round length that suits the tasks. A number in the
        instance's time or, where it has dates, text such as "15min" or a `timedelta`.
    method, engine, policy, progress
        As for `solve`.
    until
        When to stop: like `interval`, or a time such as "18:00" or a `datetime`.
    checkpoint
        A folder, with which the same call resumes a run that was stopped.
    **options
        Those of `solve`. The batch after k intervals has the seed `seed + k`.

    Returns
    -------
    Simulation
        The totals, four tables and a plot.

    Raises
    ------
    InputError
        For a bad argument, or if your function raises.
    SimulationInterrupted
        After Ctrl-C; its `simulation` covers the time up to then.

    Examples
    --------
    >>> from cta_dist import generate, simulate
    >>> day = generate(6, 4, side=3, period=8)
    >>> simulate(day, interval=0.5, method="br").summary()["published"]
    6
    """
    _check(instance, engine)
    check_path("checkpoint", checkpoint, optional=True)
    instance = replace(instance, warnings=(*instance.warnings, *warnings_about_rules(instance, "simulate")))
    request = check_options(method, policy, options)
    settings = request.options
    step = interval_of(instance, interval)
    end = end_of(instance, until)
    if engine is None or (engine.has_actors and not (settings.algorithm.step("play") or settings.bound)):
        engine = LocalEngine()
    progress = checked_progress(progress)
    store = SimulationCheckpoint(checkpoint, instance, request, {"interval": step, "until": end}, progress)
    history = store.history
    interrupted = False
    keywords: dict[str, Any] = request.keywords() | {"engine": engine, "progress": _NotesOnly(progress)}
    span = min(end, float(last_chances(instance.tasks).max(initial=instance.now))) - instance.now
    has_work = len(instance.tasks) and not history.is_finished
    with handling_interrupts(), engine.running() if has_work else nullcontext():
        try:
            batches = _Batches(instance, step, end, keywords, history)
            while not history.is_finished:
                progress.update("simulating", history.tick * step, span)
                history = batches.after_next(history)
                store.save(history, urgent=history.is_finished)
        except KeyboardInterrupt:
            store.save(history, urgent=True)
            interrupted = True
    simulation = Simulation(
        instance,
        Trips.joined(history.trips),
        step,
        end if history.is_finished else min(end, instance.now + history.tick * step),
        request.stored(),
        keywords["engine"].name,
        history.batches,
        history.solve_seconds,
        interrupted,
    )
    if interrupted:
        raise SimulationInterrupted(simulation)
    return simulation


class _Batches:
    """Plays on from a history. `keywords` are for `solve`, and it may change their engine."""

    def __init__(
        self, instance: Instance, step: float, end: float, keywords: dict[str, Any], history: History
    ) -> None:
        self._start = instance.now
        self._step = step
        self._slack = _ROUNDING * step
        self._end = end
        self._keywords = keywords
        self._field = Field(without_firm_rules(instance))
        self._field.dispatch(Trips.joined(history.trips))

    def after_next(self, history: History) -> History:
        """The history with one more batch. If this raises, the field is of no further use."""
        moment = self._moment(history.tick)
        batch = self._field.batch(moment, self._slack)
        result = self._solved(batch, history.tick)
        if result is not None:
            trips = self._field.trips_for(result, batch.now)
            self._field.dispatch(trips)
            history = history._replace(
                trips=(*history.trips, trips),
                batches=history.batches + 1,
                solve_seconds=history.solve_seconds + result.stats.solve_seconds,
            )
        # Waiting only lowers rewards, so what nobody can do now stays so until someone arrives.
        wake = moment if result and _left_work(batch, result) else self._field.next_arrival(batch.now)
        if wake == math.inf:
            return history._replace(is_finished=True)
        tick = max(history.tick + 1, math.ceil((wake - self._start) / self._step - _ROUNDING / 2))
        return history._replace(tick=tick, is_finished=self._moment(tick) + self._slack >= self._end)

    def _moment(self, tick: int) -> float:
        return self._start + tick * self._step

    def _solved(self, batch: Instance, tick: int) -> Result | None:
        """None if nobody can reach a task."""
        if not (len(batch.workers) and len(batch.tasks) and len(available_pairs(batch).task)):
            return None
        seed = (self._keywords["seed"] + tick) % _SEEDS
        result = solve(batch, **self._keywords | {"seed": seed})
        if received_signal():  # as the solve ended, or your own code caught it
            raise KeyboardInterrupt
        if result.stats.engine != self._keywords["engine"].name:  # the user's code has a state to keep
            self._keywords["engine"] = LocalEngine()
            self._keywords["progress"].note(result.warnings[-1])
        return result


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
    is_hopeless = np.isinf(batch.tasks.deadline) & (result.total_reward == 0)  # or it would try for ever
    worthless = set(batch.tasks.id[(batch.tasks.max_reward <= batch.tolerance) | is_hopeless])
    unserved = unserved_of(result)
    return not worthless.issuperset(unserved.task[unserved.reason == "left open"])
