"""From columns to an instance: places, units, defaults, and the rules that values must keep."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cta_dist.errors import InputError
from cta_dist.io.cells.units import HOUR
from cta_dist.io.options import LARGEST, SMALLEST
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.crews import appointments, crew_limits, workloads
from cta_dist.io.tables.headers import is_firm_spelling
from cta_dist.io.tables.priorities import rewards_of
from cta_dist.io.tables.problems import quoted
from cta_dist.io.tables.shift_rules import shift_rules_of
from cta_dist.io.tables.skills import Skills
from cta_dist.io.tables.task_rules import task_rules_of
from cta_dist.io.tables.time_columns import Timeline
from cta_dist.io.tables.windows import windows_of
from cta_dist.model.arrays import Flags, Floats, Texts
from cta_dist.model.firm_columns import filled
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


def workers_of(
    table: Columns, space: Space, timeline: Timeline, skills: Texts | None, has_travel_times: bool
) -> Workers:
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

    shifts: dict[str, Any] = {}
    if table.has("shift_start") or table.has("shift_end"):
        start, end = timeline.times["shift_start"], timeline.times["shift_end"]
        table.refuse(end < start, "shift_end", "is before shift_start; past midnight, write the date too")
        shifts["shift_start"] = np.where(np.isnan(start), -np.inf, start)
        shifts["shift_end"] = np.where(np.isnan(end), np.inf, end)
    ids = _ids(table, "w", may_repeat=bool(shifts) and options.rules > 2)
    x, y = _places(table, space)
    rules = _end_places(table, space, x, y) | shift_rules_of(table, timeline)
    return Workers(ids, x, y, radius, speed, **shifts, skills=skills, **rules)


def tasks_of(table: Columns, space: Space, timeline: Timeline, skills: Skills, worker_ids: Texts) -> Tasks:
    min_crew, max_crew = crew_limits(table, skills.roles)
    fixed = appointments(table, timeline)
    workload = workloads(table, timeline, min_crew, fixed)
    max_reward = rewards_of(table)
    rate = table.numbers("penalty_rate") * (timeline.unit / (table.unit("penalty_rate") or timeline.unit))
    times = _task_times(table, timeline, workload / (1 if min_crew is None else min_crew))
    table.refuse(max_reward < 0, "max_reward", "is negative")
    table.refuse(rate < 0, "penalty_rate", "is negative")
    _fill(table, "penalty_rate", rate, 0.0, "0")
    ids = _ids(table, "t", may_repeat=False)
    x, y = _places(table, space)
    tasks = Tasks(
        ids,
        x,
        y,
        workload=workload,
        max_reward=max_reward,
        penalty_rate=rate,
        min_crew=min_crew,
        max_crew=max_crew,
        skills=skills.needed,
        roles=skills.roles,
        **times,
        **task_rules_of(table, timeline, ids, worker_ids),
    )
    return _with_appointments(tasks, ~np.isnan(fixed))


def _task_times(table: Columns, timeline: Timeline, duration: Floats) -> dict[str, Any]:
    publish, expected, deadline = (timeline.times[name] for name in ("publish", "expected", "deadline"))
    windows, last_finish = windows_of(table, timeline.times, duration, timeline.now)
    deadline = np.fmin(deadline, last_finish)
    table.refuse(
        expected > deadline, "expected", lambda at: f"is after the deadline {table.shown('deadline', at)}"
    )
    if (start := timeline.times.get("earliest_start")) is not None:
        warning = (
            "is not before the deadline, so the task is never served; past midnight, write the dates too"
        )
        table.warn(start >= deadline, "earliest_start", warning)
        publish = np.fmax(publish, start)
    latest = timeline.times.get("latest_start")
    if latest is not None:
        # A task that is published just now, as a written instance has it, has merely been missed.
        is_missed = (timeline.times["publish"] == timeline.now) & (publish == timeline.now)
        table.refuse((latest < publish) & ~is_missed, "latest_start", "is before the earliest start")
        latest = np.where(np.isnan(latest), np.inf, latest)
    if windows is not None:  # the first stands in for a publish time, so that `solve` too waits for it
        opens = np.array([own[0][0] if own else np.nan for own in windows])
        opens = opens if latest is None else np.minimum(opens, latest)
        publish = np.where(table.blank("publish"), np.fmax(publish, opens), publish)
    _fill(table, "publish", publish, timeline.now, "now", np.isnan(publish))
    if timeline.day_starts is not None and (later := timeline.day_starts > np.maximum(publish, 0)).any():
        table.notes.append(f"{later.sum():,} of the tasks are dated on a later day, and are published then")
        publish = np.where(later, timeline.day_starts, publish)
    if windows is not None:
        ends = zip(windows, publish, np.fmin(deadline, np.inf if latest is None else latest), strict=True)
        is_shut = [
            bool(own) and not any(b >= first and a <= last for a, b in own) for own, first, last in ends
        ]
        warning = (
            "no window lies between its earliest start and its latest start or deadline; check their dates"
        )
        table.warn(np.array(is_shut, bool), "", warning)
    _fill(table, "deadline", deadline, np.inf, "unlimited", table.blank("deadline") & np.isnan(deadline))
    _fill(table, "expected", expected, deadline, "the deadline")
    return {
        "publish": publish,
        "expected": expected,
        "deadline": deadline,
        "latest_start": latest,
        "windows": windows,
    }


def _with_appointments(tasks: Tasks, is_fixed: Flags) -> Tasks:
    """More workers would end an appointment early, so its crew is the least, unless the row allows more."""
    if not is_fixed.any():
        return tasks
    least = np.ones(len(tasks), np.int64) if tasks.min_crew is None else tasks.min_crew
    most = np.full(len(tasks), np.inf) if tasks.max_crew is None else tasks.max_crew
    named = np.fromiter(map(len, filled(tasks, "assigned_to")), np.int64, len(tasks))
    crew = np.where(is_fixed & (named <= most), np.maximum(least, named), least)
    most = np.where(is_fixed & np.isinf(most), crew, most)
    tasks = replace(tasks, workload=tasks.workload * (crew / least), min_crew=crew, max_crew=most)
    may_start_late = is_fixed & (most > crew)  # else the deadline alone fixes the start
    if not may_start_late.any():
        return tasks
    return replace(tasks, latest_start=np.where(may_start_late, tasks.publish, filled(tasks, "latest_start")))


def _ids(table: Columns, prefix: str, may_repeat: bool) -> Texts:
    if table.has("id") and table.is_guess("id") and is_firm_spelling(table.kind, table.header("id")):
        ids = table.texts("id")
        if ids.has_nulls() or not (may_repeat or ids.is_unique().all()):
            table.set_aside("id")
    if not table.has("id"):
        if len(table):
            table.notes.append(
                f"the {table.kind} have no ids, and are named {prefix}1, {prefix}2, ... in order"
            )
        return table.numbered_ids()
    table.require("id")
    ids = table.texts("id")
    if may_repeat or np.diff(np.sort(ids.hash().to_numpy())).all():  # the quick proof that none is repeated
        return ids.to_numpy(writable=True)
    repeated = (~ids.is_first_distinct() & ids.is_not_null()).to_numpy()
    cure = cure_for_repeated_ids(table)
    table.refuse(
        repeated, "id", lambda at: f"is a duplicate of {table.place(ids.index_of(ids[at]) or 0)}{cure}"
    )
    return ids.to_numpy(writable=True)


def cure_for_repeated_ids(table: Columns) -> str:
    header = table.header("id")
    return (
        ""
        if "id" in header.lower()
        else f" (if {quoted(header)} holds no ids, give --column {table.kind}.id=)"
    )


def _end_places(table: Columns, space: Space, x: Floats, y: Floats) -> dict[str, Any]:
    """One that has only a name is put at the shift's own place; the travel table knows the way there."""
    axes = space.axes or ()
    for name in [f"end_{axis}" for axis in _PLANE + _GLOBE if axis not in axes and table.has(f"end_{axis}")]:
        table.doubt(name, "the other places are not given in that way")
    if not any(map(table.has, ("end_place", *(f"end_{axis}" for axis in axes)))):
        return {}
    ends = [np.full(len(table), np.nan), np.full(len(table), np.nan)]
    for at, axis in enumerate(axes):
        unit = table.unit(f"end_{axis}") or table.unit(axis) or space.unit
        ends[at] = table.numbers(f"end_{axis}") * (unit / space.unit)
    if space.geographic:
        table.refuse(np.abs(ends[1]) > 90, "end_lat", "is not between -90 and 90")
        table.refuse((ends[0] < -180) | (ends[0] > 360), "end_lon", "is not between -180 and 360")
    is_named = ~table.blank("end_place") & np.isnan(ends).all(axis=0)
    return {"end_x": np.where(is_named, x, ends[0]), "end_y": np.where(is_named, y, ends[1])}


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
