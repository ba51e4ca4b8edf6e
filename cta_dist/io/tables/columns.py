"""A table's columns by their meaning, read as ids, numbers and lengths of time."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl

from cta_dist.io.cells.durations import seconds_in
from cta_dist.io.cells.numerals import Numbers, parse_numbers, settle
from cta_dist.io.options import LARGEST, ReadOptions
from cta_dist.io.tables.headers import Headers, missing_column, trailing_unit
from cta_dist.io.tables.problems import Problems, quoted
from cta_dist.io.tables.table import Table
from cta_dist.model.arrays import Flags, Floats

_IDS = ("id", "worker", "task")
_MONEY = ("max_reward", "penalty_rate")
_MAY_BE_INFINITE = ("radius", "travel_time", "shift_start", "shift_end")
_TOTAL = re.compile(r"(?i)(?:grand |sub)?(?:totals?|sum|summe|gesamt):?")
_NO_UNIT = re.compile(r"[(\[]?[-°$€£¥₹][)\]]?")
_UNCLEAR = "may have a decimal or a thousands mark; give --decimal point or --decimal comma"


class Columns:
    """Faults go to `problems`, and their cells read as NaN, so that one run reports them all."""

    def __init__(
        self,
        table: Table,
        kind: str,
        headers: Headers,
        options: ReadOptions,
        problems: Problems,
        notes: list[str],
    ) -> None:
        self.kind, self.name, self.options, self.notes = kind, table.name, options, notes
        self.matches = headers.match(kind, table.headers, table.name, notes)
        self.headers, self._unit, self._semicolons = table.headers, table.unit, table.semicolons
        self._problems, self._rows = problems, table.rows
        self.cells = {
            name: table.column(match.position, name, name in _IDS) for name, match in self.matches.items()
        }
        self._parsed: dict[str, Numbers] = {}
        for row, cause in table.faults.items():
            problems.add(self.name, self._unit, row, cause)
        if self.cells:
            self._drop_rows_without_data()

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, name: str) -> bool:
        """Whether any row has a value for the column."""
        return name in self.cells and self.cells[name].null_count() < len(self)

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.cells and (self.headers or len(self)):
                raise missing_column(self.kind, name, self.headers, self.name)
            self.refuse(self.blank(name), name, "is empty")

    def blank(self, name: str) -> Flags:
        return self.cells[name].is_null().to_numpy() if name in self.cells else np.ones(len(self), bool)

    def unit(self, name: str) -> float | None:
        return self.matches[name].unit if name in self.matches else None

    def shown(self, name: str, position: int) -> str:
        value = self.cells[name][position] if name in self.cells else None
        return "" if value is None else quoted(re.sub(r"(?<=[0-9])e0$|\.0$", "", str(value)))

    def place(self, position: int) -> str:
        return f"{self._unit} {self._rows[position]}"

    def refuse(self, bad: Flags, name: str, cause: str | Callable[[int], str]) -> None:
        def describe(position: int) -> str:
            words = name, self.shown(name, position), cause if isinstance(cause, str) else cause(position)
            return " ".join(filter(None, words))

        self._problems.add_where(self.name, self._unit, self._rows, bad, describe)

    def texts(self, name: str) -> pl.Series:
        texts = self.cells.get(name, pl.Series([None] * len(self), dtype=pl.String))
        return texts.str.normalize("NFC") if texts.str.contains(r"[^\x00-\x7f]").any() else texts

    def words(self, name: str) -> Flags:
        """The cells that hold something other than a number."""
        if name not in self.cells or self.cells[name].dtype != pl.String:
            return np.zeros(len(self), bool)
        return np.isnan(self._numbers_in(name).with_point) & ~self.blank(name)

    def numbers(self, name: str, skip: Flags | None = None) -> Floats:
        """NaN where a cell is blank or bad, and where `skip` leaves it to the caller."""
        if name not in self.cells:
            return np.full(len(self), np.nan)
        parsed = self._numbers_in(name)
        if name in ("lat", "lon"):  # degrees have no thousands
            values = np.where(parsed.unclear_comma, parsed.with_comma, parsed.with_point)
            unclear = np.zeros(len(self), bool)
        else:
            values, unclear = settle(parsed, self.options.decimal, self._marks, self._semicolons)
        no_number = np.isnan(values) & ~self.blank(name)
        too_large = (np.abs(values) > LARGEST) & (name not in _MAY_BE_INFINITE)
        self.refuse(no_number if skip is None else no_number & ~skip, name, "is not a number")
        self.refuse(unclear, name, _UNCLEAR)
        self.refuse(too_large, name, f"is too large; the limit is {LARGEST:g}")
        values = np.where(np.abs(values) > LARGEST, np.copysign(np.inf, values), values)
        return np.where(unclear | too_large, np.nan, values + 0.0)  # adding 0 turns -0 into 0

    def spans(self, name: str, bare_unit: float, unit: float) -> Floats:
        """Lengths of time in units of `unit` seconds; a plain number counts `bare_unit` seconds."""
        words = self.words(name)
        values = self.numbers(name, skip=words)
        values = values if bare_unit == unit else values * bare_unit / unit
        if words.any():
            texts = self.cells[name].filter(words).to_list()
            known = {text: self._seconds_in(text) for text in set(texts)}
            seconds = np.zeros(len(self))
            seconds[words] = [known[text] for text in texts]
            self.refuse(np.isinf(seconds), name, _UNCLEAR)
            self.refuse(np.isnan(seconds), name, "is not a number, nor a time such as 90min, 1.5h or 1:30")
            values = np.where(words & np.isfinite(seconds), seconds / unit, values)
        return values

    def _seconds_in(self, text: str) -> float:
        try:
            seconds = seconds_in(text, self.options.decimal, self._marks == {"comma"})
        except ValueError:
            return np.inf
        return np.nan if seconds is None else seconds

    def _numbers_in(self, name: str) -> Numbers:
        if name not in self._parsed:
            self._parsed[name] = parse_numbers(self.cells[name], money=name in _MONEY)
        return self._parsed[name]

    @cached_property
    def _marks(self) -> set[str]:
        names = [name for name in self.cells if name not in (*_IDS, "date")]
        return {mark for name in names for mark in self._numbers_in(name).marks}

    def _drop_rows_without_data(self) -> None:
        keep = ~np.logical_and.reduce([self.blank(name) for name in self.cells])
        if self._unit == "row" and not keep.all():
            self._keep(keep)
        if len(self) > 1 and self._unit == "row" and (units := self._units_in_first_row()):
            self.notes.append(f"the {self.kind}' first row is read as units")
            for name, match in self.matches.items():
                self.matches[name] = match._replace(unit=units.get(name) or match.unit)
            self._keep(np.arange(len(self)) > 0)
        if len(self) > 1 and self._ends_in_totals():
            self.notes.append(f"the {self.kind}' last row holds totals, and is left out")
            self._keep(np.arange(len(self)) < len(self) - 1)

    def _units_in_first_row(self) -> dict[str, float | None]:
        """Empty unless each cell of that row is blank, a dash, a currency, or a unit of its column."""
        texts = {name: str(cells[0]) for name, cells in self.cells.items() if cells[0] is not None}
        units = {
            name: trailing_unit(name, text) for name, text in texts.items() if not re.search(r"\d", text)
        }
        return units if all(units.get(name) or _NO_UNIT.fullmatch(texts[name]) for name in texts) else {}

    def _ends_in_totals(self) -> bool:
        if not any(_TOTAL.fullmatch(str(cells[-1])) for cells in self.cells.values()):
            return False
        columns = [self._numbers_in(name).with_point for name in self.cells if name not in _IDS]
        with np.errstate(all="ignore"):
            return any(
                values[-1] != 0 and np.isclose(values[:-1].sum(), values[-1], 1e-3) for values in columns
            )

    def _keep(self, rows: Flags) -> None:
        self.cells = {name: cells.filter(rows) for name, cells in self.cells.items()}
        self._rows, self._parsed = self._rows[rows], {}
