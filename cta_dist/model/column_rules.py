"""The rules that the columns of an instance must keep. Each check raises `InputError` at the first fault."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import repeat
from typing import Any

import numpy as np

from cta_dist.errors import InputError
from cta_dist.model.arrays import Flags, Floats, Ints

_MAY_BE_INFINITE = ("radius", "shift_start", "shift_end", "max_crew")
_POSITIVE, _NOT_NEGATIVE = ("speed", "workload"), ("radius", "max_reward", "penalty_rate")
_OPTIONAL = ("shift_start", "shift_end", "skills", "min_crew", "max_crew")
_ORDERED = (("expected", "deadline"), ("shift_start", "shift_end"))


def check_columns(kind: str, columns: Mapping[str, Any], geographic: bool, as_read: bool) -> None:
    """Of each "worker" or "task". With `as_read`, times must also be in the order of a file's."""
    _check_shapes(kind, columns)
    present = {name: values for name, values in columns.items() if values is not None}
    for name, bad, cause in _faults(present, geographic, as_read):
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            raise InputError(
                f"{kind} {columns['id'][row]} (row {row + 1}): {name} {columns[name][row]} {cause}"
                + (f"; so it is for {others:,} more" if others else "")
            )


def check_journeys(worker: Ints, task: Ints, time: Floats, workers: int, tasks: int) -> None:
    """The columns of a table of travel times, among so many workers and tasks."""
    for name, values, kinds, end in (
        ("worker", worker, "iu", workers),
        ("task", task, "iu", tasks),
        ("time", time, "fiu", math.inf),
    ):
        is_array = isinstance(values, np.ndarray) and values.dtype.kind in kinds
        if not is_array or values.shape != (len(worker),):
            raise InputError(f"the travel times' {name} should be an array of numbers, one for each pair")
        if len(values) and not (values.min() >= 0 and (name == "time" or values.max() < end)):
            raise InputError(f"a {name} in the table of travel times is negative, or out of range")


def _check_shapes(kind: str, columns: Mapping[str, Any]) -> None:
    ids = columns["id"]
    for name, values in columns.items():
        if values is None and name in _OPTIONAL:
            continue
        holds, kinds = {"id": ("texts", "OU"), "skills": ("sets of words", "O")}.get(name, ("numbers", "fiu"))
        is_array = isinstance(values, np.ndarray) and values.dtype.kind in kinds and values.ndim == 1
        is_valid = is_array and len(values) == len(ids)
        if is_valid and name in ("id", "skills"):
            is_valid = all(map(isinstance, values, repeat(str if name == "id" else frozenset)))
        if not is_valid:
            raise InputError(
                f"the {kind}s' {name} should be an array of {holds}, one for each {kind}; "
                f"instance.with_{kind}s({name}=...) makes one"
            )
    hashes = np.sort(np.fromiter(map(hash, ids), np.int64, len(ids)))  # far quicker than a set
    if not np.diff(hashes).all() and (most := Counter(ids.tolist()).most_common(1)[0])[1] > 1:
        raise InputError(f"two {kind}s have the id {most[0]!r}")


def _faults(columns: dict[str, Any], geographic: bool, as_read: bool) -> Iterator[tuple[str, Flags, str]]:
    for name, values in columns.items():
        if name in _MAY_BE_INFINITE:
            yield name, np.isnan(values), "is not a number"
        elif name not in ("id", "skills"):
            yield name, ~np.isfinite(values), "is not a finite number"
        if name in _POSITIVE:
            yield name, values <= 0, "should be above 0"
        elif name in _NOT_NEGATIVE:
            yield name, values < 0, "is negative"
        elif name in ("min_crew", "max_crew"):
            yield name, (values < 1) | (np.floor(values) < values), "should be a whole number from 1"
    if geographic:
        yield "y", np.abs(columns["y"]) > 90, "is a latitude, and should be between -90 and 90"
    for lower, upper in (("min_crew", "max_crew"), *(_ORDERED if as_read else ())):
        if lower in columns and upper in columns:
            yield lower, columns[lower] > columns[upper], f"exceeds its {upper}; change both at once"
