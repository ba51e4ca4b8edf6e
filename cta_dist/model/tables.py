"""A result as tables: a row a worker, and a row a task."""

from datetime import UTC, timedelta
from typing import Any

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.model.clock import Clock, zone_named
from cta_dist.model.result import Result
from cta_dist.model.result_frames import assignments_of, idle_workers_of, unserved_of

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
    coalitions = assignments.coalitions[assignments.coalition_of_member()]
    busy = assignments.members.select(
        worker="id",
        task=coalitions["task"],
        travel_time="travel_time",
        arrival=pl.col("travel_time") + now,
        work_time="workload",
        finish=coalitions["finish_time"],
        payout="payout",
        payout_sampled=coalitions["payout_sampled"],
    )
    idle = idle_workers_of(result).to_frame("worker").with_columns(payout=0.0, payout_sampled=False)
    return pl.concat([busy, idle], how="diagonal")


def task_rows(result: Result) -> pl.DataFrame:
    """Served tasks, then unserved ones with their reason; `finish` is in the model's time."""
    served = assignments_of(result).coalitions.select("task", "reward", workers="size", finish="finish_time")
    rows = pl.concat([served, unserved_of(result)], how="diagonal")
    rows = rows.with_columns(pl.col("workers", "reward").fill_null(0), served=pl.col("reason").is_null())
    return rows.select("task", "served", "workers", "finish", "reward", "reason")


def with_datetimes(rows: pl.DataFrame, clock: Clock | None) -> pl.DataFrame:
    """Turn the model's times into the user's, to the second, where the input had dates or clock times."""
    if clock is None:
        return rows
    start = clock.start.astimezone(UTC) if clock.start.tzinfo else clock.start
    seconds = _seconds(pl.col(_moments_in(rows)), clock).round().cast(pl.Int64)
    since_epoch = int(start.replace(microsecond=0, tzinfo=UTC).timestamp())
    moments = ((seconds + since_epoch) * 1_000_000).cast(pl.Datetime("us"))
    if start.tzinfo:
        moments = moments.dt.replace_time_zone("UTC").dt.convert_time_zone(_polars_zone(clock.zone or "UTC"))
    return rows.with_columns(moments if clock.dated else moments.dt.time())


def with_time_texts(rows: pl.DataFrame, clock: Clock | None) -> pl.DataFrame:
    """Like `with_datetimes`, but as ISO 8601 text."""
    if clock is None:
        return rows
    return rows.with_columns(time_texts(rows[name], clock) for name in _moments_in(rows))


def time_texts(hours: pl.Series, clock: Clock) -> pl.Series:
    """Model times as ISO 8601 text. Many fall in one second, whose text is made once."""
    seconds = pl.Series(hours.name, np.rint(_seconds(hours, clock).to_numpy()), nan_to_null=True)
    firsts = seconds.is_first_distinct() & seconds.is_not_null()
    texts = pl.Series([clock.text(moment) for moment in hours.filter(firsts)], dtype=pl.String)
    return seconds.replace_strict(seconds.filter(firsts), texts, default=None, return_dtype=pl.String)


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


def _seconds(hours: Any, clock: Clock) -> Any:
    return hours * 3600 + clock.start.microsecond / 1e6


def _polars_zone(name: str) -> str:
    offset = zone_named(name).utcoffset(None)
    if offset is None:
        return name
    hours, rest = divmod(offset, timedelta(hours=1))
    whole = hours and not rest and -12 <= hours <= 14
    return f"Etc/GMT{-hours:+d}" if whole else _ZONE_AT.get(name, "UTC")


def _moments_in(rows: pl.DataFrame) -> list[str]:
    return [name for name in MOMENTS if name in rows.columns]
