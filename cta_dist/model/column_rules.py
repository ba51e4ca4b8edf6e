"""The rules that the columns of an instance must keep. Each check raises `InputError` at the first fault."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, repeat
from numbers import Real
from typing import Any

import numpy as np

from cta_dist.errors import InputError
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.contradictions import Contradiction, contradictions, overlapping_shifts
from cta_dist.model.firm_columns import LISTS, NEUTRAL

_LIMITS = ("expected", "deadline", "latest_start", "max_gap", "max_duration", "max_tasks")
_MAY_BE_INFINITE = ("radius", "shift_start", "shift_end", "max_crew", "break_start", "break_end")
_MAY_BE_BLANK = ("end_x", "end_y")
_POSITIVE = ("speed", "workload")
_COSTS = ("travel_cost", "shift_cost")
_NOT_NEGATIVE = ("radius", "max_reward", "penalty_rate", "break_length", "max_duration", "max_tasks", *_COSTS)
_OPTIONAL = ("shift_start", "shift_end", "skills", "min_crew", "max_crew", *NEUTRAL)
_CELLS = {"id": ("texts", str), "skills": ("sets of words", frozenset)} | dict.fromkeys(
    LISTS, ("tuples", tuple)
)
_ORDERED = (("expected", "deadline"), ("shift_start", "shift_end"))


def check_columns(kind: str, columns: Mapping[str, Any], geographic: bool, as_read: bool) -> None:
    """Of each "worker", "shift" or "task". With `as_read`, times must also be in the order of a file's."""
    _check_shapes(kind, columns)
    if kind != "shift":
        _check_distinct(kind, columns["id"])
    present = {name: values for name, values in columns.items() if values is not None}
    for name, bad, cause in _faults(present, geographic, as_read):
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            raise InputError(
                f"{kind} {columns['id'][row]} (row {row + 1}): {name} {columns[name][row]} {cause}"
                + (f"; so it is for {others:,} more" if others else "")
            )


def check_firm_rules(instance: Any, as_read: bool) -> None:
    """Of an instance whose workers and tasks have been checked."""
    tables = {"worker": instance.workers, "task": instance.tasks}
    _check_lists(instance.tasks)

    def place(kind: str, row: int) -> str:
        return f"row {row + 1}"

    found: Iterable[Contradiction] = ()
    if instance.shifts is not None:
        tables["worker"] = instance.shifts.rows
        check_columns("shift", vars(instance.shifts.rows), instance.geographic, as_read)
        found = overlapping_shifts(instance.shifts.rows, place)
    for kind, row, column, cause in chain(found, contradictions(tables["worker"], instance.tasks, place)):
        fault = f"{column} {cause}".strip()
        raise InputError(f"{kind} {tables[kind].id[row]} ({place(kind, row)}): {fault}")


def _check_lists(tasks: Any) -> None:
    for name in LISTS:
        is_valid = _is_range if name == "windows" else lambda item: isinstance(item, str)
        for row, items in enumerate(() if getattr(tasks, name) is None else getattr(tasks, name)):
            if not all(map(is_valid, items)):
                wanted = "pairs of a start and a later end" if name == "windows" else "texts"
                raise InputError(f"task {tasks.id[row]} (row {row + 1}): {name} {items} should hold {wanted}")


def _is_range(ends: Any) -> bool:
    is_pair = isinstance(ends, tuple) and len(ends) == 2 and all(isinstance(end, Real) for end in ends)
    return is_pair and bool(-math.inf < ends[0] <= ends[1] < math.inf)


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
        holds, cell = _CELLS.get(name, ("truth values" if name == "required" else "numbers", None))
        kinds = "OU" if cell else "b" if name == "required" else "fiu"
        is_array = isinstance(values, np.ndarray) and values.dtype.kind in kinds and values.ndim == 1
        is_valid = is_array and len(values) == len(ids)
        if is_valid and cell:
            is_valid = all(map(isinstance, values, repeat(cell)))
        if not is_valid:
            raise InputError(
                f"the {kind}s' {name} should be an array of {holds}, one for each {kind}; "
                f"instance.with_{kind}s({name}=...) makes one"
            )


def _check_distinct(kind: str, ids: np.ndarray) -> None:
    hashes = np.sort(np.fromiter(map(hash, ids), np.int64, len(ids)))  # far quicker than a set
    if not np.diff(hashes).all() and (most := Counter(ids.tolist()).most_common(1)[0])[1] > 1:
        raise InputError(f"two {kind}s have the id {most[0]!r}")


def _faults(columns: dict[str, Any], geographic: bool, as_read: bool) -> Iterator[tuple[str, Flags, str]]:
    for name, values in columns.items():
        if name in _MAY_BE_INFINITE:
            yield name, np.isnan(values), "is not a number"
        elif name in _LIMITS:
            yield name, ~(values > -np.inf), "is not a number"
        elif name in _MAY_BE_BLANK:
            yield name, np.isinf(values), "is not a finite number"
        elif name not in _CELLS:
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
