"""An instance's two tables: as frames, and with other columns."""

from collections.abc import Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.forks import check_polars_works
from cta_dist.io.cells.skills import listed, skills_in
from cta_dist.model.clock import Clock
from cta_dist.model.frames import as_pandas, in_user_time

TIMES = ("publish", "expected", "deadline", "shift_start", "shift_end")
_ON_GLOBE = {"x": "lon", "y": "lat"}


def rows_of(table: Mapping[str, np.ndarray], geographic: bool) -> pl.DataFrame:
    """Of the workers or the tasks, in the model's time. A shift or a crew without a limit has a null."""
    check_polars_works()
    columns: dict[str, Any] = dict(table)
    columns["id"] = pl.Series(columns["id"].tolist(), dtype=pl.String)
    if "skills" in columns:
        columns["skills"] = pl.Series(
            [" ".join(sorted(own)) or None for own in columns["skills"]], dtype=pl.String
        )
    limits = [pl.col(name) for name in ("shift_start", "shift_end", "max_crew") if name in columns]
    rows = pl.DataFrame(columns).with_columns(pl.when(limit.is_finite()).then(limit) for limit in limits)
    return rows.rename(_ON_GLOBE) if geographic else rows


def frame_of(table: Mapping[str, np.ndarray], geographic: bool, clock: Clock | None, pandas: bool) -> Any:
    frame = in_user_time(rows_of(table, geographic), clock, TIMES)
    return as_pandas(frame) if pandas else frame


def with_columns(table: Any, kind: str, columns: dict[str, Any], geographic: bool) -> Any:
    """A copy of the dataclass of the "workers" or the "tasks". Its values are not yet checked."""
    known = {column.name: column.name for column in fields(table)}
    known |= {other: name for name, other in _ON_GLOBE.items() if geographic}
    for name in columns.keys() - known.keys():
        near = get_close_matches(name, known, 1)
        hint = f"did you mean {near[0]}?" if near else f"they have {', '.join(known)}"
        raise InputError(f"the {kind} have no column {name}; {hint}")
    arrays = {known[name]: _array(kind, name, values, len(table)) for name, values in columns.items()}
    return replace(table, **arrays)


def _array(kind: str, name: str, values: Any, count: int) -> np.ndarray | None:
    """From one value for all rows, or one for each."""
    if values is None:
        return None
    if name in ("id", "skills"):
        is_one = isinstance(values, str | set | frozenset) or not hasattr(values, "__iter__")
        cells = [values] * count if is_one else list(values)
        if name == "skills":
            cells = [skills_in(None if cell is None else str(listed(cell))) for cell in cells]
        array = np.fromiter(cells, object, len(cells))
    else:
        try:
            array = np.array(values)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "fiu":
            unit = ", in hours from now" if name in TIMES else ""
            raise InputError(f"the {kind}' {name} should be a number, or one for each{unit}")
        array = np.full(count, float(array)) if array.ndim == 0 else array.astype(float)
        if name == "min_crew" and ((array == np.floor(array)) & (np.abs(array) < 2**62)).all():
            array = array.astype(np.int64)
    if array.shape != (count,):
        raise InputError(f"{name} has {array.size:,} values, but there are {count:,} {kind}")
    return array
