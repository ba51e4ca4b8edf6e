"""A plan as tables: a row a visit, and a row a task."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import polars as pl

from cta_dist.forks import check_polars_works
from cta_dist.model.clock import Clock
from cta_dist.model.frames import as_pandas, in_user_time

MOMENTS = ("depart", "start", "finish")


def visit_rows(visits: Sequence[Any]) -> pl.DataFrame:
    return _rows(visits, ("worker", "task"), MOMENTS)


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
