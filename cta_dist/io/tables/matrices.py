"""Travel times as a matrix, turned into a row for each pair."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.cells.units import SECONDS
from cta_dist.io.tables.headers import Headers, words_of
from cta_dist.io.tables.table import Cells, Table

Ids = tuple[Callable[[], pl.Series], Callable[[], pl.Series]]  # of the workers and of the tasks, in order


def router_matrix(document: Any) -> list[list[Any]] | None:
    """The seconds in an answer of OSRM, openrouteservice, GraphHopper, Valhalla or Google, if it is one."""
    match document:
        case {"durations": [[*_], *_] as rows} | {"times": [[*_], *_] as rows}:
            return rows
        case {"sources_to_targets": {"durations": [[*_], *_] as rows}}:
            return rows
        case {"sources_to_targets": [[*_], *_] as rows}:
            return [_each(row, "time") for row in rows]
        case {"rows": [{"elements": _}, *_] as rows}:
            return [_each(_each(row, "duration"), "value") for row in _each(rows, "elements")]
    return None


def router_table(matrix: list[list[Any]], name: str, ids: Ids, notes: list[str]) -> Table:
    """A router knows no ids, so its rows and columns follow the order of the tables."""
    workers, tasks = (of_table() for of_table in ids)
    widths, both = {len(row) if isinstance(row, list) else 0 for row in matrix}, len(workers) + len(tasks)
    if (len(matrix), widths) == (both, {both}):
        matrix = [row[len(workers) :] for row in matrix[: len(workers)]]
        notes.append("the router's places are taken as the workers and then the tasks, in order; in seconds")
    elif (len(matrix), widths) == (len(workers), {len(tasks)}):
        notes.append("the router's sources are taken as the workers and its targets as the tasks; in seconds")
    else:
        raise InputError(
            f"{name}: the matrix is {len(matrix)} by {' or '.join(map(str, sorted(widths)))}, but there are "
            f"{len(workers)} workers and {len(tasks)} tasks; it needs a row a worker and a column a task"
        )
    worker, task = np.divmod(np.arange(len(workers) * len(tasks)), max(len(tasks), 1))
    columns: list[Cells] = [workers.gather(worker), tasks.gather(task), [at for row in matrix for at in row]]
    return Table(name, ["worker", "task", "travel_time (s)"], columns.__getitem__, worker + 1, "matrix row")


def from_wide(table: Table, ids: Ids, headers: Headers, notes: list[str]) -> Table:
    """A table with ids down its first column and along its header, in the long form; any other as it is."""
    workers, tasks = (set(of_table().drop_nulls()) for of_table in ids)
    across = pl.Series(table.headers[1:], dtype=pl.String).str.normalize("NFC")
    if not set(across) & (workers | tasks):
        return table
    corner, down = table.headers[0], table.column(0, "id", True).str.normalize("NFC")
    fits = {
        "worker": len(workers & set(down)) * len(tasks & set(across)),
        "task": len(tasks & set(down)) * len(workers & set(across)),
    }
    named = [kind for word in words_of(corner) if (kind := headers.meaning("travel_times", word)) in fits]
    if named and fits[named[0]]:
        kind = named[0]
    elif workers & tasks and all(fits.values()):
        raise InputError(
            f"{table.name}: its rows may be workers or tasks; write worker or task in the corner"
        )
    else:
        kind = max(fits, key=fits.__getitem__)  # on a tie, as in a matrix of all places, rows are origins
    other = "task" if kind == "worker" else "worker"
    notes.append(f"the travel times are read as a matrix, with a row a {kind} and a column a {other}")
    titled = np.flatnonzero((across != "").to_numpy())
    parts = [table.cells(at + 1) for at in titled.tolist()]
    texts = [part for part in parts if isinstance(part, pl.Series) and part.dtype == pl.String]
    times: Cells = pl.concat(texts) if len(texts) == len(parts) else [at for part in parts for at in part]
    column, row = np.divmod(np.arange(len(times)), max(len(down), 1))
    columns: list[Cells] = [down.gather(row), across.gather(titled[column]), times]
    unit = next((word for word in words_of(corner) if word in SECONDS), "")
    titles = [kind, other, f"travel_time {unit}"]
    rows = table.rows[row]
    doubts: list[tuple[int | None, str]] = [(None, doubt) for _, doubt in table.doubts]
    return Table(
        table.name,
        titles,
        columns.__getitem__,
        rows,
        table.unit,
        table.semicolons,
        False,
        table.faults,
        doubts=doubts,
    )


def _each(entries: Any, key: str) -> list[Any]:
    entries = entries if isinstance(entries, list) else []
    return [entry.get(key) if isinstance(entry, Mapping) else None for entry in entries]
