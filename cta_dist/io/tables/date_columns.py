"""Dates and clock times of a whole instance, turned into hours since `now`."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.cells.datetimes import DATE_ORDERS, Moment, parse_moment
from cta_dist.io.options import ReadOptions
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.problems import quoted
from cta_dist.model.arrays import Floats
from cta_dist.model.clock import ANY_DAY, Clock, zone_named

_NO_MOMENT = "is not a date or clock time, such as 2026-03-04 14:30 or 14:30"
_HALF_DAY = 12.0


class Calendar:
    """One date order, one zone and one day for clock times, settled from all the cells together."""

    def __init__(
        self, tables: dict[str, Columns], now: str | None, options: ReadOptions, notes: list[str]
    ) -> None:
        self._tables, self._notes = tables, notes
        self._texts = {name: _with_dates(table, name) for name, table in tables.items()}
        distinct = (text for texts in self._texts.values() for text in texts.unique(maintain_order=True))
        self._moments = {text: moment for text in distinct if text and (moment := parse_moment(text))}
        given = None if now is None else parse_moment(now)
        if now is not None and given is None:
            raise InputError(f"--now {quoted(now)} {_NO_MOMENT}, as the tasks' times are")
        everything = self._moments | ({now: given} if now and given else {})
        self._order = options.date_order or self._date_order(everything)
        self._zone = options.zone or self._common_zone(given)
        self._day = self._common_day(everything, given)
        try:
            self._start = self._instant(given) if given else self._default_start(options.arrivals)
        except ValueError as error:
            raise InputError(f"--now {quoted(now)} {error}") from None
        origin = self._start.astimezone(zone_named(self._zone)) if self._zone else self._start
        dated = any(moment.days for moment in everything.values())
        if dated or not self._zone:
            self.clock = Clock(origin.isoformat() if dated else origin.time().isoformat(), self._zone)
        else:
            raise InputError("a time zone needs a date: give one in --now, as in --now '2026-03-04 08:00'")
        if any(moment.time is None for moment in self._moments.values()):
            notes.append("a date without a time is taken as 00:00, the start of that day")

    def hours(self, name: str) -> Floats:
        """NaN where a cell is blank or bad."""
        table, texts = self._tables[name], self._texts[name].to_list()
        hours: dict[str | None, float] = {None: np.nan}
        causes: dict[str, str] = {}
        for text in set(texts) - {None}:
            try:
                hours[text] = (self._instant(self._moments.get(text)) - self._start) / timedelta(hours=1)
            except ValueError as error:
                hours[text], causes[text] = np.nan, str(error)
        values = np.array([hours[text] for text in texts], float)

        def cause(at: int) -> str:
            joined = table.has("date") and texts[at] != str(table.cells[name][at])
            return (f"on the date {table.shown('date', at)} " if joined else "") + causes[texts[at]]

        table.refuse(np.isnan(values) & ~table.blank(name), name, cause)
        return values

    def check_midnight(self, publish: Floats, deadline: Floats) -> None:
        """A clock time long past may well mean tomorrow."""
        undated = {text for text, moment in self._moments.items() if not moment.days}
        if undated:
            bad = self._texts["deadline"].is_in(undated).fill_null(False).to_numpy()
            bad = bad & ((deadline < -_HALF_DAY) | (deadline < publish))
            self._tables["deadline"].refuse(
                bad, "deadline", "may be today or past midnight; write its date too"
            )

    def _instant(self, moment: Moment | None) -> datetime:
        """In UTC where the instance has a zone, so that differences are true across a change of clocks."""
        if moment is None:
            raise ValueError(_NO_MOMENT)
        day = moment.days.get(self._order) if moment.days else self._day
        if day is None:
            wrong_order = f"is not a date in the order {self._order}; see --date-order"
            raise ValueError(wrong_order if moment.days else "has no date, and the others span several days")
        local = datetime(day.year, day.month, day.day) + (moment.time or timedelta())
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

    def _default_start(self, earliest: bool) -> datetime:
        published = []
        for text in self._texts["publish"].drop_nulls().unique():
            try:
                published.append(self._instant(self._moments.get(text)))
            except ValueError:
                continue  # `hours` reports it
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
        return f"--now {quoted(text)}"


def _with_dates(table: Columns, name: str) -> pl.Series:
    """The column's text, with the row's `date` before each clock time that lacks one."""
    texts = table.cells[name].cast(pl.String) if name in table.cells else table.texts(name)
    if not table.has("date"):
        return texts
    clock_times = [text for text in texts.drop_nulls().unique() if (at := parse_moment(text)) and not at.days]
    days = table.cells["date"].cast(pl.String).str.replace(r"[T ]00:00(:00)?$", "")
    return (days + " " + texts).zip_with(
        texts.is_in(clock_times).fill_null(False) & days.is_not_null(), texts
    )
