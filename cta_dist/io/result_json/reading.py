"""Reading a result's JSON into columns, a batch at a time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Any, cast

import numpy as np
from pydantic import TypeAdapter
from pydantic_core import from_json

from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import (
    Assignments,
    columns_from,
    held,
)

BYTES_PER_BATCH = 200_000  # small enough to stay in the processor's cache

# The long fields, in the order of the file, and how an entry of each starts.
_ENTRY_START = {"assignments": b'{"task":', "unserved": b'{"task":', "idle_workers": b'"', "prices": b'"'}
_END = re.compile(rb',"price_bound":[^"{}\[\]]*\}\s*')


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
            if name == "prices" and len(set(columns.worker)) < len(columns.worker):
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
    if name == "assignments":
        with suppress(KeyError, TypeError):
            return _usual_assignments(from_json(text, cache_strings="keys"))
    return columns_from(name, _adapter(name).validate_json(text))


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(cast(Any, Result.model_fields[name].annotation), config=Result.model_config)


def _usual_assignments(coalitions: list[Any]) -> Assignments:
    """Quicker than pydantic, which is left whatever lacks a key or would have to be converted or refused."""
    crews = _column(coalitions, "workers", list).tolist()
    members = list(chain.from_iterable(crews))
    return Assignments(
        task=_column(coalitions, "task", str),
        reward=_column(coalitions, "reward", float),
        finish_time=_column(coalitions, "finish_time", float),
        payout_sampled=_column(coalitions, "payout_sampled", bool),
        size=np.fromiter(map(len, crews), np.int64),
        worker=_column(members, "id", str),
        travel_time=_column(members, "travel_time", float),
        workload=_column(members, "workload", float),
        payout=_column(members, "payout", float),
        has_payout=np.ones(len(members), bool),
    )


def _column(entries: list[Any], key: str, kind: type) -> np.ndarray:
    values = list(map(itemgetter(key), entries))
    if set(map(type, values)) - {kind}:
        raise TypeError(f"some {key} is no {kind.__name__}")
    column = np.fromiter(values, kind if kind in (float, bool) else object, len(values))
    if kind is float and not np.isfinite(column).all():
        raise TypeError(f"some {key} is not finite")
    return column


def _joined(batches: list[Any]) -> Any:
    if isinstance(batches[0], np.ndarray):
        return np.concatenate(batches)
    return batches[0]._make(map(np.concatenate, zip(*batches, strict=True)))
