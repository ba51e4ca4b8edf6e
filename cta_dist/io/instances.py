"""Writing an instance, in a form that the reader takes."""

import json
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import polars as pl

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.forks import check_polars_works
from cta_dist.io.cells.inert import would_run
from cta_dist.io.formats.folder import ABOUT_FILE, INSTANCE_FORMAT, INSTANCE_KIND, TABLE_EXTENSIONS, tables_in
from cta_dist.model.clock import ANY_DAY, Clock
from cta_dist.model.instance_tables import TIMES, exact_text, rows_of
from cta_dist.paths import expanded

_LENGTHS = ("workload", "travel_time", "min_gap", "max_gap", "break_length", "max_duration")
_UNLIMITED = 1e30  # as a radius; JSON has no infinity


class Table(Protocol):
    def columns(self) -> dict[str, np.ndarray]: ...


class Writable(Protocol):
    """What is written of an instance. `Instance.write` calls on this module, so that cannot be named here."""

    @property
    def workers(self) -> Table: ...
    @property
    def tasks(self) -> Table: ...
    @property
    def now(self) -> float: ...
    @property
    def geographic(self) -> bool: ...
    @property
    def clock(self) -> Clock | None: ...
    @property
    def ignores_shifts(self) -> bool: ...
    @property
    def travel_times(self) -> Any: ...
    @property
    def onward_times(self) -> Any: ...
    @property
    def shifts(self) -> Any: ...


def write_instance(instance: Writable, path: str | os.PathLike[str]) -> None:
    """The instance has been checked."""
    check_polars_works()
    path = expanded(path)
    suffix = path.suffix.lower()
    if suffix != ".json" and suffix in TABLE_EXTENSIONS:
        raise InputError(f"{path}: an instance is written as a folder, or as a .json file")
    if hasattr(instance.workers, "capacity"):
        raise InputError(f"{path}: only a GOMA file holds capacities; read it without capacity=True")
    clock = _clock_to_write(instance)
    about = {
        "kind": INSTANCE_KIND,
        "format": INSTANCE_FORMAT,
        "now": exact_text(clock, instance.now) if clock else float(instance.now),
    }
    tables = _tables(instance, clock)
    if suffix != ".json":
        return _write_files(path, tables, json.dumps(about))
    parts = (f',\n"{kind}": {rows.write_json()}' for kind, rows in tables.items())
    with atomic_path(path) as partial:
        partial.write_text("".join([json.dumps(about)[:-1], *parts, "}\n"]), "utf-8")


def write_folder(instance: Writable, folder: str | os.PathLike[str]) -> None:
    """A generated instance as its two tables alone, since its `now` is the reader's default."""
    _write_files(expanded(folder), _rows(instance), None)


def _columns(instance: Writable) -> dict[str, dict[str, np.ndarray]]:
    """The workers have a row a shift."""
    ignored = ("shift_start", "shift_end") if instance.ignores_shifts else ()
    rows = instance.shifts.rows if instance.shifts else instance.workers
    workers = {name: values for name, values in rows.columns().items() if name not in ignored}
    tasks = instance.tasks.columns()
    if "roles" in tasks:  # which would otherwise set the crew's size
        tasks.setdefault("min_crew", np.ones(len(tasks["id"]), np.int64))
    return {"workers": workers, "tasks": tasks}


def _rows(instance: Writable, clock: Clock | None = None) -> dict[str, pl.DataFrame]:
    return {kind: rows_of(table, instance.geographic, clock) for kind, table in _columns(instance).items()}


def _tables(instance: Writable, clock: Clock | None) -> dict[str, pl.DataFrame]:
    tables = _rows(instance, clock)
    tables["workers"] = tables["workers"].with_columns(pl.col("radius").cast(float).clip(None, _UNLIMITED))
    if instance.travel_times is not None:
        tables |= _with_travel_times(instance, tables["workers"], tables["tasks"])
    # With a unit in the header, the reader need not wonder whether plain numbers are hours.
    in_hours = _LENGTHS if clock else (*_LENGTHS, "deadline") if instance.geographic else ()
    for kind, rows in tables.items():
        for name in (name for name in TIMES if clock and name in rows.columns):
            texts = {hours: exact_text(clock, hours) for hours in rows[name].drop_nulls().unique() if clock}
            rows = rows.with_columns(pl.Series(name, map(texts.get, rows[name]), pl.String))
        tables[kind] = rows.rename({name: f"{name} (h)" for name in in_hours if name in rows.columns})
    return tables


def _with_travel_times(
    instance: Writable, workers: pl.DataFrame, tasks: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """Where a worker has more than one place, the times go by names of places, and not by ids."""
    roads = instance.shifts or instance
    starts = ends = workers["id"]
    sites = tasks["id"]
    end = next((name for name in ("end_x", "end_lon") if name in workers.columns), None)
    if instance.shifts or end:
        starts = "start " + pl.Series(np.arange(len(workers)) + 1).cast(pl.String)
        ends = (
            starts.str.replace("start", "end").zip_with(workers[end].is_not_null(), starts) if end else starts
        )
        sites = "task " + sites
        workers = workers.with_columns(place=starts, end_place=pl.when(ends != starts).then(ends))
        tasks = tasks.with_columns(place=sites)
    outward = roads.travel_times
    legs = [(starts.gather(outward.worker), sites.gather(outward.task), outward.time)]
    if (onward := roads.onward_times) is not None:
        if not (places := pl.concat([ends, sites])).is_unique().all():
            raise InputError(
                "a table of times among all places needs other ids for the workers than for the tasks"
            )
        legs.append((sites.gather(onward.task), places.gather(onward.destination), onward.time))
    times = pl.concat(
        pl.DataFrame(dict(zip(("worker", "task", "travel_time"), leg, strict=True))) for leg in legs
    )
    return {"workers": workers, "tasks": tasks, "travel_times": times}


def _clock_to_write(instance: Writable) -> Clock | None:
    """Clock times alone cannot tell one day from the next."""
    clock = instance.clock
    if clock is None or clock.dated:
        return clock
    tables = _columns(instance)
    columns = tables["workers"] | tables["tasks"]
    windows = [end for own in columns.get("windows", ()) for ends in own for end in ends]
    hours = np.concatenate([[instance.now], windows, *(columns[name] for name in TIMES if name in columns)])
    hours = hours[np.isfinite(hours)]
    is_one_day = clock.moment(hours.min()).date() == clock.moment(hours.max()).date() == ANY_DAY
    return clock if is_one_day else Clock(clock.start.isoformat(), clock.zone)


def _write_files(folder: Path, tables: dict[str, pl.DataFrame], about: str | None) -> None:
    for kind, rows in tables.items():
        for name in (name for name in ("id", "skills", "roles") if name in rows.columns):
            for text in rows.filter(would_run(pl.col(name)))[name].head(1):
                raise InputError(
                    f"{folder}: a spreadsheet would run {text!r}, among the {kind}; write .json instead"
                )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror or error}") from None
    paths = {kind: folder / f"{kind}.csv" for kind in tables}
    for other in (path for found in tables_in(folder).values() for path in found) if about else ():
        if other not in paths.values():
            raise InputError(f"{other} would be read with the new tables; delete it, or use another folder")
    with ExitStack() as stack:  # all are complete before any appears, so a full disk leaves no mixture
        for kind, rows in tables.items():
            with stack.enter_context(atomic_path(paths[kind])).open("wb") as file:
                rows.write_csv(file)
        if about:
            stack.enter_context(atomic_path(folder / ABOUT_FILE)).write_text(about + "\n")
    if not about:
        (folder / ABOUT_FILE).unlink(missing_ok=True)
