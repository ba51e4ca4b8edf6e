"""Doing a grid's runs, and keeping each under a key made of all that decides it."""

import hashlib
import json
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from cta_dist.errors import InputError
from cta_dist.memory import without_collection
from cta_dist.methods.options import check_options
from cta_dist.methods.solve import solve
from cta_dist.model.instance import Instance
from cta_dist.progress import Progress
from cta_dist.protocol.engine import LocalEngine
from cta_dist.study.experiment.grid import Grid, Source, Variant
from cta_dist.study.outputs import prepare_folder, write_text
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


@dataclass(frozen=True)
class Job:
    key: str
    instance: Instance
    keywords: dict[str, Any]

    def __call__(self, cores: int | None = 1) -> Outcome:
        """One core is what a Ray task has."""
        try:
            with without_collection():  # as timeit does: one collection takes longer than a greedy run
                result = solve(self.instance, engine=LocalEngine(cores), **self.keywords)
        except InputError as refusal:
            return Outcome(run=self.key, status="refused", refusal=str(refusal))
        return Outcome(
            run=self.key,
            status="ok",
            reward=result.total_reward,
            upper_bound=result.upper_bound,
            optimal=result.optimal,
            equilibrium=result.equilibrium,
            tasks_served=len(result.assignments),
            workers_used=len(self.instance.workers) - len(result.idle_workers),
            **result.stats.model_dump(include={"updates", "rounds", "stop", "cpu_seconds", "solve_seconds"}),
        )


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
    grid: Grid, folder: Path, runner: Runner = in_process, progress: Progress | None = None
) -> list[tuple[Cell, Outcome]]:
    """Load every instance, then do the runs that `folder` does not hold yet, storing each as it ends."""
    progress, store = progress or Progress(), folder / "runs"
    cells, outcomes, jobs = _plan(grid, store, progress)
    prepare_folder(store)
    total = len(outcomes) + len(jobs)
    progress.note(f"{total:,} runs: {len(outcomes):,} stored, {len(jobs):,} to do")
    if jobs:
        with closing(runner(jobs)) as finished:
            for outcome in finished:
                write_text(outcome.model_dump_json(), store / f"{outcome.run}.json")
                outcomes[outcome.run] = outcome
                progress.update("runs", len(outcomes), total)
    return [(cell, outcomes[cell.key]) for cell in cells]


def _plan(grid: Grid, store: Path, progress: Progress) -> tuple[list[Cell], dict[str, Outcome], list[Job]]:
    cells: list[Cell] = []
    outcomes: dict[str, Outcome] = {}
    jobs: dict[str, Job] = {}
    held: dict[tuple[str, int], Instance] = {}  # one copy of a file that every seed reads alike
    for number, source in enumerate(grid.sources):
        progress.update("instances", number, len(grid.sources))
        for seed in grid.seeds:
            instance = source.load(seed)
            content = instance.fingerprint(), instance.max_pairs
            for variant in grid.variants:
                key = _key(content, keywords := variant.keywords | {"seed": seed})
                cells.append(Cell(source, variant, seed, content[0], key))
                if key in outcomes or key in jobs:
                    continue
                if stored := _stored(store, key, progress):
                    outcomes[key] = stored
                else:
                    jobs[key] = Job(key, held.setdefault(content, instance), keywords)
        remarks = *instance.notes, *instance.warnings
        for note in remarks if not number or grid.sources[number - 1].name != source.name else ():
            progress.note(f"{source.name}, seed {seed}: {note}")
    progress.update("instances", 1, 1)
    return cells, outcomes, list(jobs.values())


def _key(content: tuple[str, int], keywords: dict[str, Any]) -> str:
    options = dict(keywords)
    settings, population = check_options(options.pop("method"), options.pop("policy", None), options)
    identity = [RUN_FORMAT, __version__, content, settings.model_dump(), population and population.describe()]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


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
