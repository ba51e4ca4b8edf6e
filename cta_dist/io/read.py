"""Reading an instance from files or from Python values."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cta_dist.answers.warnings import refuse_warnings
from cta_dist.errors import InputError
from cta_dist.forks import check_polars_works
from cta_dist.io.formats.folder import TABLE_NAMES
from cta_dist.io.formats.goma import read_goma
from cta_dist.io.formats.sources import Sources
from cta_dist.io.options import ReadOptions
from cta_dist.io.tables.assemble import space_of, tasks_of, workers_of
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.crews import warn_of_skills
from cta_dist.io.tables.editing import filter_rows, set_values
from cta_dist.io.tables.headers import Headers
from cta_dist.io.tables.plausibility import warn_of_implausible
from cta_dist.io.tables.problems import Problems
from cta_dist.io.tables.table import text_of
from cta_dist.io.tables.time_columns import Timeline, number_for_now
from cta_dist.io.tables.travel import travel_times_of
from cta_dist.io.tables.unused import MOST_ROWS, own_columns, report_unused
from cta_dist.model.instance import Instance, TravelTimes
from cta_dist.paths import expanded


def read(
    source: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    workers: Any = None,
    tasks: Any = None,
    travel_times: Any = None,
    now: Any = None,
    speed: float | None = None,
    radius: float | None = None,
    columns: Mapping[str, str | list[str]] | None = None,
    **options: Any,
) -> Instance:
    """Read and check an instance. Bad input raises `InputError`, with the file, row and cause.

    Parameters
    ----------
    source
        A folder, a JSON file (or its dict), a workbook or a GOMA file.
    workers, tasks, travel_times
        These stand in for `source`, or replace its tables. Each is a path, a pandas or Polars frame, a NumPy
        array, a dict of columns or a list of records.
    now
        A number, a `datetime` or text.
    speed, radius
        For workers without their own.
    columns
        Maps our names to your headers.
    **options
        As in docs/input.md: `units`, `set`, `where`, `ignore`, `skip_bad_rows`, `hidden_rows`, `strict`,
        `rules`, `sample_tasks`, `sample_workers`, `data_seed`, `arrivals`, `whole_day`, `stay`, `capacity`,
        `zone`, `encoding`, `decimal`, `date_order`, `duration_unit`, `max_pairs`, `max_rows`, `max_file_mb`
        and `max_depth`.

    Returns
    -------
    Instance
        Its `notes` list each default that was filled in, and its `warnings` whatever may change the plan.

    Examples
    --------
    >>> from cta_dist import read
    >>> job = {"x": 3, "y": 0, "workload": 1, "deadline": 9, "max_reward": 5}
    >>> read(workers=[{"x": 0, "y": 0}], tasks=[job, job], speed=1)
    Instance(1 workers, 2 tasks, now=0.0)
    """
    check_polars_works()
    checked = ReadOptions.checked(now=_plain(now), speed=speed, radius=radius, columns=columns, **options)
    sources = Sources(checked, Headers(checked.columns, checked.rules), notes=[])
    for kind, value in (("workers", workers), ("tasks", tasks), ("travel_times", travel_times)):
        if value is not None:
            sources.places[kind] = expanded(value) if isinstance(value, str | os.PathLike) else value, kind
    try:
        if source is not None:
            sources.add_instance(source)
        instance = _from_goma(*sources.goma, sources) if sources.goma else _from_tables(sources)
    except MemoryError:
        raise InputError("the input does not fit in memory; CSV and Parquet need the least") from None
    instance = replace(instance, ignores_shifts=checked.rules == 1)
    if checked.strict:
        refuse_warnings(instance.warnings)
    stored = checked.stored() | dict(instance.read_options)
    notes = tuple(dict.fromkeys([*sources.notes, *instance.notes]))
    return replace(_sampled(instance, checked), max_pairs=checked.max_pairs, notes=notes, read_options=stored)


def _from_tables(sources: Sources) -> Instance:
    if not {"workers", "tasks"} <= set(sources.places):
        raise InputError("give an instance (a folder or a file), or both --workers FILE and --tasks FILE")
    options, problems, notes = sources.options, Problems(), sources.notes
    warnings = ["--capacity is for GOMA files, and has no effect here"] if options.capacity else []
    tables: dict[str, Columns] = {}
    for kind in [kind for kind in TABLE_NAMES if kind in sources.places]:
        ids = (tables["workers"].all_ids, tables["tasks"].all_ids) if kind == "travel_times" else None
        tables[kind] = Columns(
            sources.table(kind, ids), kind, sources.headers, options, problems, notes, warnings
        )
    sources.headers.check_all_used()
    now = text_of(_plain(sources.now) if options.now is None else options.now)
    tested = filter_rows(list(tables.values()), options.where)
    for table in tables.values():
        set_values(table, now)
        table.read_units_in_cells()
    instance = _of_good_rows(tables, now, problems)
    warn_of_implausible(instance, tables["workers"], tables["tasks"])
    warn_of_skills(instance, tables["tasks"])
    own = {}
    for kind, table in tables.items():
        unused = report_unused(table, sources.headers, tested)
        if unused and kind != "travel_times" and len(table) <= MOST_ROWS:
            own[kind] = own_columns(getattr(instance, kind).id, unused)
    return replace(instance, warnings=tuple(dict.fromkeys(warnings)), own_columns=own)


def _of_good_rows(tables: dict[str, Columns], now: str | None, problems: Problems) -> Instance:
    """Rows judge each other, as in a date's order, so after skipping some the rest are read anew."""
    notes, warnings, options = tables["tasks"].notes, tables["tasks"].warnings, tables["tasks"].options
    while True:
        noted, warned = len(notes), len(warnings)
        instance = _assembled(tables, now)
        if not problems:
            return instance
        bad = {table: table.is_bad() for table in tables.values()}
        also = [f"Also: {warning}" for warning in warnings[:warned]]
        if any(len(rows) and rows.all() for rows in bad.values()):  # then the fault is the column's
            problems.report(also)
        if not options.skip_bad_rows:
            problems.report(also, " (--skip-bad-rows leaves such rows out)")
        del notes[noted:]
        warnings[warned:] = problems.as_skipped()
        for table, rows in bad.items():
            table.keep(~rows)


