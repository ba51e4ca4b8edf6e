"""Reading a profile of strategies: a table of workers and their tasks, with or without a header."""

import re
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from cta_dist.errors import InputError
from cta_dist.forks import check_polars_works
from cta_dist.io.formats.delimited import delimited_table
from cta_dist.io.formats.sources import Sources
from cta_dist.io.options import ReadOptions
from cta_dist.io.results import read_result
from cta_dist.io.tables.headers import Headers
from cta_dist.io.tables.problems import Problems, quoted
from cta_dist.io.tables.table import Table, as_series
from cta_dist.model.instance import Instance
from cta_dist.verification.given_profile import Entry

_KIND = "travel_times"  # the table whose headers name a worker and a task


def read_profile(path: Path, instance: Instance, options: ReadOptions) -> tuple[list[Entry], list[str]]:
    """The entries, which are not yet checked, and warnings. A row without a task is an idle worker."""
    sources, warnings = Sources(options, Headers({}), notes=[]), list[str]()
    known = instance.workers.row_of(), instance.tasks.row_of()
    content = sources.content(path)
    if isinstance(content, Mapping) and {"total_reward", "assignments"} <= content.keys():
        return [Entry(*pair) for pair in read_result(path).profile.items()], warnings
    check_polars_works()
    if (pairs := _pairs_in(content)) is not None:
        content = [{"worker": worker, "task": task} for worker, task in pairs]
    if isinstance(content, bytes):
        table = delimited_table(content, str(path), _KIND, sources.headers, options)
        if len(table.headers) == 1:  # with spaces between the fields
            content = re.sub(rb"(?<=\S) +(?=\S)", b"\t", content)
            table = delimited_table(content, str(path), _KIND, sources.headers, options)
    else:
        sources.places[_KIND] = path if isinstance(content, Mapping) and pairs is None else content, str(path)
        table = sources.as_found(_KIND, None)
    problems = Problems()
    for row, cause in table.faults.items():
        problems.add(table.name, table.unit, row, cause)
    problems.report()
    if pairs == []:
        return [], warnings
    positions, has_header = _layout(table, sources.headers, known, warnings)
    warnings += [
        f"{table.name}: {warning}" for at, warning in table.column_warnings if at is None or at in positions
    ]
    columns = [table.column(at, "id", is_id=True).str.normalize("NFC").to_list() for at in positions]
    rows = list(zip(table.rows.tolist(), *columns, strict=True))
    if not has_header:
        rows.insert(0, (table.header_row, *_first_cells(table)))
    return [
        Entry(_id(worker, known[0]), _id(task, known[1]), f"{table.unit} {row}")
        for row, worker, task in rows
        if worker or task
    ], warnings


def _pairs_in(content: Any) -> list[Any] | None:
    """Of JSON that maps workers to tasks, or that lists pairs."""
    if isinstance(content, Mapping) and not any(isinstance(task, list | dict) for task in content.values()):
        is_record = content.keys() == {"worker", "task"}
        return [(content["worker"], content["task"])] if is_record else list(content.items())
    is_listed = isinstance(content, list) and all(isinstance(row, list) and len(row) == 2 for row in content)
    return content[content[:1] == [["worker", "task"]] :] if is_listed else None


def _layout(
    table: Table, headers: Headers, known: tuple[Container[str], Container[str]], warnings: list[str]
) -> tuple[list[int], bool]:
    """The positions of the workers and of the tasks, and whether the first row is a header."""
    meanings, (first, second) = [headers.meaning(_KIND, text) for text in table.headers], _first_cells(table)
    is_pair = len(table.headers) >= 2 and not any(table.headers[2:])
    if is_pair and table.header_row and (first in known[0] or second in known[1]):
        if table.header_row > 1:
            warning = f"{table.name}: it has no header, and is read from row {table.header_row}"
            if any(meanings):  # an id that looks like a header, so that the rows above may well be data
                raise InputError(f"{warning}; start it with the headers worker and task")
            warnings.append(f"{warning}; with the headers worker and task, the rows above would count too")
        return [0, 1], False
    if {"worker", "task"} <= set(meanings):
        matches = headers.match(_KIND, table.headers, table.name, [])
        return [matches["worker"].position, matches["task"].position], True
    if not is_pair:
        raise InputError(
            f"{table.name}: it should have two columns, a worker and its task, or else the headers worker "
            f"and task. Its first row is {', '.join(map(quoted, table.headers[:10])) or 'empty'}"
        )
    if table.header_row and not any(meanings):
        if first in known[1] or second in known[0]:  # data, the wrong way round
            return [0, 1], False
        warnings.append(
            f"{table.name}: {quoted(first)} and {quoted(second)} are no ids, so they are taken as a header"
        )
    return [1, 0] if meanings[0] == "task" or meanings[1] == "worker" else [0, 1], True


def _first_cells(table: Table) -> list[str | None]:
    return as_series([*table.headers, "", ""][:2], table.name, is_id=True).str.normalize("NFC").to_list()


def _id(text: str | None, known: Container[str]) -> str | None:
    """Without the apostrophe that our own CSV files put before an id that looks like a formula."""
    return text[1:] if text and text not in known and text[0] == "'" and text[1:] in known else text
