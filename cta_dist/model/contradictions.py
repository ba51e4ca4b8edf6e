"""Rules of a firm that contradict each other. The tables are `Workers`, with a row a shift, and `Tasks`."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cta_dist.model.firm_columns import filled

_ROUNDING = 1e-9
_LONGEST_CIRCLE_SHOWN = 8

RowNamer = Callable[[str, int], str]  # from "worker" or "task" and a position, to words such as "row 7"


class Contradiction(NamedTuple):
    kind: str  # "worker" or "task"
    row: int
    column: str
    cause: str  # it follows the column's name and value


def contradictions(shifts: Any, tasks: Any, row_named: RowNamer) -> Iterator[Contradiction]:
    yield from _in_breaks(shifts)
    yield from _in_crews(shifts, tasks)
    yield from _in_order(tasks, row_named)


def overlapping_shifts(shifts: Any, row_named: RowNamer) -> Iterator[Contradiction]:
    start = np.full(len(shifts), -np.inf) if shifts.shift_start is None else shifts.shift_start
    end = np.full(len(shifts), np.inf) if shifts.shift_end is None else shifts.shift_end
    last_of: dict[str, int] = {}
    for row in np.lexsort((end, start)).tolist():
        last = last_of.setdefault(shifts.id[row], row)
        if last != row and start[row] < end[last] - _ROUNDING:
            other = row_named("worker", min(row, last))
            yield Contradiction(
                "worker", max(row, last), "id", f"is a duplicate of {other}, and their shifts overlap"
            )
        last_of[shifts.id[row]] = row if end[row] > end[last] else last


def _in_breaks(shifts: Any) -> Iterator[Contradiction]:
    if shifts.break_length is not None:
        room = filled(shifts, "break_end") - filled(shifts, "break_start")
        for row in np.flatnonzero(shifts.break_length > room + _ROUNDING).tolist():
            cause = "is longer than the range that the break must lie in; does it need a unit, such as min?"
            yield Contradiction("worker", row, "break_length", cause)
    if shifts.end_x is not None or shifts.end_y is not None:
        for row in np.flatnonzero(
            np.isnan(filled(shifts, "end_x")) != np.isnan(filled(shifts, "end_y"))
        ).tolist():
            yield Contradiction("worker", row, "", "the end place has only one of its two coordinates")


def _in_crews(shifts: Any, tasks: Any) -> Iterator[Contradiction]:
    for row, roles in enumerate(() if tasks.roles is None else tasks.roles):
        least = 1 if tasks.min_crew is None else tasks.min_crew[row]
        if len(roles) > least:
            cause = f"has {len(roles):,} seats, which is more than the crew's size of {least}"
            yield Contradiction("task", row, "roles", cause)
    ids = set() if tasks.assigned_to is None else set(shifts.id.tolist())
    for row, names in enumerate(() if tasks.assigned_to is None else tasks.assigned_to):
        most = np.inf if tasks.max_crew is None else tasks.max_crew[row]
        for name in [name for name in names if name not in ids][:1]:
            yield Contradiction("task", row, "assigned_to", f"names {name!r}, who is not among the workers")
        if len(names) > most:
            cause = f"names {len(names):,} workers, which is more than the crew's size of {most:g}"
            yield Contradiction("task", row, "assigned_to", cause)


def _in_order(tasks: Any, row_named: RowNamer) -> Iterator[Contradiction]:
    for row, windows in enumerate(() if tasks.windows is None else tasks.windows):
        if not all(one[1] < other[0] for one, other in pairwise(windows)):
            yield Contradiction("task", row, "windows", "should be in order, and not overlap")
    if tasks.after is None:
        return
    for row in np.flatnonzero(filled(tasks, "min_gap") > filled(tasks, "max_gap")).tolist():
        yield Contradiction("task", row, "max_gap", "is less than min_gap")
    row_of = tasks.row_of()
    for row, names in enumerate(tasks.after):
        for name in [name for name in names if name not in row_of][:1]:
            yield Contradiction("task", row, "after", f"names {name!r}, which is not among the tasks")
    for circle in _circles([[row_of[name] for name in names if name in row_of] for names in tasks.after]):
        shown = [f"{tasks.id[row]} ({row_named('task', row)})" for row in circle[:_LONGEST_CIRCLE_SHOWN]]
        chain = " after ".join([*shown, *["..."] * (len(circle) > len(shown)), str(tasks.id[circle[0]])])
        yield Contradiction("task", circle[0], "after", f"makes a circle: {chain}")


def _circles(earlier: list[list[int]]) -> Iterator[list[int]]:
    """One from each knot of tasks that wait for each other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    task = np.repeat(np.arange(len(earlier)), list(map(len, earlier)))
    before = np.array([row for rows in earlier for row in rows], np.int64)
    graph = coo_array((np.ones(len(task)), (task, before)), shape=(len(earlier), len(earlier)))
    knot = connected_components(graph, connection="strong")[1]
    tied = task[knot[task] == knot[before]]
    for row in tied[np.unique(knot[tied], return_index=True)[1]].tolist():
        path: dict[int, int] = {}
        while row not in path:
            path[row] = len(path)
            row = next(other for other in earlier[row] if knot[other] == knot[row])
        yield list(path)[path[row] :]
