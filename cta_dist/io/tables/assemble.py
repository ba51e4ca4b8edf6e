"""From columns to an instance: places, units, defaults, and the rules that values must keep."""

from typing import NamedTuple

import numpy as np

from cta_dist.errors import InputError
from cta_dist.io.cells.units import HOUR
from cta_dist.io.options import LARGEST, SMALLEST
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.crews import crew_limits, skills_of, workloads
from cta_dist.io.tables.problems import quoted
from cta_dist.io.tables.time_columns import Timeline
from cta_dist.model.arrays import Flags, Floats, Texts
from cta_dist.model.instance import Tasks, Workers

_PLANE, _GLOBE = ("x", "y"), ("lon", "lat")
_DEFAULT_SPEED = {
    False: 5.0,
    True: 30.0,
}  # on the plane, as in the synthetic recipe; on the globe, town traffic


class Space(NamedTuple):
    axes: tuple[str, str] | None  # None where a travel table stands in for places
    unit: float  # the kilometres in one unit of length, where that is known at all

    @property
    def geographic(self) -> bool:
        return self.axes == _GLOBE


def space_of(workers: Columns, tasks: Columns, has_travel_times: bool) -> Space:
    tables = [table for table in (workers, tasks) if table.headers]
    common = [
        axes for axes in (_PLANE, _GLOBE) if all(axes[0] in t.cells and axes[1] in t.cells for t in tables)
    ]
    if len(common) == 2 and tables:
        chosen = [axes for axes in common if any(t.matches[axis].chosen for t in tables for axis in axes)]
        common = (
            chosen or [axes for axes in common if any(table.has(axes[0]) for table in tables)] or [_PLANE]
        )
        if len(common) == 2:
            raise InputError(
                f"{tables[0].name}: it has both x, y and lat, lon; "
                "drop one pair with --column x= or --column lat="
            )
    if common:
        unit = workers.unit("x") or tasks.unit("x") or workers.unit("radius") or 1.0
        return Space(common[0], 1.0 if common[0] == _GLOBE else unit)
    if has_travel_times:
        return Space(None, 1.0)
    for table in tables:
        if not any(set(axes) <= set(table.cells) for axes in (_PLANE, _GLOBE)):
            near_globe = any(axis in other.cells for other in tables for axis in _GLOBE)
            table.require(*(_GLOBE if near_globe else _PLANE))
    raise InputError(
        f"{workers.name} and {tasks.name}: one has x, y and the other lat, lon; use the same in both"
    )


def workers_of(table: Columns, space: Space, timeline: Timeline, has_travel_times: bool) -> Workers:
    options = table.options
    radius = table.numbers("radius") * ((table.unit("radius") or space.unit) / space.unit)
    table.refuse(radius < 0, "radius", "is negative")
    if space.axes is None:
        if table.has("radius") or options.radius is not None:
            table.notes.append("radius is not used, because the tables have no places")
        radius = np.full(len(table), np.inf)
    else:
        _fill_from_option(table, "radius", radius, options.radius, np.inf, " km" if space.geographic else "")
        radius[radius >= LARGEST] = np.inf

    speed = np.ones(len(table))
    if not has_travel_times:
        hourly = timeline.unit / HOUR / space.unit  # from km/h to the instance's units
        usual = hourly if space.geographic else 1.0
        stated = table.unit("speed")
        speed = table.numbers("speed") * (stated * hourly / usual if stated else 1.0)
        table.refuse(speed < SMALLEST, "speed", "should be above 0")
        unit = " km/h" if space.geographic else ""
        _fill_from_option(table, "speed", speed, options.speed, _DEFAULT_SPEED[space.geographic], unit)
        speed *= usual

    shifts = {}
    if table.has("shift_start") or table.has("shift_end"):
        start, end = timeline.times["shift_start"], timeline.times["shift_end"]
        table.refuse(end < start, "shift_end", "is before shift_start; past midnight, write the date too")
        shifts["shift_start"] = np.where(np.isnan(start), -np.inf, start)
        shifts["shift_end"] = np.where(np.isnan(end), np.inf, end)
    return Workers(_ids(table, "w"), *_places(table, space), radius, speed, **shifts, skills=skills_of(table))


