"""Results for other programs: CSV, Parquet and GeoJSON. None of these is read back."""

import io
import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import BinaryIO

import polars as pl

from cta_dist.answers.result import Result, clock_of, now_of
from cta_dist.answers.result_lists import UNKNOWN, rows_of
from cta_dist.answers.result_tables import (
    task_rows,
    unserved_rows,
    with_time_texts,
    worker_rows,
)
from cta_dist.errors import InputError
from cta_dist.io.cells.inert import as_inert_text
from cta_dist.model.clock import Clock
from cta_dist.model.frames import as_time_texts, in_user_time
from cta_dist.model.instance import Instance, Tasks, Workers

_TABLE_FORMAT = 1  # of CSV, Parquet and GeoJSON


def flat_tables(result: Result) -> list[pl.DataFrame]:
    """The workers and the unserved tasks, for formats that hold one table a file."""
    return [worker_rows(result, now_of(result)), unserved_rows(result)]


def table_writers(
    tables: list[pl.DataFrame], extension: str, clock: Clock | None, moments: Sequence[str]
) -> list[Callable[[BinaryIO], None]]:
    """As CSV or Parquet. The columns named in `moments` get the user's dates."""
    writer, convert = (_write_csv, as_time_texts) if extension == ".csv" else (_write_parquet, in_user_time)
    return [
        partial(writer, convert(rows, clock, moments).with_columns(format=pl.lit(_TABLE_FORMAT)))
        for rows in tables
    ]


def _write_csv(rows: pl.DataFrame, file: BinaryIO) -> None:
    ids = pl.col([name for name in ("worker", "task", "role") if name in rows.columns])
    rows = rows.with_columns(as_inert_text(ids))
    # Without a byte-order mark, Excel reads accents in the local code page.
    accents = any(rows.select(ids.str.contains(r"[^\x00-\x7f]").any()).row(0))
    rows.write_csv(file, include_bom=accents)


def _write_parquet(rows: pl.DataFrame, file: BinaryIO) -> None:
    packed = io.BytesIO()  # so that a full disk raises OSError, and not an error of Polars' own
    rows.write_parquet(packed)
    file.write(packed.getbuffer())


def write_geojson(result: Result, instance: Instance, file: BinaryIO) -> None:
    head = {"type": "FeatureCollection", "format": _TABLE_FORMAT, "total_reward": result.total_reward}
    file.write(json.dumps(head | {"geographic": instance.geographic})[:-1].encode() + b', "features": [\n')
    separator = b""
    for kind, rows, places in (
        ("task", task_rows(result), instance.tasks),
        ("worker", worker_rows(result, now_of(result)), instance.workers),
    ):
        features = _features(kind, with_time_texts(rows, clock_of(result)), places, instance.geographic)
        for batch in features.iter_slices(100_000):
            file.write(separator + batch.write_ndjson().rstrip("\n").replace("\n", ",\n").encode())
            separator = b",\n"
    file.write(b"\n]}\n")


def _features(kind: str, rows: pl.DataFrame, places: Workers | Tasks, geographic: bool) -> pl.DataFrame:
    at = rows_of(rows[kind].to_list(), places)
    if len(unknown := rows[kind].filter(at == UNKNOWN)):
        raise InputError(f"the result's {kind} {unknown[0]!r} is not in the instance")
    x, y = pl.col("x"), pl.col("y")
    x = pl.when(x > 180).then(x - 360).otherwise(x) if geographic else x
    return rows.with_columns(x=pl.Series(places.x[at]), y=pl.Series(places.y[at]), kind=pl.lit(kind)).select(
        type=pl.lit("Feature"),
        geometry=pl.struct(type=pl.lit("Point"), coordinates=pl.concat_list(x, y)),
        properties=pl.struct("kind", *rows.columns),
    )
