"""What a firm's rules add to the fingerprint of an instance. It is stored, so it must never change."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cta_dist.model.firm_columns import rules_in

_OF_EACH_SHIFT = ("id", "x", "y", "radius", "speed", "skills")


def firm_parts(instance: Any) -> Iterator[bytes]:
    """Nothing without such rules. With them, also the shifts and roads that the older digest leaves out."""
    shifts = instance.shifts
    rows = instance.workers if shifts is None else shifts.rows
    columns = rules_in(rows.columns()) | rules_in(instance.tasks.columns())
    if not columns and shifts is None:
        return
    for name, no_limit in (("shift_start", -np.inf), ("shift_end", np.inf)):
        if (times := getattr(rows, name)) is not None and (times != no_limit).any():
            columns[name] = times
    if shifts is not None:
        columns |= {name: getattr(rows, name) for name in _OF_EACH_SHIFT if getattr(rows, name) is not None}
    for name in sorted(columns):
        yield name.encode() + _as_bytes(columns[name])
    roads = shifts or instance
    if (outward := roads.travel_times) is not None:
        yield _journeys(outward.worker, outward.task, outward.time)
    if (onward := roads.onward_times) is not None:
        yield _journeys(onward.task, onward.destination, onward.time)


def _as_bytes(values: np.ndarray) -> bytes:
    if values.dtype.kind in "OU":
        return json.dumps(values.tolist(), default=sorted).encode()
    numbers = values.astype("<f8")
    return np.where(np.isnan(numbers), np.inf, numbers + 0.0).tobytes()  # NaN and 0 have several forms


def _journeys(origin: np.ndarray, destination: np.ndarray, time: np.ndarray) -> bytes:
    order = np.lexsort((destination, origin))
    return _as_bytes(np.concatenate([origin[order], destination[order], time[order]]))
