"""Doing a grid's runs, and keeping each under a key made of all that decides it."""

import hashlib
import json
import time
import uuid
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import assignments_of
from cta_dist.errors import InputError
from cta_dist.memory import without_collection
from cta_dist.model.instance import Instance
from cta_dist.progress import Progress
from cta_dist.runtime.engine import LocalEngine
from cta_dist.solving.solve import solve
from cta_dist.study.experiment.grid import Grid, Source, Variant
from cta_dist.study.outputs import prepare_folder, write_text
from cta_dist.study.simulation import Simulation, simulate
from cta_dist.study.simulation.checkpoint import digest_over_time
from cta_dist.study.simulation.times import end_of, interval_of
from cta_dist.user_code.digest import digest_of
from cta_dist.version import __version__

RUN_FORMAT = 1


class Outcome(BaseModel):
    format: int = RUN_FORMAT
    run: str  # the key
    status: Literal["ok", "refused"]
    reward: float | None = None
    upper_bound: float | None = None
    optimal: bool | None = None
    equilibrium: bool | None = None
    tasks_served: int | None = None
    workers_used: int | None = None
    updates: int | None = None
    rounds: int | None = None
    stop: str | None = None
    cpu_seconds: float | None = None
    solve_seconds: float | None = None
    refusal: str | None = None
    gini: float | None = None
    least_payout: float | None = None
    mean_difference: float | None = None
    completion: float | None = None  # of a simulation, as is the next
    mean_wait: float | None = None
    warnings: str | None = None  # a line each


@dataclass(frozen=True)
class Job:
    key: str
    instance: Instance
    keywords: dict[str, Any]
    timing: dict[str, Any] | None = None  # makes it a simulation

    def __call__(self, cores: int | None = 1) -> Outcome:
        """One core is what a Ray task has."""
        keywords: dict[str, Any] = self.keywords | {"engine": LocalEngine(cores)}
        started = time.process_time()
        try:
            if self.timing is not None:
                figures = _of_simulation(simulate(self.instance, **self.timing, **keywords))
                return Outcome(
                    run=self.key, status="ok", cpu_seconds=time.process_time() - started, **figures
                )
            with without_collection():  # as timeit does: one collection takes longer than a greedy run
                result = solve(self.instance, **keywords)
        except InputError as refusal:
            return Outcome(run=self.key, status="refused", refusal=str(refusal))
        return Outcome(run=self.key, status="ok", **_of_result(self.instance, result))


def _of_result(instance: Instance, result: Result) -> dict[str, Any]:
    warnings, members = list(result.warnings), assignments_of(result)
    if later := int((instance.tasks.publish > instance.now).sum()):
        warnings.append(
            f"{later:,} of {len(instance.tasks):,} tasks are published after now, so no method can serve "
            "them; a [simulate] table lets them arrive"
        )
    return {
        "reward": result.total_reward,
        **{name: getattr(result, name) for name in ("upper_bound", "optimal", "equilibrium")},
        "tasks_served": len(members.task),
        "workers_used": len(members.worker),
        "warnings": "\n".join(warnings) or None,
        **(asdict(fairness) if (fairness := result.fairness) else {}),
        **result.stats.model_dump(include={"updates", "rounds", "stop", "cpu_seconds", "solve_seconds"}),
    }


def _of_simulation(simulation: Simulation) -> dict[str, Any]:
    totals = simulation.summary()
    return {
        "reward": totals["total_reward"],
        "tasks_served": totals["served"],
        "warnings": "\n".join(totals["warnings"]) or None,
        **{name: totals[name] for name in ("workers_used", "completion", "mean_wait", "solve_seconds")},
        **asdict(simulation.fairness),
    }


@dataclass(frozen=True)
class Cell:
    """A row of the table. Cells with equal content share a key, and so one run."""

    source: Source
    variant: Variant
    seed: int
    fingerprint: str
    key: str


