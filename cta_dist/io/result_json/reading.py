"""Reading a result's JSON into columns, a batch at a time."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, cast

import numpy as np
import polars as pl
from pydantic import TypeAdapter

from cta_dist.model.result import Result
from cta_dist.model.result_frames import (
    Assignments,
    columns_from,
    held,
)

BYTES_PER_BATCH = 16_000_000

# The long fields, in the order of the file, and how an entry of each starts.
_ENTRY_START = {"assignments": b'{"task":', "unserved": b'{"task":', "idle_workers": b'"', "prices": b'"'}
_END = re.compile(rb',"price_bound":[^"{}\[\]]*\}\s*')
_TEXT, _NUMBER = r'"[^"\\{\x00-\x1f]+"', r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?"
_PLAIN_MEMBER = (
    rf'\{{"id":{_TEXT},"travel_time":{_NUMBER},"workload":{_NUMBER},"payout":{_NUMBER}'
    rf'(?:,"arrival":{_TEXT})?\}}'
)
_PLAIN_COALITION = (
    rf'\{{"task":{_TEXT},"reward":{_NUMBER},"finish_time":{_NUMBER},'
    rf'"workers":\[{_PLAIN_MEMBER}(?:,{_PLAIN_MEMBER})*\],"payout_sampled":false(?:,"finish":{_TEXT})?\}}'
)
_PLAIN_COALITIONS = rf"^\[{_PLAIN_COALITION}(?:,{_PLAIN_COALITION})*\]$"


def parse_result(data: bytes) -> Result:
    """Raises pydantic's `ValidationError`."""
    try:
        return _parse_compact(data)
    except ValueError:  # another layout, or damage, which only the whole text lets pydantic point at
        return Result.model_validate_json(data)


def _parse_compact(data: bytes) -> Result:
    """Raises `ValueError` unless `data` is valid and laid out as a long result is written.

    The cuts are guesses, but if every piece between them is valid, they were right.
    """
    keys, starts = [b',"%s":' % name.encode() for name in _ENTRY_START], [0]
    for key in keys:
        starts.append(data.index(key, starts[-1]))
    ends = [*starts[2:], data.rindex(b',"price_bound":')]
    if not _END.fullmatch(data, ends[-1]):
        raise ValueError("these keys may belong to an inner object")
    fields: dict[str, Any] = {}
    for name, key, start, end in zip(_ENTRY_START, keys, starts[1:], ends, strict=True):
        start += len(key)
        if name == "prices" and end - start == len(b"null") and data.startswith(b"null", start):
            fields[name] = None
        else:
            columns = _joined([_parse_batch(name, text) for text in _batches(data, start, end, name)])
            if name == "prices" and columns["id"].is_duplicated().any():
                raise ValueError("a key is repeated")
            fields[name] = held(name, columns)
    rest = Result.model_validate_json(data[: starts[1]] + b',"assignments":[]' + data[ends[-1] :])
    return rest.model_copy(update=fields)


def _batches(data: bytes, start: int, end: int, name: str) -> Iterator[bytes]:
    """A JSON array or object as several smaller ones."""
    opening, closing = data[start : start + 1], data[end - 1 : end]
    if opening + closing != (b"{}" if name == "prices" else b"[]"):
        raise ValueError(f"{name} has other brackets")
    while start < end - 1:
        cut = data.find(b"," + _ENTRY_START[name], start + 1 + BYTES_PER_BATCH, end)
        cut = end - 1 if cut < 0 else cut
        yield b"".join([opening, memoryview(data)[start + 1 : cut], closing])
        start = cut


def _parse_batch(name: str, text: bytes) -> Any:
    if name == "assignments" and (plain := _plain_assignments(text)):
        return plain
    return columns_from(name, _adapter(name).validate_json(text))


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(cast(Any, Result.model_fields[name].annotation), config=Result.model_config)


def _plain_assignments(text: bytes) -> Assignments | None:
    """Read the usual coalitions several times as fast as a JSON parser does; None if any is unusual.

    As no id holds a brace or a quote, they are CSV: a brace starts a row, and a quote ends a cell.
    """
    if not pl.Series([text.decode()]).str.contains(_PLAIN_COALITIONS).item():
        return None
    cells = pl.read_csv(
        text[2:],
        has_header=False,
        separator='"',
        eol_char="{",
        quote_char=None,
        schema={str(position): pl.String for position in range(11)},
        columns=[1, 3, 6, 8, 10],
        truncate_ragged_lines=True,
    )
    numbers = pl.col("6", "8", "10").str.strip_chars(":,[]}").cast(pl.Float64, strict=False)
    rows = cells.select(numbers, id="3", is_task=pl.col("1") == "task")
    tasks, workers = rows.filter("is_task"), rows.filter(~pl.col("is_task"))
    coalitions = tasks.select(task="id", reward="6", finish_time="8", payout_sampled=False)
    members = workers.select("id", travel_time="6", workload="8", payout="10")
    sizes = np.diff(np.flatnonzero(rows["is_task"].to_numpy()), append=len(rows)) - 1
    figures = [*coalitions.select(pl.col(pl.Float64)), *members.select(pl.col(pl.Float64))]
    finite = all(np.isfinite(column.to_numpy()).all() for column in figures)
    return Assignments(coalitions.with_columns(size=sizes), members) if finite else None


def _joined(batches: list[Any]) -> Any:
    if isinstance(batches[0], Assignments):
        return Assignments(*(pl.concat(frames, rechunk=True) for frames in zip(*batches, strict=True)))
    return pl.concat(batches, rechunk=True)
