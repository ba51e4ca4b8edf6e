"""The rules that an instance's values must keep, for those that did not come straight from `read`."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np

from cta_dist.arguments import check_type
from cta_dist.errors import InputError
from cta_dist.model.arrays import Flags
from cta_dist.model.instance import Instance, OnwardTimes, Tasks, TravelTimes, Workers

_MAY_BE_INFINITE = ("radius", "shift_start", "shift_end", "max_crew")
_POSITIVE, _NOT_NEGATIVE = ("speed", "workload"), ("radius", "max_reward", "penalty_rate")
_OPTIONAL = ("shift_start", "shift_end", "skills", "min_crew", "max_crew")
_ORDERED = (("expected", "deadline"), ("shift_start", "shift_end"))


def check_instance(instance: Instance, as_read: bool = False) -> None:
    """Raise `InputError` at the first fault. With `as_read`, times must also be in the order of a file's."""
    check_type("the instance", instance, Instance, "an Instance, from read() or generate()")
    if not isinstance(instance.now, Real) or not math.isfinite(instance.now):
        raise InputError(f"the instance's now should be a finite number, not {instance.now!r}")
    for kind, table, wanted in (("worker", instance.workers, Workers), ("task", instance.tasks, Tasks)):
        check_type(f"the instance's {kind}s", table, wanted, f"columns, as with_{kind}s() makes them")
        _check_shapes(kind, table)
        for name, bad, cause in _faults(table.columns(), instance.geographic, as_read):
            if bad.any():
                row, others = int(bad.argmax()), int(bad.sum()) - 1
                raise InputError(
                    f"{kind} {table.id[row]} (row {row + 1}): {name} {getattr(table, name)[row]} {cause}"
                    + (f"; so it is for {others:,} more" if others else "")
                )
    if instance.travel_times is not None:
        _check_travel_times(instance.travel_times, len(instance.workers), len(instance.tasks))
    if (onward := instance.onward_times) is not None:
        check_type("the instance's onward_times", onward, OnwardTimes, "as read() makes them")
        places = len(instance.workers) + len(instance.tasks)
        _check_travel_times(
            TravelTimes(onward.destination, onward.task, onward.time), places, len(instance.tasks)
        )


def _check_shapes(kind: str, table: Workers | Tasks) -> None:
    for name, values in vars(table).items():
        if values is None and name in _OPTIONAL:
            continue
        holds, kinds = {"id": ("texts", "OU"), "skills": ("sets of words", "O")}.get(name, ("numbers", "fiu"))
        is_array = isinstance(values, np.ndarray) and values.dtype.kind in kinds and values.ndim == 1
        is_valid = is_array and len(values) == len(table.id)
        if is_valid and name in ("id", "skills"):
            is_valid = all(map(isinstance, values, repeat(str if name == "id" else frozenset)))
        if not is_valid:
            raise InputError(
                f"the {kind}s' {name} should be an array of {holds}, one for each {kind}; "
                f"instance.with_{kind}s({name}=...) makes one"
            )
    hashes = np.sort(np.fromiter(map(hash, table.id), np.int64, len(table)))  # far quicker than a set
    if not np.diff(hashes).all() and (most := Counter(table.id.tolist()).most_common(1)[0])[1] > 1:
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


def _check_travel_times(table: TravelTimes, workers: int, tasks: int) -> None:
    check_type("the instance's travel_times", table, TravelTimes, "as read() makes them")
    for name, kinds, end in (("worker", "iu", workers), ("task", "iu", tasks), ("time", "fiu", math.inf)):
        values = getattr(table, name)
        is_array = isinstance(values, np.ndarray) and values.dtype.kind in kinds
        if not is_array or values.shape != (len(table.worker),):
            raise InputError(f"the travel times' {name} should be an array of numbers, one for each pair")
        if len(values) and not (values.min() >= 0 and (name == "time" or values.max() < end)):
            raise InputError(f"a {name} in the table of travel times is negative, or out of range")
