"""Dates and clock times of a whole instance, turned into hours since `now`."""

from collections import Counter
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.cells.datetimes import DATE_ORDERS, Moment, parse_moment, parse_yearless
from cta_dist.io.options import ReadOptions
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.problems import quoted
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.clock import ANY_DAY, Clock, zone_named

_NO_MOMENT = "is not a date or clock time, such as 2026-03-04 14:30 or 14:30"
_HALF_DAY = 12.0
_LONGEST_NIGHT = 16.0  # hours; an end further back than this allows is more likely a slip


class Calendar:
    """One date order, one zone and one day for clock times, settled from all the cells together."""

    def __init__(
        self,
        tables: dict[str, Columns],
        now: str | None,
        options: ReadOptions,
        notes: list[str],
        days: list[str],
    ) -> None:
        """`days` are further dates in the files, which have the same order of day and month."""
        self._tables, self._notes = tables, notes
        self._texts = {name: _with_dates(table, name) for name, table in tables.items()}
        distinct = (text for texts in self._texts.values() for text in texts.unique(maintain_order=True))
        parsed = {text: parse_moment(text) for text in distinct if text}
        self._moments = {text: moment for text, moment in parsed.items() if moment}
        given = None if now is None else parse_moment(now)
        if now is not None and given is None:
            raise InputError(f"--now {quoted(now)} {_NO_MOMENT}, as the tasks' times are")
        self._add_years([text for text, moment in parsed.items() if not moment], given)
        everything = self._moments | ({now: given} if now and given else {})
        task_days = self._parsed(self._dates_without_times())
        everything |= task_days
        self._order = options.date_order or self._date_order(everything | self._parsed(days))
        self._zone = options.zone or self._common_zone(given)
        self._day = self._common_day(everything, given)
        self._shift_day = self._day or (self._first_day(everything) if options.rules > 2 else None)
        self._start = self._given_start(given, now) if given else self._default_start(options, task_days)
        origin = self._start.astimezone(zone_named(self._zone)) if self._zone else self._start
        dated = any(moment.days for moment in everything.values())
        if dated or not self._zone:
            self.clock = Clock(origin.isoformat() if dated else origin.time().isoformat(), self._zone)
        else:
            raise InputError("a time zone needs a date: give one in --now, as in --now '2026-03-04 08:00'")
        if any(moment.time is None for moment in self._moments.values()):
            notes.append("a date without a time is taken as 00:00, the start of that day")

    def hours(self, name: str, days_later: int = 0, rows: Flags | None = None) -> Floats:
        """NaN where a cell is blank or bad. Only `rows` are refused, if they are given."""
        table, texts = self._tables[name], self._texts[name].to_list()
        hours: dict[str | None, float] = {None: np.nan}
        causes: dict[str, str] = {}
        for text in set(texts) - {None}:
            try:
                hours[text] = self._hours_to(self._moments.get(text), days_later, table.kind == "workers")
            except ValueError as error:
                hours[text], causes[text] = np.nan, str(error)
        values = np.array([hours[text] for text in texts], float)

        def cause(at: int) -> str:
            joined = table.has("date") and texts[at] != str(table.cells[name][at])
            return (f"on the date {table.shown('date', at)} " if joined else "") + causes[texts[at]]

        table.refuse(np.isnan(values) & (~table.blank(name) if rows is None else rows), name, cause)
        return values

    def lacks_date(self, name: str) -> Flags:
        """The cells that are a clock time alone, in a row without a `date`."""
        if name not in self._texts:
            return np.zeros(len(self._tables["shift_start"]), bool)
        return _are_clock_times(self._texts[name]).to_numpy()

    def days_later(self, name: str, times: Floats, days: Ints) -> Floats:
        """A column's times at the same clock time so many days later, where they lack a date."""
        rows = self.lacks_date(name) & (days != 0) & np.isfinite(times)
        if not rows.any():
            return times
        none = np.zeros(len(times), bool)
        moved_before = np.rint((times - self.hours(name, 0, none)) / 24)  # past midnight
        times = times.copy()
        for before, more in set(zip(moved_before[rows].tolist(), days[rows].tolist(), strict=True)):
            alike = rows & (moved_before == before) & (days == more)
            shift = self.hours(name, int(before) + more, alike) - self.hours(name, int(before), none)
            times[alike] += shift[alike]
        return times

    def day_number(self, hours: float) -> int:
        """Days count from that of the shifts which lack a date."""
        return (self.clock.moment(hours).date() - (self._shift_day or ANY_DAY)).days

    def day_start(self, number: int) -> float:
        midnight = datetime.combine((self._shift_day or ANY_DAY) + timedelta(number), time())
        zone = zone_named(self._zone) if self._zone else None
        return (midnight.replace(tzinfo=zone) - self._start) / timedelta(hours=1)

    def date_in(self, text: str) -> date | None:
        moment = parse_moment(text) or parse_yearless(text, self._start.date())
        return moment.days.get(self._order) if moment and moment.days else None

    def check_midnight(self, publish: Floats, deadline: Floats) -> None:
        """A clock time long past may well mean tomorrow."""
        undated = {text for text, moment in self._moments.items() if not moment.days}
        if undated:
            bad = self._among("deadline", undated) & ((deadline < -_HALF_DAY) | (deadline < publish))
            self._tables["deadline"].refuse(
                bad, "deadline", "may be today or past midnight; write its date too"
            )

    def cross_midnight(self, times: dict[str, Floats], first: str, last: str, *between: str) -> None:
        """A clock time before the start of its shift or window is on the next day."""
        start, end = times[first].copy(), times[last]
        crosses = (end < start) & (end + 24 - start <= _LONGEST_NIGHT)
        if not crosses.any() or not (crosses := crosses & self._written_without_day(last)).any():
            return
        # With no date at all, 22:00 to 06:00 seen at 05:00 began yesterday.
        begun = crosses & (end > 0) & self._written_without_day(first) & self._tables[last].blank("date")
        for name in (first, last, *(name for name in between if name in times)):
            movable, early = crosses & self._written_without_day(name), times[name] < start
            for days, rows in ((1, movable & early & ~begun), (-1, movable & ~early & begun)):
                times[name] = np.where(rows, self.hours(name, days, rows), times[name])
        self._notes.append(f"{first} to {last} crosses midnight for {crosses.sum():,} of the rows")

    def day_starts(self, table: Columns) -> Floats:
        """When each row's `date` begins; NaN where it has none."""
        texts, starts = table.cells["date"].cast(pl.String), {}
        for text in texts.drop_nulls().unique():
            moment = parse_moment(text) or parse_yearless(text, self._start.date())
            if moment and moment.days:
                with suppress(ValueError):
                    starts[text] = self._hours_to(moment._replace(time=None))
        return np.array([starts.get(text) for text in texts.to_list()], float)

    def warn_of_deadlines(self, deadline: Floats) -> None:
        table = self._tables["deadline"]
        days = {text for text, at in self._moments.items() if at.days and at.time is None}
        midnights = {text for text, at in self._moments.items() if at.days and not at.time}
        # A spreadsheet holds a date as its midnight, so midnights throughout are dates too.
        bare = self._among("deadline", midnights)
        table.warn(
            bare if bare.all() else self._among("deadline", days),
            "deadline",
            "has no time of day, so it is due at 00:00, as that day begins. Write the time, or add one to "
            "all with --set deadline=deadline+17h",
        )
        if (
            table.has("date")
            and (long_past := (deadline < -_HALF_DAY) & (self.day_starts(table) > -24)).any()
        ):
            warning = "has expired on its date; if it is past midnight, write the next day's date in it"
            table.warn(long_past & self._written_without_day("deadline"), "deadline", warning)

    def _dates_without_times(self) -> list[str]:
        """The `date` of the tasks that have no deadline to show it."""
        tasks = self._tables["deadline"]
        if tasks.options.rules < 3 or not tasks.has("date"):
            return []
        dates = tasks.cells["date"].cast(pl.String).filter(tasks.blank("deadline"))
        return dates.drop_nulls().unique(maintain_order=True).to_list()

    @staticmethod
    def _parsed(texts: list[str]) -> dict[str, Moment]:
        return {text: moment for text in texts if (moment := parse_moment(text))}

    def _among(self, name: str, texts: set[str]) -> Flags:
        return self._texts[name].is_in(texts).fill_null(False).to_numpy()

    def _written_without_day(self, name: str) -> Flags:
        table = self._tables[name]
        return _are_clock_times(_cells_of(table, name)).to_numpy()

    def _add_years(self, unread: list[str], now: Moment | None) -> None:
        today = next(iter(now.days.values())) if now and now.days else None
        found = {text: at for text in unread if (at := parse_yearless(text, today or ANY_DAY))}
        if not found:
            return
        if today is None:
            place = self._place_of(next(iter(found)))
            raise InputError(f"{place} has no year; write it, or give --now with a date, whose year is used")
        self._moments |= found
        self._notes.append("dates without a year are taken in the year that is nearest to now")

    def _hours_to(self, moment: Moment | None, days_later: int = 0, is_shift: bool = False) -> float:
        return (self._instant(moment, days_later, is_shift) - self._start) / timedelta(hours=1)

    def _instant(self, moment: Moment | None, days_later: int = 0, is_shift: bool = False) -> datetime:
        """In UTC where the instance has a zone, so that differences are true across a change of clocks."""
        if moment is None:
            raise ValueError(_NO_MOMENT)
        day = moment.days.get(self._order) if moment.days else self._shift_day if is_shift else self._day
        if day is None:
            wrong_order = f"is not a date in the order {self._order}; see --date-order"
            raise ValueError(wrong_order if moment.days else "has no date, and the others span several days")
        local = datetime(day.year, day.month, day.day) + (moment.time or timedelta()) + timedelta(days_later)
        zone = moment.offset or moment.zone or self._zone
        if zone is None:
            return local
        first, second = (local.replace(tzinfo=zone_named(zone), fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            raise ValueError(
                f"is skipped or repeated when clocks change in {zone}; write its offset, as +01:00"
            )
        return first.astimezone(UTC)

    def _date_order(self, moments: dict[str, Moment]) -> str:
        dates = {text: moment.days for text, moment in moments.items() if moment.days}
        fits = Counter(order for days in dates.values() for order in days)
        orders = [order for order in DATE_ORDERS if fits[order] == max(fits.values(), default=0)]
        for text, days in dates.items():
            readings = {order: days[order] for order in orders if order in days}
            if len(set(readings.values())) > 1:
                choices = " or ".join(
                    f"--date-order {order} ({day:%d %B %Y})" for order, day in readings.items()
                )
                raise InputError(f"{self._place_of(text)} is an ambiguous date; give {choices}")
        return orders[0]

    def _common_zone(self, now: Moment | None) -> str | None:
        zones = Counter(moment.zone or moment.offset for moment in self._moments.values())
        if None in zones and len(zones) > 1:
            text = next(text for text, moment in self._moments.items() if not (moment.zone or moment.offset))
            raise InputError(f"{self._place_of(text)} has no time zone, but other times have; give --zone")
        zone, zone_of_now = next(iter(zones), None), now and (now.zone or now.offset)
        if now and not zone_of_now and len(zones) > 1:
            raise InputError(
                "--now has no time zone, and the tasks have several; give it one, or give --zone"
            )
        if now and bool(zone) != bool(zone_of_now):
            self._notes.append(f"times without a zone are taken as {zone or zone_of_now}; set it with --zone")
        chosen = zone or zone_of_now or None
        try:
            return chosen if chosen and zone_named(chosen) else None
        except ValueError as error:
            raise InputError(f"{self._tables['deadline'].name}: {error}") from None

    def _common_day(self, moments: dict[str, Moment], now: Moment | None) -> date | None:
        """The day of clock times that have none."""
        if now and now.days:
            return now.days.get(self._order)
        days = {moment.days.get(self._order) for moment in moments.values() if moment.days} or {ANY_DAY}
        return days.pop() if len(days) == 1 else None

    def _first_day(self, moments: dict[str, Moment]) -> date | None:
        days = (moment.days.get(self._order) for moment in moments.values() if moment.days)
        return min(filter(None, days), default=None)

    def _given_start(self, given: Moment, now: str | None) -> datetime:
        try:
            return self._instant(given)
        except ValueError as error:
            raise InputError(f"--now {quoted(now)} {error}") from None

    def _default_start(self, options: ReadOptions, task_days: dict[str, Moment]) -> datetime:
        earliest = options.arrivals or options.whole_day
        names = ["publish"]
        if earliest and not self._tables["publish"].has("publish"):
            names += [name for name in self._texts if name == "earliest_start" or name.endswith(" start")]
        names += ["shift_start"] * options.whole_day
        published = []
        for name in names:
            for text in self._texts[name].drop_nulls().unique():
                with suppress(ValueError):  # `hours` reports it
                    published.append(self._instant(self._moments.get(text), is_shift=name == "shift_start"))
        for moment in task_days.values() if options.whole_day and not published else ():
            with suppress(ValueError):
                published.append(self._instant(moment))
        if published:
            return min(published) if earliest else max(published)
        if self._zone:
            return datetime.now(UTC).replace(microsecond=0)
        name = self._tables["deadline"].name
        raise InputError(f"{name}: give the moment of assignment with --now, written like the tasks' times")

    def _place_of(self, text: str) -> str:
        for name, texts in self._texts.items():
            if (position := texts.index_of(text)) is not None:
                table = self._tables[name]
                return f"{table.name}, {table.place(position)}: {name} {quoted(text)}"
        for table in dict.fromkeys(self._tables.values()):
            for name in (name for name in ("date", "days_off") if table.has(name)):
                if (rows := table.cells[name].cast(pl.String).str.contains(text, literal=True)).any():
                    return f"{table.name}, {table.place(rows.arg_max() or 0)}: {name} {quoted(text)}"
        return f"--now {quoted(text)}"


def _with_dates(table: Columns, name: str) -> pl.Series:
    """The column's text, with the row's `date` before each clock time that lacks one."""
    texts = _cells_of(table, name)
    if not table.has("date"):
        return texts
    days = table.cells["date"].cast(pl.String).str.replace(r"[T ]00:00(:00)?$", "")
    return (days + " " + texts).zip_with(_are_clock_times(texts) & days.is_not_null(), texts)


def _cells_of(table: Columns, name: str) -> pl.Series:
    return table.cells[name].cast(pl.String) if name in table.cells else table.texts(name)


def _are_clock_times(texts: pl.Series) -> pl.Series:
    clock_times = [text for text in texts.drop_nulls().unique() if (at := parse_moment(text)) and not at.days]
    return texts.is_in(clock_times).fill_null(False)
