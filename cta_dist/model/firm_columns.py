"""The columns of a firm's rules: their names, and the value at which each binds nobody."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

NEUTRAL: dict[str, Any] = {
    "required": False,
    "latest_start": math.inf,
    "windows": (),
    "roles": (),
    "assigned_to": (),
    "after": (),
    "min_gap": 0.0,
    "max_gap": math.inf,
    "end_x": math.nan,
    "end_y": math.nan,
    "break_start": -math.inf,
    "break_end": math.inf,
    "break_length": 0.0,
    "max_duration": math.inf,
    "max_tasks": math.inf,
    "travel_cost": 0.0,
    "shift_cost": 0.0,
}
LISTS = tuple(name for name, neutral in NEUTRAL.items() if neutral == ())


def binds(name: str, values: np.ndarray) -> np.ndarray:
    """In which rows a column has another value than its neutral one."""
    if name in LISTS:
        return np.fromiter(map(bool, values), bool, len(values))
    return ~np.isnan(values) if math.isnan(NEUTRAL[name]) else values != NEUTRAL[name]


def rules_in(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Those of a table's columns that state a firm's rule for some row."""
    return {name: values for name, values in columns.items() if name in NEUTRAL and binds(name, values).any()}


def filled(table: Any, name: str) -> np.ndarray:
    """A column of `Workers` or `Tasks`, with its neutral value in each row if the table lacks it."""
    if (values := getattr(table, name)) is not None:
        return np.asarray(values)
    values = np.empty(len(table), object if name in LISTS else type(NEUTRAL[name]))
    values.fill(NEUTRAL[name])
    return values
