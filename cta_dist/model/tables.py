"""A result as tables: a row a worker, and a row a task."""

from datetime import UTC, timedelta
from typing import Any

import polars as pl

from cta_dist.errors import InputError
from cta_dist.model.arrays import Texts
from cta_dist.model.clock import Clock, zone_named
from cta_dist.model.result import Result
from cta_dist.model.result_lists import assignments_of, idle_workers_of, unserved_of

MOMENTS = ("arrival", "finish")
# Polars takes an offset of whole hours only, so a zone that keeps the offset all year stands in for the rest.
_ZONE_AT = {
    "+03:30": "Asia/Tehran",
    "+04:30": "Asia/Kabul",
    "+05:30": "Asia/Kolkata",
    "+05:45": "Asia/Kathmandu",
    "+06:30": "Asia/Yangon",
    "+09:30": "Australia/Darwin",
}


def clock_of(result: Result) -> Clock | None:
    return result.instance.clock if result.instance else None


def worker_rows(result: Result) -> pl.DataFrame:
    """Members by task, then idle workers; `arrival` and `finish` are in the model's time."""
    assignments, now = assignments_of(result), result.instance.now if result.instance else 0.0
    coalition = assignments.coalition_of_member()
    busy = {
        "worker": _texts(assignments.worker),
        "task": _texts(assignments.task).gather(coalition),
        "travel_time": assignments.travel_time,
        "arrival": assignments.travel_time + now,
        "work_time": assignments.workload,
        "finish": assignments.finish_time[coalition],
        "payout": pl.Series(assignments.payout).set(pl.Series(~assignments.has_payout), None),
        "payout_sampled": assignments.payout_sampled[coalition],
    }
    idle = _texts(idle_workers_of(result)).to_frame("worker").with_columns(payout=0.0, payout_sampled=False)
    return pl.concat([pl.DataFrame(busy), idle], how="diagonal")


def unserved_rows(result: Result) -> pl.DataFrame:
    unserved = unserved_of(result)
    return pl.DataFrame({"task": _texts(unserved.task), "reason": _texts(unserved.reason)})


def task_rows(result: Result) -> pl.DataFrame:
    """Served tasks, then unserved ones with their reason; `finish` is in the model's time."""
    assignments = assignments_of(result)
    served = {
        "task": _texts(assignments.task),
        "workers": assignments.size,
        "finish": assignments.finish_time,
        "reward": assignments.reward,
    }
    rows = pl.concat([pl.DataFrame(served), unserved_rows(result)], how="diagonal")
    rows = rows.with_columns(pl.col("workers", "reward").fill_null(0), served=pl.col("reason").is_null())
    return rows.select("task", "served", "workers", "finish", "reward", "reason")


def with_datetimes(rows: pl.DataFrame, clock: Clock | None) -> pl.DataFrame:
    """Turn the model's times into the user's, to the second, where the input had dates or clock times."""
    if clock is None:
        return rows
    start = clock.start.astimezone(UTC) if clock.start.tzinfo else clock.start
    seconds = clock.seconds(pl.col(_moments_in(rows))).round().cast(pl.Int64)
    since_epoch = int(start.replace(microsecond=0, tzinfo=UTC).timestamp())
    moments = ((seconds + since_epoch) * 1_000_000).cast(pl.Datetime("us"))
    if start.tzinfo:
        moments = moments.dt.replace_time_zone("UTC").dt.convert_time_zone(_polars_zone(clock.zone or "UTC"))
    return rows.with_columns(moments if clock.dated else moments.dt.time())


def with_time_texts(rows: pl.DataFrame, clock: Clock | None) -> pl.DataFrame:
    """Like `with_datetimes`, but as ISO 8601 text."""
    if clock is None:
        return rows
    return rows.with_columns(
        _texts(clock.texts(rows[name].to_numpy())).alias(name) for name in _moments_in(rows)
    )


def user_frame(rows: pl.DataFrame, result: Result, pandas: bool) -> Any:
    frame = with_datetimes(rows, clock_of(result))
    if not pandas:
        return frame
    try:
        import pandas as pd
    except ImportError:
        raise InputError("pandas=True needs pandas: pip install pandas") from None
    # By column, because Polars' own conversion needs pyarrow.
    columns = {}
    for column in frame:
        values = pd.Series(column.to_numpy(writable=True))
        zone = getattr(column.dtype, "time_zone", None)
        columns[column.name] = values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values
    return pd.DataFrame(columns)


def _texts(values: Texts) -> pl.Series:
    return pl.Series(values.tolist(), dtype=pl.String)


def _polars_zone(name: str) -> str:
    offset = zone_named(name).utcoffset(None)
    if offset is None:
        return name
    hours, rest = divmod(offset, timedelta(hours=1))
    whole = hours and not rest and -12 <= hours <= 14
    return f"Etc/GMT{-hours:+d}" if whole else _ZONE_AT.get(name, "UTC")


def _moments_in(rows: pl.DataFrame) -> list[str]:
    return [name for name in MOMENTS if name in rows.columns]
