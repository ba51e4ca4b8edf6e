"""The columns that are not read: naming them, warning of those that seem to matter, and keeping them."""

import re
from contextlib import suppress

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.cells.datetimes import is_moment
from cta_dist.io.cells.durations import seconds_in
from cta_dist.io.cells.lists import truth_of
from cta_dist.io.cells.numerals import parse_numbers
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.headers import Headers, key_of, resembles, words_of
from cta_dist.io.tables.overrides import replaced_columns
from cta_dist.io.tables.problems import first_few, quoted
from cta_dist.io.tables.skills import flagged_skills
from cta_dist.io.tables.spellings import CREW_SIZES, DEFAULTED, PEOPLE, SPELLINGS
from cta_dist.model.arrays import Texts
from cta_dist.model.instance import OwnColumns

MOST_ROWS = 100_000  # of an unused column that are looked at; a longer table's own columns are not kept

_PEOPLE = f"(?:{'|'.join(PEOPLE.split())})"
# Constraints under headers that are not read: the tables, a pattern for the header's words, and what follows.
_CONSTRAINTS = (
    (
        "tasks",
        rf"(?:(?:min|max|minimum|maximum|required|num) ?)?crews?(?: ?size)?|team ?size|head ?count|manpower"
        rf"|(?:num|n|min|max)?{_PEOPLE}|(?:num|number|no|n|min|max)(?: of)? (?:worker|person)|worker count",
        "a crew's size, which the plan ignores: a job may get more or fewer people than it needs "
        "(--column crew=HEADER reads whole numbers, as do min_crew and max_crew)",
    ),
    (
        "workers tasks",
        r"\w*skil\w*|qualifi\w+|cert|certs|certifi\w+|licen[cs]es?|competenc\w+|capabilit\w+|trades?"
        r"|speciali\w+|equipment|requires|requirements?",
        "skills, which the plan ignores: a job may go to someone who cannot do it (--column skills=HEADER "
        "reads them)",
    ),
    (
        "workers",
        r"shifts?|start|starts|end|ends|finish|from|until|hours|breaks?|lunch|on duty|off duty|window",
        "working hours, which the plan ignores: a worker may be sent while off duty (--column "
        "shift_start=HEADER and shift_end=HEADER read them)",
    ),
    (
        "tasks",
        r"earliest|not before|start(?! (?:address|location|place|lat|lon))"
        r"|window|slot|ready|opens?|appointment",
        "an earliest start, which the plan ignores: a job may be started too soon (--column publish=HEADER "
        "reads it, if it is written like the deadlines)",
    ),
    (
        "tasks",
        r"latest|not after|closes?|end time|finish by|due",
        "a second time limit, which the plan ignores (--column deadline=HEADER or expected=HEADER reads it)",
    ),
    (
        "workers tasks",
        r"capacity|capacities|demand|loads?|payload|weight|volume|pallets?|kg|vehicles?|mode of transport",
        "a load or a vehicle, which is not modelled, so the plan may break its limits",
    ),
    (
        "workers tasks",
        r"max (?:jobs|tasks)|priority|urgent|mandatory|must|depends|predecessors?|assigned|preferred"
        r"|territory|setup",
        "a constraint, which the plan ignores and so may break",
    ),
    (
        "workers",
        r"costs?|wages?|overtime",
        "a cost, which the net leaves out (--column travel_cost=HEADER and shift_cost=HEADER read some)",
    ),
)
_NO_AMOUNT = re.compile(r"(?:phone|tel|mobile|zip|code|postcode|number|no|nr|ref|floor|year|unit|index|row)$")
_STATUS = re.compile(
    r"\b(?:status|active|inactive|enabled|disabled|available|availability|cancell?ed|done|completed?|deleted"
    r"|absent|sick|on leave|on hold|confirmed)\b"
)
_NOT_TO_PLAN = (
    r"(?i)^(?:cancell?ed|void|deleted|done|completed?|closed|postponed|on hold|(?:off )?sick|absent"
    r"|(?:on )?(?:leave|holiday|vacation)|off duty|unavailable|inactive)$"
)
_HARMLESS = ("id", "x", "y", "lat", "lon", "place")
_CURRENCY_CODES = "USDEURGBPCHF "  # their letters
_SAMPLE = 200  # values that show what a column holds
_UNIT = re.compile(r"\b(?:units|uom|currency)\b|\bunit$|^unit of|\btime ?zone\b|^tz$")


def report_unused(
    table: Columns, workers: Columns, headers: Headers, tested: set[tuple[str, int]]
) -> dict[str, pl.Series]:
    """Note and warn. `tested` are the columns that `--where` used. Returns the cells, by header."""
    kind, used = table.kind, {match.position for match in table.matches.values()}
    ignored = table.ignored_positions()
    dropped = headers.dropped(kind) | set(replaced_columns(table.options, kind))
    columns: dict[str, pl.Series] = {}
    shown = {table.matches[name].position for name in (*CREW_SIZES, "skills", "priority") if table.has(name)}
    names = []
    for position, header in enumerate(table.headers):
        if position in shown:  # the crew wants to see these too
            columns[header] = table.other_column(position, MOST_ROWS)
        if position in used:
            continue
        cells = pl.Series([None], dtype=pl.String)
        with suppress(InputError):  # an unused column may hold anything
            cells = table.other_column(position, MOST_ROWS)
        values, filtered = cells.drop_nulls().unique(maintain_order=True), (kind, position) in tested
        if not filtered and (header or len(values)):
            names.append(quoted(header) if header else f"column {position + 1}")
        if not len(values):
            continue
        columns[header if header and header not in columns else f"{header} (column {position + 1})"] = cells
        meaning = headers.meaning(kind, header)
        if position in ignored or meaning in dropped or (kind == "travel_times" and not _is_unit(header)):
            continue
        warning = table.doubts.get(position) or _status(kind, header, values, filtered)
        if not warning and not filtered:
            warning = _warning(table, header, meaning, values, dropped)
            if kind == "tasks" and table.options.rules > 2 and meaning not in _HARMLESS:
                warning = (
                    _flagged(workers, header, values) or warning or _lacking(table, header, values, dropped)
                )
        if warning:
            accept = f"--ignore {quoted(f'{kind}.{header}')}"
            table.warnings.append(f"the {kind}' column {quoted(header)} {warning}; {accept} accepts this")
    if names:
        table.notes.append(f"the {kind}' columns that are not used: {', '.join(names)}")
    return columns


