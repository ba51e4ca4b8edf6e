"""An instance's two tables: as frames, and with other columns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from datetime import timedelta
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.forks import check_polars_works
from cta_dist.io.cells.lists import as_list_text, is_list
from cta_dist.io.cells.skills import as_skills_text, entries_in, has_separator, listed, skills_in
from cta_dist.model.clock import Clock, zone_named
from cta_dist.model.firm_columns import LISTS
from cta_dist.model.frames import as_pandas, in_user_time

TIMES = (
    "publish",
    "expected",
    "deadline",
    "shift_start",
    "shift_end",
    "latest_start",
    "break_start",
    "break_end",
)
_CHOICE = " or "  # as in `model.instance`, which calls on this module
_FAR_END = 1e6  # as hours, it is still a date
_LIMITS = (*TIMES, "max_crew", "max_gap", "max_duration", "max_tasks", "end_x", "end_y")
_ON_GLOBE = {"x": "lon", "y": "lat", "end_x": "end_lon", "end_y": "end_lat"}


def rows_of(table: Mapping[str, np.ndarray], geographic: bool, clock: Clock | None = None) -> pl.DataFrame:
    """Of the workers or the tasks. No limit is a null. Only windows are on the `clock`, as they are text."""
    check_polars_works()
    columns: dict[str, Any] = dict(table) | _open_breaks(table)
    has_phrases = any(" " in skill for own in set(table.get("skills", ())) for skill in own)
    as_text: dict[str, Callable[[Any], str | None]] = {
        "id": str,
        "skills": lambda own: as_skills_text(sorted(own)) if has_phrases else " ".join(sorted(own)),
        "roles": as_skills_text,
        "assigned_to": as_list_text,
        "after": as_list_text,
        "windows": partial(_windows_text, clock=clock),
    }
    for name in as_text.keys() & columns.keys():
        texts = (
            columns[name].tolist() if name == "id" else [as_text[name](own) or None for own in columns[name]]
        )
        columns[name] = pl.Series(texts, dtype=pl.String)
    limits = [pl.col(name) for name in _LIMITS if name in columns]
    rows = pl.DataFrame(columns).with_columns(pl.when(limit.is_finite()).then(limit) for limit in limits)
    return rows.rename(_ON_GLOBE, strict=False) if geographic else rows


def _open_breaks(table: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A break with a start and no end would be read as fixed, so it gets a far end, or loses its start."""
    if "break_start" not in table:
        return {}
    start = table["break_start"]
    end = table.get("break_end", np.full(len(start), np.inf))
    start = np.where(np.isinf(end) & (start == table.get("shift_start", -np.inf)), -np.inf, start)
    return {"break_start": start, "break_end": np.where(np.isinf(end), abs(start) + _FAR_END, end)}


def exact_text(clock: Clock, hours: float) -> str:
    """A model time to the microsecond, with its zone's name."""
    try:
        moment = clock.start + timedelta(hours=hours)
    except OverflowError:
        raise InputError(f"{hours:g} hours after {clock.origin} is not a date") from None
    if not clock.dated:
        return moment.time().isoformat()
    if not (clock.zone and moment.tzinfo):
        return moment.isoformat()
    return moment.astimezone(zone_named(clock.zone)).isoformat() + f"[{clock.zone}]" * ("/" in clock.zone)


def _windows_text(windows: tuple[tuple[float, float], ...], clock: Clock | None) -> str:
    def text(time: float) -> str:
        return exact_text(clock, time) if clock else repr(float(time)).removesuffix(".0")

    return "; ".join(f"{text(opens)} to {text(closes)}" for opens, closes in windows)


def frame_of(table: Mapping[str, np.ndarray], geographic: bool, clock: Clock | None, pandas: bool) -> Any:
    frame = in_user_time(rows_of(table, geographic, clock), clock, TIMES)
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


def shifts_with_columns(shifts: Any, before: Any, after: Any, names: Iterable[str]) -> Any:
    """The table of all shifts, once the workers' columns of these names have changed."""
    for name in {"shift_start", "shift_end"}.intersection(names):
        raise InputError(f"a worker has several shifts, so {name} cannot be set; read another table")
    row_of = before.row_of()
    rows = [row_of[name] for name in shifts.id]
    changed = {name: values for name, values in vars(after).items() if values is not getattr(before, name)}
    return replace(shifts, **{name: None if new is None else new[rows] for name, new in changed.items()})


def _as_tuple(name: str, cell: Any) -> tuple[Any, ...]:
    """A text is one item."""
    items = tuple(cell) if is_list(cell) else () if cell is None or cell == "" else (cell,)
    if name == "windows":
        return tuple(tuple(ends) if is_list(ends) else ends for ends in items)
    return tuple(str(item).casefold() for item in items) if name == "roles" else items


def _skills(cell: Any) -> frozenset[str]:
    """Spaces separate skills, unless something else does."""
    text = None if cell is None else str(listed(cell))
    if not has_separator(text):
        return skills_in(text)
    entries = entries_in(text)
    choices = {_CHOICE.join(sorted(entry.options)) for entry in entries if entry.is_choice}
    return frozenset(choices.union(*(entry.options for entry in entries if not entry.is_choice)))


def _array(kind: str, name: str, values: Any, count: int) -> np.ndarray | None:
    """From one value for all rows, or one for each."""
    if values is None:
        return None
    if name in LISTS:
        cells = [values] * count if isinstance(values, str) else values if is_list(values) else [values]
        array = np.fromiter((_as_tuple(name, cell) for cell in cells), object)
    elif name == "required":
        array = np.array(values)
        if array.dtype.kind not in "biu" or not np.isin(array, (0, 1)).all():
            raise InputError("the tasks' required should be True or False, or one for each")
        array = np.full(count, bool(array)) if array.ndim == 0 else array.astype(bool)
    elif name in ("id", "skills"):
        is_one = isinstance(values, str | set | frozenset) or not hasattr(values, "__iter__")
        cells = [values] * count if is_one else list(values)
        if name == "skills":
            cells = list(map(_skills, cells))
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
