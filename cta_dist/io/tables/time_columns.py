"""The times of an instance on one scale: plain numbers, or hours since `now` where it has dates."""

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.cells.datetimes import parse_moment
from cta_dist.io.cells.numerals import parse_numbers, settle
from cta_dist.io.cells.units import HOUR, SECONDS
from cta_dist.io.options import LARGEST, ReadOptions
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.date_columns import Calendar
from cta_dist.io.tables.problems import quoted
from cta_dist.model.arrays import Floats
from cta_dist.model.clock import Clock

_SERIAL_DAY = 20_000  # spreadsheets count days, and reached this in 1954; as hours it is over two years
_UNIT_NAMES = {1.0: "seconds", 60.0: "minutes", HOUR: "hours", 24 * HOUR: "days"}


class Timeline:
    def __init__(self, workers: Columns, tasks: Columns, now: str | None, geographic: bool) -> None:
        self._options: ReadOptions = tasks.options
        self._notes, self._tasks = tasks.notes, tasks
        tables = dict.fromkeys(("deadline", "expected", "publish"), tasks)
        tables |= dict.fromkeys(("shift_start", "shift_end"), workers)
        self.chosen_now: float | str | None = None
        self.unit = HOUR  # the seconds in one unit of model time, where that is known at all
        self.clock: Clock | None = None
        if _has_moments(tasks, "deadline") if tasks.has("deadline") else now and parse_moment(now):
            self._read_dates(tables, now)
        else:
            self._read_numbers(tables, now, geographic)

    def lengths(self, table: Columns, name: str, most_windows: float) -> Floats:
        """Workloads or travel times. Plain numbers beyond `most_windows` times the time left are suspect."""
        stated = table.unit(name) or SECONDS.get(self._options.duration_unit or "")
        values = table.spans(name, stated or self.unit, self.unit)
        words = table.words(name)
        bare, labelled = ~words & np.isfinite(values), words & np.isfinite(values)
        if stated or not bare.any() or not (self.clock or labelled.any()):
            return values
        windows = self.times["deadline"] - self.now
        windows = windows[windows > 0]
        too_long = self.clock and len(windows) and np.median(values[bare]) > most_windows * windows.max()
        in_minutes = labelled.any() and not table.cells[name].filter(labelled).str.contains("[hH:]").any()
        if too_long or (in_minutes and self.unit == HOUR):
            table.refuse(bare, name, "has no unit; write one, or give --duration-unit h, min or s")
        self._notes.append(
            f"{name} without a unit is in {_UNIT_NAMES[self.unit]}; set it with --duration-unit"
        )
        return values

    def _read_dates(self, tables: dict[str, Columns], now: str | None) -> None:
        calendar = Calendar(tables, now, self._options, self._notes)
        self.clock, self.now = calendar.clock, 0.0
        self.times = {name: calendar.hours(name) for name in tables}
        calendar.check_midnight(self.times["publish"], self.times["deadline"])
        if now is None:
            self.chosen_now = self.clock.origin + (
                f"[{self.clock.zone}]" if "/" in (self.clock.zone or "") else ""
            )
            which = "the earliest publish time" if self._options.arrivals else "the latest publish time"
            which = which if self._tasks.has("publish") else "the present"
            self._notes.append(f"now is {self.clock.text(0)}, {which}; set it with --now")

    def _read_numbers(self, tables: dict[str, Columns], now: str | None, geographic: bool) -> None:
        tasks = self._tasks
        self.unit = tasks.unit("deadline") or HOUR
        self.times = {}
        for name, table in tables.items():
            if not tasks.has("deadline"):  # without tasks, the shifts' times have nothing to agree with
                self.times[name] = np.full(len(table), np.nan)
                continue
            if _has_moments(table, name):
                raise InputError(
                    f"{table.name}: {name} has dates or clock times, but deadline has plain numbers; "
                    "write all times in one way"
                )
            self.times[name] = table.spans(name, table.unit(name) or self.unit, self.unit)
            if table.words(name).any():
                clock_times = table.cells[name].str.contains("^[0-9]+:[0-9:]+$").fill_null(False).to_numpy()
                table.refuse(clock_times, name, "is a clock time among plain numbers; write all in one way")
        with_units = tasks.words("workload").any() or tasks.unit("workload") or self._options.duration_unit
        if geographic or with_units or tasks.unit("deadline") or tasks.words("deadline").any():
            self._notes.append(f"times are in {_UNIT_NAMES[self.unit]}")
            if (
                now is None
                and self.unit == HOUR
                and len(tasks)
                and (self.times["deadline"] > _SERIAL_DAY).all()
            ):
                raise InputError(
                    f"{tasks.name}, {tasks.place(0)}: deadline {tasks.shown('deadline', 0)} looks like a "
                    "date's serial number. Format the times as dates; if they are hours, give --now"
                )
        published = self.times["publish"][~np.isnan(self.times["publish"])]
        self.now = 0.0 if now is None else number_for_now(now, self._options)
        if now is None and len(published) and self._options.arrivals:
            self.chosen_now = self.now = float(published.min())
            self._notes.append(f"now is {self.now:g}, the earliest publish time; set it with --now")
        elif now is None and published.any():
            self._notes.append("now is 0; set it with --now")


def number_for_now(now: str, options: ReadOptions) -> float:
    values, unclear = settle(parse_numbers(pl.Series([now])), options.decimal, set(), False)
    if unclear[0] or not abs(values[0]) <= LARGEST:
        raise InputError(
            f"--now {quoted(now)}: the tasks' times are plain numbers, so it should be one too. "
            "If they are dates stored as serial numbers, format them as dates"
        )
    return float(values[0])


def _has_moments(table: Columns, name: str) -> bool:
    """Whether dates and clock times outnumber plain numbers, so that a stray cell is the one reported."""
    words = table.words(name)
    if not words.any() or words.sum() < (~words & ~table.blank(name)).sum():
        return False
    return any(map(parse_moment, table.cells[name].filter(words).head(100)))
