"""Writing an instance, in a form that the reader takes."""

import json
import os
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import polars as pl

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.forks import check_polars_works
from cta_dist.io.cells.inert import would_run
from cta_dist.io.formats.folder import ABOUT_FILE, INSTANCE_FORMAT, INSTANCE_KIND, TABLE_EXTENSIONS, tables_in
from cta_dist.model.clock import ANY_DAY, Clock, zone_named
from cta_dist.model.instance_tables import TIMES, rows_of
from cta_dist.paths import expanded

_LENGTHS = ("workload", "travel_time")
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
        "now": _moment(clock, instance.now) if clock else float(instance.now),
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
    ignored = ("shift_start", "shift_end") if instance.ignores_shifts else ()
    workers = {name: values for name, values in instance.workers.columns().items() if name not in ignored}
    return {"workers": workers, "tasks": instance.tasks.columns()}


def _rows(instance: Writable) -> dict[str, pl.DataFrame]:
    return {kind: rows_of(table, instance.geographic) for kind, table in _columns(instance).items()}


def _tables(instance: Writable, clock: Clock | None) -> dict[str, pl.DataFrame]:
    tables = _rows(instance)
    tables["workers"] = tables["workers"].with_columns(pl.col("radius").cast(float).clip(None, _UNLIMITED))
    if (travel := instance.travel_times) is not None:
        ids = {kind: tables[f"{kind}s"]["id"].gather(getattr(travel, kind)) for kind in ("worker", "task")}
        tables["travel_times"] = pl.DataFrame(ids | {"travel_time": travel.time})
    if (onward := instance.onward_times) is not None:
        places = pl.concat([tables["workers"]["id"], tables["tasks"]["id"]])
        if not places.is_unique().all():
            raise InputError(
                "a table of times among all places needs other ids for the workers than for the tasks"
            )
        legs = {
            "worker": tables["tasks"]["id"].gather(onward.task),
            "task": places.gather(onward.destination),
        }
        tables["travel_times"] = pl.concat(
            [tables["travel_times"], pl.DataFrame(legs | {"travel_time": onward.time})]
        )
    # With a unit in the header, the reader need not wonder whether plain numbers are hours.
    in_hours = _LENGTHS if clock else (*_LENGTHS, "deadline") if instance.geographic else ()
    for kind, rows in tables.items():
        for name in (name for name in TIMES if clock and name in rows.columns):
            texts = {hours: _moment(clock, hours) for hours in rows[name].drop_nulls().unique() if clock}
            rows = rows.with_columns(pl.Series(name, map(texts.get, rows[name]), pl.String))
        tables[kind] = rows.rename({name: f"{name} (h)" for name in in_hours if name in rows.columns})
    return tables


def _clock_to_write(instance: Writable) -> Clock | None:
    """Clock times alone cannot tell one day from the next."""
    clock = instance.clock
    if clock is None or clock.dated:
        return clock
    tables = _columns(instance)
    columns = tables["workers"] | tables["tasks"]
    hours = np.concatenate([[instance.now], *(columns[name] for name in TIMES if name in columns)])
    hours = hours[np.isfinite(hours)]
    is_one_day = clock.moment(hours.min()).date() == clock.moment(hours.max()).date() == ANY_DAY
    return clock if is_one_day else Clock(clock.start.isoformat(), clock.zone)


def _moment(clock: Clock, hours: float) -> str:
    try:
        moment = clock.start + timedelta(hours=hours)
    except OverflowError:
        raise InputError(f"{hours:g} hours after {clock.origin} is not a date") from None
    if not clock.dated:
        return moment.time().isoformat()
    if not (clock.zone and moment.tzinfo):
        return moment.isoformat()
    return moment.astimezone(zone_named(clock.zone)).isoformat() + f"[{clock.zone}]" * ("/" in clock.zone)


def _write_files(folder: Path, tables: dict[str, pl.DataFrame], about: str | None) -> None:
    for kind, rows in tables.items():
        for name in (name for name in ("id", "skills") if name in rows.columns):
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
