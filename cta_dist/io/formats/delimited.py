"""CSV and its kin, with any usual separator and with anything above the header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.formats.text import check_rows
from cta_dist.io.options import ReadOptions
from cta_dist.io.tables.headers import HEADER_SEARCH_ROWS, Headers
from cta_dist.io.tables.table import MOST_COLUMNS, Table, find_header

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 1 << 18
_BATCH_ROWS = 50_000


def delimited_table(data: bytes, name: str, kind: str, headers: Headers, options: ReadOptions) -> Table:
    head = data[:_HEAD_BYTES].decode(errors="ignore")
    separator, titles, lines_above = _layout(head, kind, headers)
    if len(titles) > MOST_COLUMNS:
        raise InputError(f"{name}: more than {MOST_COLUMNS:,} columns")
    above = re.match(rb"(?:.*\n?){%d}" % lines_above, data)
    body = data[above.end() if above else 0 :].rstrip(b"\n")
    lines = body.count(b"\n") + 1
    check_rows(name, lines if body else 0, options)
    table = Table(name, titles, lambda _: [], np.empty(0, int), semicolons=separator == ";")
    frame = _parse_regular(body, separator, len(titles), lines)
    if frame is None:
        frame = _parse_irregular(body, separator, lines_above, table, kind, headers)
    else:
        table.rows = np.arange(lines_above + 1, lines_above + 1 + lines)
    table.cells = frame.to_series
    return table


def _layout(head: str, kind: str, headers: Headers) -> tuple[str, list[str], int]:
    """The separator, the header's cells, and the number of lines up to the header's end."""
    layouts = []
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
        rows: list[tuple[list[str], int]] = []
        with suppress(csv.Error):  # the rows before a broken one are enough here
            for row in islice(reader, HEADER_SEARCH_ROWS):
                rows.append((row, reader.line_num))
        score, position = find_header((row for row, _ in rows), kind, headers)
        titles, lines = rows[position] if rows else ([], 0)
        layouts.append(((score, len(titles)), (separator, [title.strip() for title in titles], lines)))
    return max(layouts, key=lambda layout: layout[0])[1]


def _parse_regular(body: bytes, separator: str, width: int, lines: int) -> pl.DataFrame | None:
    """The quick way, for text without quotes in which every line has the header's fields."""
    if width < 2 or b'"' in body or body.count(separator.encode()) != lines * (width - 1):
        return None
    schema = {str(position): pl.String for position in range(width)}
    try:
        # The header line keeps Polars from taking the first bytes for the mark of a compressed file.
        text = separator.join(schema).encode() + b"\n" + body + b"\n"
        frame = pl.read_csv(
            text, separator=separator, schema=schema, quote_char=None, truncate_ragged_lines=False
        )
    except pl.exceptions.PolarsError:
        return None
    return frame if frame.height == lines else None


def _parse_irregular(
    body: bytes, separator: str, lines_above: int, table: Table, kind: str, headers: Headers
) -> pl.DataFrame:
    width = len(table.headers)
    needed = max(
        (at + 1 for at, title in enumerate(table.headers) if headers.score(kind, [title])), default=0
    )
    schema = {str(position): pl.String for position in range(width)}
    frames, numbers = [pl.DataFrame(schema=schema)], []
    records = _records(body, separator, lines_above, table.name)
    usual = None
    while batch := list(islice(records, _BATCH_ROWS)):
        usual = usual or Counter(len(row) for _, row in batch).most_common(1)[0][0]
        kept = []
        for number, row in batch:
            # One field too many, even an empty one, may be a decimal comma that moved the others along.
            if needed <= len(row) <= width or (
                len(row) == usual > width and not "".join(row[width:]).strip()
            ):
                kept.append(row if len(row) == width else (row + [""] * width)[:width])
                numbers.append(number)
            else:
                hint = f"; put quotes round a value that holds {separator!r}" if len(row) > width else ""
                table.faults[number] = f"{len(row)} fields, but the header has {width}{hint}"
        if kept and width:
            frames.append(
                pl.DataFrame(dict(zip(schema, zip(*kept, strict=True), strict=True)), schema=schema)
            )
    table.rows = np.array(numbers, int)
    return pl.concat(frames)


def _records(body: bytes, separator: str, lines_above: int, name: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = lines_above + 1
    try:
        for row in reader:
            if "".join(row).strip():
                yield number, row
            number = lines_above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: a quote is not closed where its field ends ({error})"
        ) from None