def _assembled(tables: dict[str, Columns], now: str | None) -> Instance:
    routed = "travel_times" in tables
    work = [] if "service_time" in tables["tasks"].cells else ["workload"]
    tables["tasks"].require("deadline", *work, "max_reward")
    space = space_of(tables["workers"], tables["tasks"], routed)
    timeline = Timeline(tables["workers"], tables["tasks"], now, space.geographic)
    workers = workers_of(tables["workers"], space, timeline, routed)
    tasks = tasks_of(tables["tasks"], space, timeline)
    travel, onward = (
        travel_times_of(tables["travel_times"], workers, tasks, timeline) if routed else (None, None)
    )
    chosen = {} if timeline.chosen_now is None else {"now": timeline.chosen_now}
    return Instance(
        workers,
        tasks,
        timeline.now,
        space.geographic,
        travel,
        timeline.clock,
        read_options=chosen,
        onward_times=onward,
    )


def _from_goma(text: str, name: str, sources: Sources) -> Instance:
    instance, options = read_goma(text, name, sources.options), sources.options
    if sources.places or options.columns or options.units or options.set or options.where:
        flags = "--workers, --tasks, --travel-times, --column, --unit, --set or --where"
        raise InputError(f"{name}: a GOMA file takes no {flags}")
    now = text_of(options.now)
    return instance if now is None else replace(instance, now=number_for_now(now, options))


def _plain(now: Any) -> float | str | None:
    """`now` as a JSON value."""
    try:
        if isinstance(now, int | float | np.integer | np.floating) and not isinstance(
            now, bool | np.timedelta64
        ):
            return float(now)
        text = text_of(now)
    except (ValueError, OverflowError):
        raise InputError("--now: it is not a number, a date or a clock time") from None
    return text and text.strip()


def _sampled(instance: Instance, options: ReadOptions) -> Instance:
    """With one seed, a larger sample holds every smaller one, and tasks do not depend on workers."""
    for stream, (kind, count) in enumerate(
        (("task", options.sample_tasks), ("worker", options.sample_workers))
    ):
        if count is None:
            continue
        table, travel = getattr(instance, f"{kind}s"), instance.travel_times
        if count > len(table):
            raise InputError(f"--sample-{kind}s {count}: there are only {len(table):,} {kind}s")
        rows = np.sort(np.random.default_rng([options.data_seed, stream + 1]).permutation(len(table))[:count])
        if travel is not None:
            keep = np.isin(getattr(travel, kind), rows)
            kept = {name: values[keep] for name, values in vars(travel).items()}
            travel = TravelTimes(**kept | {kind: np.searchsorted(rows, kept[kind]).astype(np.int32)})
        changes: dict[str, Any] = {f"{kind}s": table.take(rows), "travel_times": travel}
        if instance.onward_times is not None:
            kept_rows = {
                "worker": np.arange(len(instance.workers)),
                "task": np.arange(len(instance.tasks)),
                kind: rows,
            }
            changes["onward_times"] = instance.onward_times.among(len(instance.workers), *kept_rows.values())
        instance = replace(instance, **changes)
    return instance
