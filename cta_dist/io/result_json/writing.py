"""Writing a result's JSON from columns, a batch at a time."""

import io
from collections.abc import Iterator

import polars as pl
from pydantic_core import from_json, to_json

from cta_dist.model.result import Result, Source
from cta_dist.model.result_frames import (
    Assignments,
    assignments_of,
    idle_workers_of,
    prices_of,
    unserved_of,
)
from cta_dist.model.tables import time_texts

INDENTED_UP_TO = 2000  # coalitions; nobody reads a longer file by eye
ROWS_PER_BATCH = 50_000


def json_pieces(result: Result) -> Iterator[bytes]:
    assignments = assignments_of(result)
    pieces = _compact(result, assignments)
    if len(assignments.coalitions) <= INDENTED_UP_TO:
        yield to_json(from_json(b"".join(pieces)), indent=2)
    else:
        yield from pieces
    yield b"\n"


def _compact(result: Result, assignments: Assignments) -> Iterator[bytes]:
    entries = {
        "assignments": _coalition_batches(assignments, result.instance),
        "unserved": map(_entries, unserved_of(result).iter_slices(ROWS_PER_BATCH)),
        "idle_workers": (
            to_json(rows.to_series().to_list())[1:-1]
            for rows in idle_workers_of(result).to_frame().iter_slices(ROWS_PER_BATCH)
        ),
    }
    if (prices := prices_of(result)) is not None:
        entries["prices"] = (
            to_json(dict(rows.rows()), inf_nan_mode="null")[1:-1]
            for rows in prices.iter_slices(ROWS_PER_BATCH)
        )
    frame = result.model_copy(update={name: {} if name == "prices" else [] for name in entries})
    for position, (name, value) in enumerate(from_json(to_json(frame)).items()):
        text = to_json(value)
        yield (b"," if position else b"{") + to_json(name) + b":" + text[:-1]
        for number, batch in enumerate(entries.get(name, ())):
            yield from (b"," if number else b"", batch)
        yield text[-1:]
    yield b"}"


def _coalition_batches(assignments: Assignments, source: Source | None) -> Iterator[bytes]:
    (coalitions, members), first = assignments, 0
    if source and source.clock:
        coalitions = coalitions.with_columns(finish=time_texts(coalitions["finish_time"], source.clock))
        members = members.with_columns(arrival=time_texts(members["travel_time"] + source.now, source.clock))
    for rows in coalitions.iter_slices(ROWS_PER_BATCH):
        batch = Assignments(rows, members.slice(first, int(rows["size"].sum())))
        first += len(batch.members)
        number = pl.Series("number", batch.coalition_of_member()).set_sorted()
        crews = batch.members.group_by(number, maintain_order=True).agg(workers=pl.struct(members.columns))
        workers = crews["workers"]
        if len(crews) < len(rows):  # some coalition has no members
            numbers = pl.select(number=pl.int_range(len(rows), dtype=pl.Int32))
            workers = numbers.join(crews, "number", "left", maintain_order="left")["workers"].fill_null([])
        yield _entries(rows.drop("size").insert_column(rows.columns.index("payout_sampled"), workers))


def _entries(rows: pl.DataFrame) -> bytes:
    rows.write_json(text := io.BytesIO())
    return text.getvalue()[1:-1]