def own_columns(ids: Texts, columns: dict[str, pl.Series]) -> OwnColumns:
    return OwnColumns(ids, {header: cells.to_numpy() for header, cells in columns.items()})


def _status(kind: str, header: str, values: pl.Series, filtered: bool) -> str | None:
    if "depot" in words_of(header) and all(truth_of(value) is not None for value in values[:_SAMPLE]):
        test = f"{kind}.{header}!={','.join(filter(truth_of, values))}"
        if kind == "tasks" and not filtered and any(map(truth_of, values)):
            return f"marks a depot, yet that row is planned as a task. Leave it out with --where {test!r}"
    unwanted = values.filter(values.str.contains(_NOT_TO_PLAN))
    negative = values.str.contains(r"(?i)^(?:no?|false|0|yes|y|true|1|x)$").any()
    named = not filtered and _STATUS.search(_spaced(header)) and (len(values) > 1 or negative)
    if not len(unwanted) and not named:
        return None
    test = f"{kind}.{header}!={','.join(unwanted) or 'VALUE'}"
    return (
        f"looks like a status ({first_few([quoted(value) for value in values[:100]])}), yet all those rows "
        f"are planned. Leave some out with --where {test!r}"
    )


def _warning(
    table: Columns, header: str, meaning: str | None, values: pl.Series, dropped: set[str]
) -> str | None:
    kind, words = table.kind, _spaced(header)
    if meaning == "date":
        several = len(values) > 1 and "date" not in table.matches
        return "has several days, which are planned as one. Pick one with --where" if several else None
    if meaning in _HARMLESS or key_of(header).endswith(("id", "name", "address")):
        return None
    if _is_unit(header) and not values.str.contains("^[0-9]").any():  # not a flat's number, nor a count
        cure = "--zone" if re.search("zone|tz", words) else "--unit NAME=UNIT, or in each cell"
        return (
            f"looks like another column's unit ({quoted(values[0])}), and is not applied. Give it with {cure}"
        )
    if meaning and meaning in table.matches:
        used = quoted(table.header(meaning))
        return f"could also be {meaning}, but {used} is used. Choose with --column {meaning}=HEADER"
    for tables, pattern, what in _CONSTRAINTS:
        if kind in tables and re.search(rf"\b(?:{pattern})\b", words):
            return f"looks like {what}. Check the plan against it"
    for name in DEFAULTED[1:]:
        if (
            name in SPELLINGS[kind]
            and name not in {*table.matches, *dropped}
            and resembles(kind, name, header)
        ):
            return f"is not used. If it is {name}, give --column {quoted(f'{name}={header}')}"
    return None


def _flagged(workers: Columns, header: str, values: pl.Series) -> str | None:
    """Of a column of the tasks whose values the workers answer with yes or no."""
    if len(values) > _SAMPLE or workers.has("skills") or len(flagged_skills(workers, values)) < len(values):
        return None
    flag = quoted(f"tasks.skills={header}")
    return f"looks like skills, as the workers have a yes or no for each. Read it with --column {flag}"


def _lacking(table: Columns, header: str, values: pl.Series, dropped: set[str]) -> str | None:
    """A default is a silent error if the column is there under another name."""
    if key_of(header).endswith(("id", "name", "address")) or _NO_AMOUNT.search(key_of(header)):
        return None
    sample = values.head(_SAMPLE)
    are_numbers = not np.isnan(
        parse_numbers(sample.str.strip_chars(_CURRENCY_CODES), money=True).with_point
    ).any()
    are_moments = all(map(is_moment, sample))
    is_timed = any(name.startswith("window ") for name in table.cells) or table.has("latest_start")
    has_work = table.has("workload") or table.has("service_time")
    candidates = {
        "max_reward": are_numbers,
        "deadline": (are_numbers or are_moments) and not is_timed,
        "service_time": not has_work and (are_numbers or all(seconds_in(text, "point") for text in sample)),
    }
    names = [
        name for name, fits in candidates.items() if fits and not table.has(name) and name not in dropped
    ]
    if not names:
        return None
    holds = "times" if are_moments or not are_numbers else "amounts"
    flag = quoted(f"{names[0]}={header}")
    return f"holds {holds}, and no {' or '.join(names)} is given. If it is that, give --column {flag}"


def _is_unit(header: str) -> bool:
    return bool(_UNIT.search(_spaced(header)))


def _spaced(header: str) -> str:
    return " ".join(words_of(header))
