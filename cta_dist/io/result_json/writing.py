"""Writing a result's JSON from columns, a batch at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

from cta_dist.answers.result import Result, Source
from cta_dist.answers.result_entries import Unserved
from cta_dist.answers.result_lists import (
    Assignments,
    assignments_of,
    idle_workers_of,
    prices_of,
    unserved_of,
)

INDENTED_UP_TO = 2000  # coalitions; nobody reads a longer file by eye
ROWS_PER_BATCH = 2000  # small enough to stay in the processor's cache


def json_pieces(result: Result) -> Iterator[bytes]:
    assignments = assignments_of(result)
    pieces = _compact(result, assignments)
    if len(assignments.task) <= INDENTED_UP_TO:
        yield to_json(from_json(b"".join(pieces)), indent=2)
    else:
        yield from pieces
    yield b"\n"


def _compact(result: Result, assignments: Assignments) -> Iterator[bytes]:
    entries: dict[str, Iterator[Any]] = {
        "assignments": _coalition_batches(assignments, result.instance),
        "unserved": (list(map(Unserved, *batch)) for batch in _batches(*unserved_of(result))),
        "idle_workers": (ids for (ids,) in _batches(idle_workers_of(result))),
    }
    if (prices := prices_of(result)) is not None:
        entries["prices"] = (dict(zip(*batch, strict=True)) for batch in _batches(*prices))
    emptied = result.model_copy(update={name: {} if name == "prices" else [] for name in entries})
    fields = list(from_json(to_json(emptied)).items())
    fields.insert([name for name, _ in fields].index("warnings"), ("fairness", result.fairness))
    for position, (name, value) in enumerate(fields):
        text = to_json(value, inf_nan_mode="null")
        yield (b"," if position else b"{") + to_json(name) + b":" + text[:-1]
        for number, batch in enumerate(entries.get(name, ())):
            yield from (b"," if number else b"", to_json(batch, inf_nan_mode="null")[1:-1])
        yield text[-1:]
    yield b"}"


def _batches(*columns: np.ndarray) -> Iterator[list[list[Any]]]:
    for first in range(0, len(columns[0]), ROWS_PER_BATCH):
        yield [column[first : first + ROWS_PER_BATCH].tolist() for column in columns]


def _coalition_batches(columns: Assignments, source: Source | None) -> Iterator[list[dict[str, Any]]]:
    """Dictionaries, which are quicker to make and to write than `Coalition` and `Member`."""
    dates = None
    if source and source.clock:
        dates = source.clock.texts(columns.finish_time), source.clock.texts(source.now + columns.travel_time)
    starts = np.append(0, np.cumsum(columns.size))
    for first in range(0, len(columns.task), ROWS_PER_BATCH):
        own, edges = slice(first, first + ROWS_PER_BATCH), starts[first : first + ROWS_PER_BATCH + 1]
        crew = slice(edges[0], edges[-1])
        figures = (
            column[crew].tolist() for column in (columns.worker, columns.travel_time, columns.workload)
        )
        members = [
            {"id": worker, "travel_time": travel_time, "workload": workload, "payout": payout}
            for worker, travel_time, workload, payout in zip(*figures, columns.payouts(crew), strict=True)
        ]
        crews = (members[start:end] for start, end in pairwise((edges - edges[0]).tolist()))
        figures = (
            column[own].tolist()
            for column in (columns.task, columns.reward, columns.finish_time, columns.payout_sampled)
        )
        coalitions = [
            {"task": task, "reward": reward, "finish_time": end, "workers": team, "payout_sampled": sampled}
            for task, reward, end, sampled, team in zip(*figures, crews, strict=True)
        ]
        if dates:
            for key, entries, texts in (
                ("finish", coalitions, dates[0][own]),
                ("arrival", members, dates[1][crew]),
            ):
                for entry, text in zip(entries, texts, strict=True):
                    entry[key] = text
        yield coalitions