Runner = Callable[[list[Job]], Generator[Outcome, None, None]]  # yields in any order


def in_process(jobs: list[Job]) -> Generator[Outcome, None, None]:
    return (job() for job in jobs)


def run_grid(
    grid: Grid, folder: Path | None, runner: Runner = in_process, progress: Progress | None = None
) -> list[tuple[Cell, Outcome]]:
    """Load every instance, then do the runs that `folder` does not hold yet, storing each as it ends."""
    progress, store = progress or Progress(), folder and folder / "runs"
    cells, outcomes, jobs = _plan(grid, store, progress)
    if store:
        prepare_folder(store)
    total = len(outcomes) + len(jobs)
    progress.note(f"{total:,} runs: {len(outcomes):,} stored, {len(jobs):,} to do")
    if jobs:
        with closing(runner(jobs)) as finished:
            for outcome in finished:
                if store:
                    write_text(outcome.model_dump_json(), store / f"{outcome.run}.json")
                outcomes[outcome.run] = outcome
                progress.update("runs", len(outcomes), total)
    return [(cell, outcomes[cell.key]) for cell in cells]


def _plan(
    grid: Grid, store: Path | None, progress: Progress
) -> tuple[list[Cell], dict[str, Outcome], list[Job]]:
    cells: list[Cell] = []
    outcomes: dict[str, Outcome] = {}
    jobs: dict[str, Job] = {}
    held: dict[tuple[str, int, str], Instance] = {}  # one copy of a file that every seed reads alike
    requests = [_identity(variant, progress) for variant in grid.variants]
    for number, source in enumerate(grid.sources):
        progress.update("instances", number, len(grid.sources))
        for seed in grid.seeds:
            instance = source.load(seed)
            content = instance.fingerprint(), instance.max_pairs
            over_time = digest_over_time(instance) if grid.variants[0].simulate is not None else ""
            for variant, request in zip(grid.variants, requests, strict=True):
                keywords, timing = (
                    variant.request.keywords() | {"seed": seed},
                    _timing(source, instance, variant),
                )
                identity = [RUN_FORMAT, __version__, content, over_time, request, seed, timing]
                key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]
                cells.append(Cell(source, variant, seed, content[0], key))
                if key in outcomes or key in jobs:
                    continue
                if stored := store and _stored(store, key, progress):
                    outcomes[key] = stored
                else:
                    jobs[key] = Job(key, held.setdefault((*content, over_time), instance), keywords, timing)
        remarks = *instance.notes, *instance.warnings
        for note in remarks if not number or grid.sources[number - 1].name != source.name else ():
            progress.note(f"{source.name}, seed {seed}: {note}")
    progress.update("instances", 1, 1)
    return cells, outcomes, list(jobs.values())


def _identity(variant: Variant, progress: Progress) -> list[Any]:
    """With the code and the state of the user's functions, so that an edited one is run again."""
    request = variant.request
    own = [*request.functions.values(), *(request.population.own if request.population else ())]
    if (code := digest_of(*own) if own else "") is None:
        progress.note(f"{variant.label}: its state cannot be looked into, so its runs are never reused")
    return [request.stored(), uuid.uuid4().hex if code is None else code]


def _timing(source: Source, instance: Instance, variant: Variant) -> dict[str, Any] | None:
    """In the model's time."""
    if variant.simulate is None:
        return None
    try:
        interval = interval_of(instance, variant.simulate.get("interval"))
        return {"interval": interval, "until": end_of(instance, variant.simulate.get("until"))}
    except InputError as error:
        raise InputError(f"{source.place}: simulate: {str(error).removeprefix('--')}") from None


def _stored(store: Path, key: str, progress: Progress) -> Outcome | None:
    path = store / f"{key}.json"
    try:
        if (outcome := Outcome.model_validate_json(path.read_bytes())).run == key:
            return outcome
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValidationError):
        pass
    progress.note(f"{path} is damaged; doing that run again")
    return None
