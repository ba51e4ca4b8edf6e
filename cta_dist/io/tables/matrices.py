"""Travel times as a matrix, turned into a row for each pair."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.cells.units import SECONDS
from cta_dist.io.tables.headers import Headers, words_of
from cta_dist.io.tables.problems import first_few
from cta_dist.io.tables.table import Cells, Table

_KINDS = ("worker", "task")
Ids = tuple[Callable[[], pl.Series], Callable[[], pl.Series]]  # of the workers and of the tasks, in order


def router_matrix(document: Any) -> list[list[Any]] | None:
    """The seconds in an answer of OSRM, openrouteservice, GraphHopper, Valhalla or Google, if it is one."""
    match document:
        case {"durations": [[*_], *_] as rows} | {"times": [[*_], *_] as rows}:
            return rows
        case {"solution": {"times": [[*_], *_] as rows}} | {
            "sources_to_targets": {"durations": [[*_], *_] as rows}
        }:
            return rows
        case {"sources_to_targets": [[*_], *_] as rows}:
            return [_each(row, "time") for row in rows]
        case {"rows": [{"elements": _}, *_] as rows}:
            return [_in_traffic(row) for row in _each(rows, "elements")]
        case [{"condition": "ROUTE_EXISTS" | "ROUTE_NOT_FOUND"} | {"originIndex": _}, *_]:
            return _by_index(document)
    return None


def router_table(matrix: list[list[Any]], name: str, ids: Ids, notes: list[str]) -> Table:
    """A router knows no ids, so its rows and columns follow the order of the tables."""
    workers, tasks = (of_table() for of_table in ids)
    widths, both = {len(row) if isinstance(row, list) else 0 for row in matrix}, len(workers) + len(tasks)
    onward = {}
    if (len(matrix), widths) == (both, {both}):
        first_task, from_tasks = len(workers), matrix[len(workers) :]
        onward["task"] = long_table([row[first_task:] for row in from_tasks], name, tasks, tasks, first_task)
        onward["worker"] = long_table(
            [row[:first_task] for row in from_tasks], name, tasks, workers, first_task
        )
        matrix = [row[first_task:] for row in matrix[:first_task]]
        notes.append("the router's places are taken as the workers and then the tasks, in order; in seconds")
    elif (len(matrix), widths) == (len(workers), {len(tasks)}):
        notes.append("the router's sources are taken as the workers and its targets as the tasks; in seconds")
    else:
        raise InputError(
            f"{name}: the matrix is {len(matrix)} by {' or '.join(map(str, sorted(widths)))}, but there are "
            f"{len(workers)} workers and {len(tasks)} tasks. It should be {both} by {both}, "
            "the workers and then the tasks; cta solve also takes a row a worker and a column a task"
        )
    return replace(long_table(matrix, name, workers, tasks, 0), onward=onward)


def long_table(
    matrix: list[list[Any]], name: str, origins: pl.Series, destinations: pl.Series, first_row: int
) -> Table:
    row, column = np.divmod(np.arange(len(origins) * len(destinations)), max(len(destinations), 1))
    columns: list[Cells] = [
        origins.gather(row),
        destinations.gather(column),
        [at for own in matrix for at in own],
    ]
    return Table(
        name, ["worker", "task", "travel_time (s)"], columns.__getitem__, first_row + row + 1, "matrix row"
    )


def from_wide(table: Table, ids: Ids, headers: Headers, notes: list[str]) -> Table:
    """A table with ids down one column and along its header, in the long form; any other as it is."""
    known = {kind: set(of_table().drop_nulls()) for kind, of_table in zip(_KINDS, ids, strict=True)}
    titles = pl.Series(table.headers, dtype=pl.String).str.normalize("NFC")
    is_id = titles.is_in(known["worker"] | known["task"]).to_numpy()
    if not is_id.any():
        return table
    sides = {
        at: table.column(at, "id", True).str.normalize("NFC")
        for at in {0, int(is_id.argmin()), *_named(table, headers)}
    }
    side = max(sorted(sides), key=lambda at: sides[at].is_in(known["worker"] | known["task"]).sum())
    corner, down = table.headers[side], sides[side]
    across = set(titles[:side]) | set(titles[side + 1 :])
    kind, other = _orientation(table.name, corner, set(down), across, known, headers)
    notes.append(f"the travel times are read as a matrix, with a row a {kind} and a column a {other}")
    column_warnings: list[tuple[int | None, str]] = [(None, warning) for _, warning in table.column_warnings]
    if lacking := sorted(known[kind] - set(down)) + sorted(known[other] - across):
        column_warnings.append(
            (None, f"it lacks {first_few(lacking)}; spell the ids alike, or leave those out with --where")
        )

    unit = next((word for word in words_of(corner) if word in SECONDS), "")

    def between(origins: set[str], destinations: set[str]) -> Table:
        ids = {"worker": origins, "task": destinations}
        rows = np.flatnonzero(down.is_in(ids[kind]).fill_null(False).to_numpy())
        wanted = [at for at, title in enumerate(titles) if at != side and title in ids[other]]
        wanted.sort(key=table.headers.__getitem__)  # so that moving a column keeps the fingerprint
        parts = [table.cells(at) for at in wanted]
        texts = [
            part.gather(rows) for part in parts if isinstance(part, pl.Series) and part.dtype == pl.String
        ]
        is_text = len(texts) == len(parts) > 0
        times: Cells = pl.concat(texts) if is_text else [part[at] for part in parts for at in rows.tolist()]
        row, column = np.tile(rows, len(wanted)), np.repeat(np.array(wanted, int), len(rows))
        columns: list[Cells] = [down.gather(row), titles.gather(column), times]
        headers = [kind, other, f"travel_time {unit}"]
        return replace(table, headers=headers, cells=columns.__getitem__, rows=table.rows[row], trimmed=False)

    is_clear = not known["worker"] & known["task"]
    onward = {to: between(known["task"], known[to]) for to in _KINDS if is_clear}
    return replace(between(known["worker"], known["task"]), column_warnings=column_warnings, onward=onward)


def _named(table: Table, headers: Headers) -> list[int]:
    return [at for at, title in enumerate(table.headers) if headers.meaning("travel_times", title) in _KINDS]


def _orientation(
    name: str, corner: str, down: set[str], across: set[str], known: dict[str, set[str]], headers: Headers
) -> tuple[str, str]:
    """What the rows are, and what the columns."""
    fits = {way: len(known[way[0]] & down) * len(known[way[1]] & across) for way in (_KINDS, _KINDS[::-1])}
    for word in words_of(corner):
        for way in fits:
            if fits[way] and headers.meaning("travel_times", word) == way[0]:
                return way
    if not any(fits.values()):
        raise InputError(
            f"{name}: a matrix needs the workers' ids along one side and the tasks' along the other"
        )
    if known["worker"] & known["task"] and all(fits.values()):
        raise InputError(f"{name}: its rows may be workers or tasks; write worker or task in the corner")
    return max(fits, key=fits.__getitem__)  # on a tie, as in a matrix of all places, rows are origins


def _in_traffic(elements: Any) -> list[Any]:
    """A row of Google's Distance Matrix, which has times in traffic if a departure time was given."""
    usual, now = (_each(_each(elements, key), "value") for key in ("duration", "duration_in_traffic"))
    return [first if second is None else second for first, second in zip(usual, now, strict=True)]


def _by_index(elements: list[Any]) -> list[list[Any]] | None:
    """Google's Routes API lists the pairs in any order, and may leave out an index of 0."""
    rows: dict[int, dict[int, Any]] = {}
    for element in elements:
        if not isinstance(element, Mapping):
            return None
        origin, destination = element.get("originIndex", 0), element.get("destinationIndex", 0)
        if not (isinstance(origin, int) and isinstance(destination, int)):
            return None
        found = element.get("condition") != "ROUTE_NOT_FOUND" and not element.get("status")
        rows.setdefault(origin, {})[destination] = element.get("duration") if found else None
    return [[row[at] for at in sorted(row)] for _, row in sorted(rows.items())]


def _each(entries: Any, key: str) -> list[Any]:
    entries = entries if isinstance(entries, list) else []
    return [entry.get(key) if isinstance(entry, Mapping) else None for entry in entries]
