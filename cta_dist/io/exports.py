"""Results for other programs: CSV, Parquet, xlsx and GeoJSON. None of these is read back."""

import io
import json
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from traceback import clear_frames
from typing import Any, BinaryIO

import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.destination import SHEET_ROWS
from cta_dist.model.instance import Instance, Tasks, Workers
from cta_dist.model.result import Result
from cta_dist.model.result_lists import UNKNOWN, rows_of
from cta_dist.model.tables import (
    clock_of,
    task_rows,
    unserved_rows,
    with_datetimes,
    with_time_texts,
    worker_rows,
)

_TABLE_FORMAT = 1  # of CSV, Parquet and GeoJSON
# A spreadsheet runs a CSV cell that starts like this, unless it is a plain number.
_FORMULA = r"^'*[=+\-@\t\r]"
_PLAIN_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"
_LONGEST_CELL = 32_767


def flat_tables(result: Result) -> list[pl.DataFrame]:
    """The workers and the unserved tasks, for formats that hold one table a file."""
    return [
        rows.with_columns(format=pl.lit(_TABLE_FORMAT))
        for rows in (worker_rows(result), unserved_rows(result))
    ]


def as_inert_text(texts: pl.Expr) -> pl.Expr:
    """Put an apostrophe before each text that a spreadsheet would run."""
    risky = texts.str.contains(_FORMULA) & ~texts.str.contains(_PLAIN_NUMBER)
    return pl.when(risky).then(texts.str.replace("^", "'")).otherwise(texts)


def write_csv(rows: pl.DataFrame, result: Result, file: BinaryIO) -> None:
    ids = pl.col([name for name in ("worker", "task") if name in rows.columns])
    rows = rows.with_columns(as_inert_text(ids))
    # Without a byte-order mark, Excel reads accents in the local code page.
    accents = any(rows.select(ids.str.contains(r"[^\x00-\x7f]").any()).row(0))
    with_time_texts(rows, clock_of(result)).write_csv(file, include_bom=accents)


def write_parquet(rows: pl.DataFrame, result: Result, file: BinaryIO) -> None:
    packed = io.BytesIO()  # so that a full disk raises OSError, and not an error of Polars' own
    with_datetimes(rows, clock_of(result)).write_parquet(packed)
    file.write(packed.getbuffer())


def write_xlsx(result: Result, file: BinaryIO) -> None:
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    clock, packed = clock_of(result), io.BytesIO()
    moment_format = "yyyy-mm-dd hh:mm:ss" if clock and clock.dated else "hh:mm:ss"
    settings = {"constant_memory": True, "remove_timezone": True, "default_date_format": moment_format}
    try:
        with (
            TemporaryDirectory() as scratch,
            xlsxwriter.Workbook(packed, settings | {"tmpdir": scratch}) as book,
        ):
            for name, rows in (("workers", worker_rows(result)), ("tasks", task_rows(result))):
                if rows.height > SHEET_ROWS:
                    raise InputError(f"{rows.height:,} {name} do not fit in a sheet; write .csv or .parquet")
                rows = with_datetimes(rows, clock)
                _fill_sheet(book, name, rows.columns, rows.iter_rows())
            _fill_sheet(book, "summary", ["name", "value"], _summary(result))
    except FileCreateError as error:
        clear_frames(error.args[0].__traceback__)  # or its open archive complains when Python exits
        raise error.args[0] from None
    file.write(packed.getbuffer())


def write_geojson(result: Result, instance: Instance, file: BinaryIO) -> None:
    head = {"type": "FeatureCollection", "format": _TABLE_FORMAT, "total_reward": result.total_reward}
    file.write(json.dumps(head | {"geographic": instance.geographic})[:-1].encode() + b', "features": [\n')
    separator = b""
    for kind, rows, places in (
        ("task", task_rows(result), instance.tasks),
        ("worker", worker_rows(result), instance.workers),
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


def _fill_sheet(book: Any, name: str, titles: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    sheet = book.add_worksheet(name)
    sheet.set_column(0, len(titles) - 1, 20)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, titles, book.add_format({"bold": True}))
    text_format = book.add_format({"num_format": "@"})  # still text after the cell is edited
    for number, row in enumerate(rows, 1):
        for position, value in enumerate(row):
            if not isinstance(value, str):
                sheet.write(number, position, value)
            elif len(value) > _LONGEST_CELL:
                raise InputError(f"the id {value[:30]!r}... is too long for a spreadsheet; write .csv")
            elif value.startswith("<r>"):  # XlsxWriter would take it for its own markup
                sheet.write_rich_string(number, position, value[:1], value[1:2], value[2:], text_format)
            else:
                sheet.write_string(number, position, value, text_format)


def _summary(result: Result) -> Iterator[tuple[str, Any]]:
    for name in ("format", "method", "total_reward", "upper_bound", "gap", "equilibrium", "interrupted"):
        yield name, getattr(result, name)
    yield from (("warning", warning) for warning in result.warnings)
    yield "options", json.dumps(result.options, default=str)
    if source := result.instance:
        yield "now", source.clock.text(source.now) if source.clock else source.now
        yield "zone", source.clock.zone if source.clock else None
        yield from (("note", note) for note in source.notes)
