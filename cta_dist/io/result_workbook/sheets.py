"""What the sheets hold. Columns that programs read keep their place, and those for people follow."""

import json
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from cta_dist.model.clock import Clock
from cta_dist.model.instance import Instance
from cta_dist.model.result import Result
from cta_dist.model.result_lists import UNKNOWN, assignments_of, rows_of
from cta_dist.model.tables import MOMENTS, clock_of, task_rows, with_datetimes, worker_rows

Style = Literal["id", "text", "plain", "flag", "amount", "minutes", "money", "moment"]

_STYLES: dict[str, Style] = {"worker": "id", "task": "id", "reason": "text", "payout": "money"}
_STYLES |= {"served": "flag", "payout_sampled": "flag"}
_STYLES |= {"reward": "money", **dict.fromkeys(("travel_time", "work_time", *MOMENTS), "amount")}
_MINUTES = {"travel_time": "travel (min)", "work_time": "work (min)"}
_NAME_HEADERS = ("name", "full name", "worker name", "first name")
_LAST_HOUR = 1e6  # a deadline beyond it stands for none, and may be past the last date


class Column(NamedTuple):
    title: str
    values: Sequence[Any]
    style: Style
    hidden: bool = False


def worker_columns(result: Result, instance: Instance | None) -> list[Column]:
    rows, clock = worker_rows(result), clock_of(result)
    hidden = [*(_MINUTES if clock else ()), *([] if rows["payout_sampled"].any() else ["payout_sampled"])]
    columns = [column._replace(hidden=column.title in hidden) for column in _columns(rows, clock)]
    if clock:
        columns += [Column(title, (rows[name] * 60).to_list(), "minutes") for name, title in _MINUTES.items()]
    columns += _own(instance, "workers", rows["worker"], columns)
    return columns + _own(instance, "tasks", rows["task"], columns)


def task_columns(result: Result, instance: Instance | None) -> list[Column]:
    rows, clock, stated = task_rows(result), clock_of(result), assignments_of(result)
    members = iter(_with_names(instance, stated.worker.tolist()))
    crews = [", ".join(islice(members, size)) for size in stated.size.tolist()]
    columns = [*_columns(rows, clock), Column("crew", crews + [None] * (rows.height - len(crews)), "text")]
    start = np.full(rows.height, np.nan)
    coalition = stated.coalition_of_member()
    np.fmin.at(start, coalition, stated.finish_time[coalition] - stated.workload)
    columns.append(_moments("start", start, clock))
    if instance is not None:
        at = rows_of(rows["task"].to_list(), instance.tasks)
        due = np.append(instance.tasks.deadline, np.nan)[np.where(at == UNKNOWN, len(instance.tasks), at)]
        columns.append(_moments("due", np.where(abs(due) > _LAST_HOUR, np.nan, due) if clock else due, clock))
    return columns + _own(instance, "tasks", rows["task"], columns)


def summary_rows(result: Result) -> Iterator[tuple[str, Any]]:
    yield from (("warning", warning) for warning in result.warnings)
    for name in ("format", "method", "total_reward", "upper_bound", "gap", "equilibrium", "interrupted"):
        yield name, getattr(result, name)
    yield "options", json.dumps(result.options, default=str)
    if source := result.instance:
        yield "now", source.clock.text(source.now) if source.clock else source.now
        yield "zone", source.clock.zone if source.clock else None
        yield from (("note", note) for note in source.notes)


def _columns(rows: pl.DataFrame, clock: Clock | None) -> list[Column]:
    styles: dict[str, Style] = {**_STYLES, **{name: "moment" for name in MOMENTS if clock}}
    return [
        Column(cells.name, cells.to_list(), styles.get(cells.name, "plain"))
        for cells in with_datetimes(rows, clock)
    ]


def _moments(title: str, times: np.ndarray, clock: Clock | None) -> Column:
    return _columns(pl.DataFrame({"finish": times}, nan_to_null=True), clock)[0]._replace(title=title)


def _own(instance: Instance | None, kind: str, ids: pl.Series, before: list[Column]) -> list[Column]:
    """The input's unused columns for these ids. A title that is taken gets its table's name."""
    if instance is None or (own := instance.own_columns.get(kind)) is None:
        return []
    row_of, taken = {name: at for at, name in enumerate(own.id)}, {column.title.lower() for column in before}
    rows = [row_of.get(name, len(own.id)) for name in ids]
    return [
        Column(
            f"{header} ({kind})" if header.lower() in taken else header,
            np.append(cells, np.array(None))[rows].tolist(),
            "text",
        )
        for header, cells in own.cells.items()
    ]


def _with_names(instance: Instance | None, ids: list[str]) -> list[str]:
    for column in _own(instance, "workers", pl.Series(ids, dtype=pl.String), []):
        if column.title.lower().replace("_", " ") in _NAME_HEADERS:
            return [f"{name} ({id})" if name else id for id, name in zip(ids, column.values, strict=True)]
    return ids
