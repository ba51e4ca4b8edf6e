"""Data frames as users get them: with their own dates, and in Polars or pandas."""

from collections.abc import Sequence
from datetime import UTC, timedelta
from typing import Any

import polars as pl

from cta_dist.errors import InputError
from cta_dist.model.clock import Clock, zone_named

# Polars takes an offset of whole hours only, so a zone that keeps the offset all year stands in for the rest.
_ZONE_AT = {
    "+03:30": "Asia/Tehran",
    "+04:30": "Asia/Kabul",
    "+05:30": "Asia/Kolkata",
    "+05:45": "Asia/Kathmandu",
    "+06:30": "Asia/Yangon",
    "+09:30": "Australia/Darwin",
}


def in_user_time(rows: pl.DataFrame, clock: Clock | None, names: Sequence[str]) -> pl.DataFrame:
    """Turn the model's times into the user's, to the second, where the input had dates or clock times."""
    if clock is None:
        return rows
    start = clock.start.astimezone(UTC) if clock.start.tzinfo else clock.start
    seconds = clock.seconds(pl.col([name for name in names if name in rows.columns])).round().cast(pl.Int64)
    since_epoch = int(start.replace(microsecond=0, tzinfo=UTC).timestamp())
    moments = ((seconds + since_epoch) * 1_000_000).cast(pl.Datetime("us"))
    if start.tzinfo:
        moments = moments.dt.replace_time_zone("UTC").dt.convert_time_zone(_polars_zone(clock.zone or "UTC"))
    return rows.with_columns(moments if clock.dated else moments.dt.time())


def as_time_texts(rows: pl.DataFrame, clock: Clock | None, names: Sequence[str]) -> pl.DataFrame:
    """Like `in_user_time`, but as ISO 8601 text."""
    if clock is None:
        return rows
    present = (name for name in names if name in rows.columns)
    return rows.with_columns(
        pl.Series(name, clock.texts(rows[name].to_numpy()).tolist(), pl.String) for name in present
    )


def as_pandas(frame: pl.DataFrame) -> Any:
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


def _polars_zone(name: str) -> str:
    offset = zone_named(name).utcoffset(None)
    if offset is None:
        return name
    hours, rest = divmod(offset, timedelta(hours=1))
    whole = hours and not rest and -12 <= hours <= 14
    return f"Etc/GMT{-hours:+d}" if whole else _ZONE_AT.get(name, "UTC")
