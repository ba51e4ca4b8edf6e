"""Travel times among named places, so that a depot or an address stands in the table once."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.cells.units import SECONDS
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.headers import Headers, words_of
from cta_dist.io.tables.matrices import long_table
from cta_dist.io.tables.table import Cells, Table
from cta_dist.io.tables.time_columns import Timeline
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import OnwardTimes, TravelTimes

_MOST_PLACES = 12_000
_AXES = ("x", "y", "lat", "lon")


class NamedPlaces:
    """It `is_used` once a table has turned out to go by places. A row without a `place` goes by its id."""

    def __init__(self, workers: Columns, tasks: Columns, headers: Headers) -> None:
        self.is_used = False
        self._workers = workers
        self._tasks = tasks
        self._headers = headers
        self._columns = [(workers, "place"), (workers, "end_place"), (tasks, "place")]

    def from_router(self, matrix: list[list[Any]], name: str) -> Table | None:
        """None if it has a row for each worker, as the usual layouts do."""
        workers = self._workers
        tasks = self._tasks
        if any(not isinstance(row, list) or len(row) != len(matrix) for row in matrix):
            return None
        has_every_row = len(matrix) == len(workers) + len(tasks)
        if len(self._distinct()) != len(matrix) or not any(table.has(own) for table, own in self._columns):
            if has_every_row and workers.all_ids().is_unique().all():
                return None
            if not self._name_by_order(len(matrix), has_every_row):
                return None
        elif has_every_row and not workers.has("end_place") and workers.all_ids().is_unique().all():
            return None
        self.is_used = True
        workers.notes.append(
            "the router's places are taken as the workers' distinct ones, any end places, and then the "
            "tasks', in order; in seconds"
        )
        return long_table(matrix, name, self._distinct(), self._distinct(), 0)

    def from_table(self, table: Table) -> Table | None:
        """In the long form; None if it names none of the places."""
        if not any(own.has(name) for own, name in self._columns):
            return None
        sides = [at for at, title in enumerate(table.headers) if self._is_side(title)]
        is_long = self._headers.score("travel_times", table.headers) >= 3
        names = pl.concat([table.column(at, "id", True) for at in sides]) if is_long else table.headers
        listed = set(pl.Series(names, dtype=pl.String).unique().str.normalize("NFC"))
        for own, name in self._columns:
            places = set(own.texts(name).drop_nulls())
            goes_by_ids = name == "place" and listed.issuperset(own.all_ids()) and not places <= listed
            if own.has(name) and not own.matches[name].chosen and (goes_by_ids or listed.isdisjoint(places)):
                own.set_aside(name)
        self.is_used = any(own.has(name) for own, name in self._columns)
        return None if not self.is_used else table if is_long else _from_wide(table, set(self._distinct()))

    def times(self, table: Columns, timeline: Timeline) -> tuple[TravelTimes, OnwardTimes | None]:
        """By the rows of the workers and of the tasks."""
        names = self._distinct()
        if len(names) > _MOST_PLACES:
            raise InputError(
                f"{table.name}: at most {_MOST_PLACES:,} places can be named, not {len(names):,}"
            )
        matrix = self._matrix(table, names, timeline)
        start = _numbers(self._names(self._workers), names)
        end = _numbers(self._workers.texts("end_place"), names)
        site = _numbers(self._names(self._tasks), names)
        is_given = ~np.isnan(matrix)
        is_reached = is_given.sum(axis=0) > 0
        is_listed = is_reached | (is_given.sum(axis=1) > 0) | (len(names) == 1)
        for own, places in ((self._workers, start), (self._tasks, site)):
            own.refuse(~is_listed[places] & ~own.blank("place"), "place", "is not in the travel table")
            own.warn(~is_listed[places] & own.blank("place"), "id", "has no place, and no travel time")
        self._workers.refuse(
            (end >= 0) & ~is_reached[end], "end_place", "has no travel time that leads there"
        )
        np.fill_diagonal(matrix, 0.0)

        outward = matrix[np.ix_(start, site)]
        back = matrix[np.ix_(site, np.where(end >= 0, end, start))]
        is_mirrored = (end < 0) & ~is_reached[start]  # the way back is as long as the way out
        back[:, is_mirrored] = outward[is_mirrored].T
        between = matrix[np.ix_(site, site)]
        np.fill_diagonal(between, np.nan)
        return TravelTimes(*_listed(outward)), OnwardTimes(*_listed(np.hstack([back, between])))

    def _is_side(self, title: str) -> bool:
        return self._headers.meaning("travel_times", title) in ("worker", "task") or any(
            self._headers.is_chosen("travel_times", name, title) for name in ("worker", "task")
        )

    def _names(self, table: Columns) -> pl.Series:
        ids = (
            table.texts("id")
            if table.has("id")
            else pl.Series(table.numbered_ids().tolist(), dtype=pl.String)
        )
        return table.texts("place").fill_null(ids).fill_null("")

    def _distinct(self) -> pl.Series:
        names = [self._names(self._workers), self._workers.texts("end_place"), self._names(self._tasks)]
        return pl.concat(names).drop_nulls().unique(maintain_order=True)

    def _name_by_order(self, size: int, has_every_row: bool) -> bool:
        """Name the places for a matrix with a row for each shift, or for each point where workers start."""
        workers = self._workers
        axes = [workers.cells[axis].to_list() for axis in _AXES if workers.has(axis)]
        points: list[Any] = list(range(len(workers)) if has_every_row else zip(*axes, strict=True))
        numbers = {point: number for number, point in enumerate(dict.fromkeys(points))}
        if workers.has("end_place") or not points or len(numbers) + len(self._tasks) != size:
            return False
        starts = [numbers[point] for point in points]
        for table, places in ((workers, starts), (self._tasks, range(len(numbers), size))):
            table.set_aside("place")
            table.put(
                "place", pl.Series([f"matrix row {place + 1}" for place in places], dtype=pl.String), None
            )
        return True

    def _matrix(self, table: Columns, names: pl.Series, timeline: Timeline) -> Floats:
        """NaN where no time is given."""
        table.require("worker", "task")
        if not table.has("travel_time"):
            table.require("travel_time")
        time = timeline.lengths(table, "travel_time", 1)
        table.refuse(time < 0, "travel_time", "is negative")
        origin = _numbers(table.texts("worker"), names)
        destination = _numbers(table.texts("task"), names)
        is_wanted = (origin >= 0) & (destination >= 0) & (origin != destination)
        is_first = (
            pl.Series((origin * len(names) + destination + 1) * is_wanted).is_first_distinct().to_numpy()
        )
        table.refuse(
            is_wanted & ~is_first, "worker", lambda at: f"has a second time to {table.shown('task', at)}"
        )
        matrix = np.full((len(names), len(names)), np.nan)
        matrix[origin[is_wanted], destination[is_wanted]] = time[is_wanted]
        return matrix


def _numbers(texts: pl.Series, names: pl.Series) -> Ints:
    """-1 for a blank, or for none of the names."""
    return texts.replace_strict(names, pl.Series(np.arange(len(names))), default=-1).cast(pl.Int64).to_numpy()


def _listed(matrix: Floats) -> tuple[Ints, Ints, Floats]:
    row, column = np.nonzero(np.isfinite(matrix))
    return row.astype(np.int32), column.astype(np.int32), matrix[row, column]


def _from_wide(table: Table, places: set[str]) -> Table:
    """The rows are the origins."""
    titles = pl.Series(table.headers, dtype=pl.String).str.normalize("NFC")
    side = int(titles.is_in(places).arg_min() or 0)
    origins = table.column(side, "id", True)
    wanted = [at for at, title in enumerate(titles) if at != side and title in places]
    row = np.tile(np.arange(len(origins)), len(wanted))
    columns: list[Cells] = [
        origins.gather(row),
        titles.gather(np.repeat(np.array(wanted, int), len(origins))),
        [cell for at in wanted for cell in table.cells(at)],
    ]
    unit = next((word for word in words_of(table.headers[side]) if word in SECONDS), "")
    headers = ["worker", "task", f"travel_time {unit}"]
    return replace(table, headers=headers, cells=columns.__getitem__, rows=table.rows[row], trimmed=False)