def tasks_of(table: Columns, space: Space, timeline: Timeline) -> Tasks:
    publish, expected, deadline = (timeline.times[name] for name in ("publish", "expected", "deadline"))
    min_crew, max_crew = crew_limits(table)
    workload = workloads(table, timeline, min_crew)
    max_reward = table.numbers("max_reward")
    rate = table.numbers("penalty_rate") * (timeline.unit / (table.unit("penalty_rate") or timeline.unit))
    table.refuse(
        expected > deadline, "expected", lambda at: f"is after the deadline {table.shown('deadline', at)}"
    )
    table.refuse(max_reward < 0, "max_reward", "is negative")
    table.refuse(rate < 0, "penalty_rate", "is negative")
    if (start := timeline.times.get("earliest_start")) is not None:
        warning = (
            "is not before the deadline, so the task is never served; past midnight, write the dates too"
        )
        table.warn(start >= deadline, "earliest_start", warning)
        publish = np.fmax(publish, start)
    _fill(table, "publish", publish, timeline.now, "now", np.isnan(publish))
    if timeline.day_starts is not None and (later := timeline.day_starts > np.maximum(publish, 0)).any():
        table.notes.append(f"{later.sum():,} of the tasks are dated on a later day, and are published then")
        publish = np.where(later, timeline.day_starts, publish)
    _fill(table, "expected", expected, deadline, "the deadline")
    _fill(table, "penalty_rate", rate, 0.0, "0")
    terms = publish, expected, deadline, workload, max_reward, rate
    return Tasks(_ids(table, "t"), *_places(table, space), *terms, min_crew, max_crew, skills_of(table))


def _ids(table: Columns, prefix: str) -> Texts:
    if not table.has("id"):
        if len(table):
            table.notes.append(
                f"the {table.kind} have no ids, and are named {prefix}1, {prefix}2, ... in order"
            )
        return table.numbered_ids()
    table.require("id")
    ids = table.texts("id")
    if np.diff(np.sort(ids.hash().to_numpy())).all():  # the quick proof that none is repeated
        return ids.to_numpy(writable=True)
    repeated = (~ids.is_first_distinct() & ids.is_not_null()).to_numpy()
    header = table.header("id")
    cure = (
        ""
        if "id" in header.lower()
        else f" (if {quoted(header)} holds no ids, give --column {table.kind}.id=)"
    )
    table.refuse(
        repeated, "id", lambda at: f"is a duplicate of {table.place(ids.index_of(ids[at]) or 0)}{cure}"
    )
    return ids.to_numpy(writable=True)


def _places(table: Columns, space: Space) -> tuple[Floats, Floats]:
    if space.axes is None:
        return np.zeros(len(table)), np.zeros(len(table))
    table.require(*space.axes)
    x, y = (table.numbers(axis) * ((table.unit(axis) or space.unit) / space.unit) for axis in space.axes)
    if space.geographic:
        scaled = (
            "if these are scaled degrees, give --unit lat=e5, e6 or e7; if metres, --column y=HEADER and x"
        )
        table.refuse(
            np.abs(y) > 90,
            "lat",
            lambda at: (
                f"is not between -90 and 90; {scaled if abs(y[at]) > 360 else 'are lat and lon swapped?'}"
            ),
        )
        table.refuse((x < -180) | (x > 360), "lon", "is not between -180 and 360")
    return x, y


def _fill_from_option(
    table: Columns, name: str, values: Floats, given: float | None, default: float, unit: str
) -> None:
    if given is None and table.has(name):
        table.refuse(table.blank(name), name, f"is empty; fill it in, or give --{name} for such rows")
    elif given is not None and len(table) and not table.blank(name).any():
        table.notes.append(
            f"--{name} is not used, as every worker has a {name}; --column {name}= drops those"
        )
    else:
        value = default if given is None else given
        text = f"{value:g}{unit}" if value < LARGEST else "unlimited"
        _fill(table, name, values, value, text + (f"; set it with --{name}" if given is None else ""))


def _fill(
    table: Columns, name: str, values: Floats, default: Floats | float, text: str, blank: Flags | None = None
) -> None:
    blank = table.blank(name) if blank is None else blank
    np.copyto(values, default, where=blank)
    if blank.any():
        where = "not given" if blank.all() else f"blank for {blank.sum():,} of the {table.kind}"
        table.notes.append(f"{name} is {where}, so it is {text}")
