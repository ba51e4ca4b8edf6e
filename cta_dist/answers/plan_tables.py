"""A plan as tables: a row a visit, and a row a task."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import polars as pl

from cta_dist.answers.plan_shifts import used_shifts
from cta_dist.forks import check_polars_works
from cta_dist.model.clock import Clock
from cta_dist.model.frames import as_pandas, in_user_time

MOMENTS = ("depart", "start", "finish", "break_start", "break_end")


def visit_rows(plan: Any) -> pl.DataFrame:
    """Of a `Plan`. The role, the shift's number and its break are there only if some visit has one."""
    shifts = used_shifts(plan)
    visits = [visit for shift in shifts for visit in shift.visits]
    of_visit = [shift for shift in shifts for _ in shift.visits]
    rows = _rows(visits, ("worker", "task"), ("depart", "start", "finish"))
    if any(visit.role for visit in visits):
        rows = rows.with_columns(role=pl.Series([visit.role for visit in visits], dtype=pl.String))
    if any(shift.number > 1 for shift in of_visit):
        rows = rows.with_columns(shift=pl.Series([shift.number for shift in of_visit]))
    if any(shift.rest for shift in of_visit):
        for side, name in enumerate(("break_start", "break_end")):
            times = [shift.rest and shift.rest[side] for shift in of_visit]
            rows = rows.with_columns(pl.Series(name, times, pl.Float64))
    return rows


def task_rows(visits: Sequence[Any], served: Sequence[Any], unserved: Sequence[Any]) -> pl.DataFrame:
    """Served tasks, then unserved ones with their reason."""
    sizes = Counter(visit.task for visit in visits)
    parts = _rows(served, ("task",), ("start", "finish", "reward")), _rows(unserved, ("task", "reason"), ())
    rows = pl.concat(parts, how="diagonal")
    workers = pl.Series([sizes[task] for task in rows["task"]], dtype=pl.Int64)
    rows = rows.with_columns(
        pl.col("reward").fill_null(0), served=pl.col("reason").is_null(), workers=workers
    )
    return rows.select("task", "served", "workers", "start", "finish", "reward", "reason")


def plan_frame(rows: pl.DataFrame, clock: Clock | None, pandas: bool) -> Any:
    frame = in_user_time(rows, clock, MOMENTS)
    return as_pandas(frame) if pandas else frame


def _rows(entries: Sequence[Any], texts: Sequence[str], numbers: Sequence[str]) -> pl.DataFrame:
    check_polars_works()
    schema = dict.fromkeys(texts, pl.String) | dict.fromkeys(numbers, pl.Float64)
    return pl.DataFrame({name: [getattr(entry, name) for entry in entries] for name in schema}, schema)
