"""Tables without a header, whose columns are known by their count."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.tables.table import Cells, Table

_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,:]*(?:e[+-]?[0-9]+)? ?(?:h|min|s)?")
_FULL_TASK = "x y publish expected deadline workload max_reward penalty_rate"
_UNNAMED_COLUMNS = {
    "workers": ("x y", "x y radius speed", "id x y radius speed"),
    "tasks": ("x y deadline workload max_reward", _FULL_TASK, f"id {_FULL_TASK}"),
    "travel_times": ("worker task travel_time",),
}


def titles_by_count(width: int, name: str, kind: str, notes: list[str]) -> list[str]:
    for layout in _UNNAMED_COLUMNS[kind]:
        if len(layout.split()) == width:
            notes.append(f"the {kind}' columns have no names, and are taken as: {layout}")
            return layout.split()
    layouts = " or ".join(f"({layout})" for layout in _UNNAMED_COLUMNS[kind])
    raise InputError(f"{name}: {width} columns without names; name them, or give {layouts}")


def is_data(kind: str, row: Sequence[str]) -> bool:
    """Whether a row that names no column holds values, and not the headers of another language."""
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in row]
    if kind == "travel_times":  # a matrix may have numbers for ids, after a blank or a word in its corner
        return len(row) == 3 and all(row) and numbers[2] and (numbers[0] or not numbers[1])
    return sum(numbers) >= 2 and sum(numbers) * 2 >= len(row)


def with_header_as_data(table: Table, kind: str, notes: list[str]) -> Table:
    def cells(at: int) -> Cells:
        first, rest = table.headers[at] or None, table.cells(at)
        if isinstance(rest, pl.Series):
            return pl.concat([pl.Series([first], dtype=pl.String), rest])
        return [first, *rest]

    titles = titles_by_count(len(table.headers), table.name, kind, notes)
    return replace(table, headers=titles, cells=cells, rows=np.append(table.header_row, table.rows))
