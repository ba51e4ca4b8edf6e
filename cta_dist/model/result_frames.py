"""A result's lists and prices as Polars frames, whether it holds columns or objects."""

from collections.abc import Callable, Sequence
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.deferred import Deferred, DeferringModel
from cta_dist.model.instance import Instance, Tasks, Workers
from cta_dist.model.result_entries import Coalition, Member, Unserved

COALITION = pl.Schema(
    {"task": pl.String, "reward": pl.Float64, "finish_time": pl.Float64, "payout_sampled": pl.Boolean}
)
MEMBER = pl.Schema({"id": pl.String, "travel_time": pl.Float64, "workload": pl.Float64, "payout": pl.Float64})
UNSERVED = pl.Schema({"task": pl.String, "reason": pl.String})
PRICE = pl.Schema({"id": pl.String, "price": pl.Float64})
UNKNOWN = -1  # the row of an id that the instance lacks


class Assignments(NamedTuple):
    coalitions: pl.DataFrame  # the columns of COALITION, and `size`
    members: pl.DataFrame  # those of MEMBER, coalition by coalition

    def coalition_of_member(self) -> Ints:
        return np.repeat(np.arange(len(self.coalitions), dtype=np.int32), self.coalitions["size"].to_numpy())


def assignments_of(result: DeferringModel) -> Assignments:
    return _columns_of(result, "assignments")


def unserved_of(result: DeferringModel) -> pl.DataFrame:
    return _columns_of(result, "unserved")


def idle_workers_of(result: DeferringModel) -> pl.Series:
    return _columns_of(result, "idle_workers")


def prices_of(result: DeferringModel) -> pl.DataFrame | None:
    return _columns_of(result, "prices")


def columns_from(field: str, objects: Any) -> Any:
    """What the four functions above give for this value of a field."""
    return None if objects is None else _COLUMNS_FROM[field](objects)


def deferred(field: str, columns: Callable[[], Any]) -> Deferred:
    """A value for a field of `Result`, whose columns are not yet computed."""
    return Deferred(columns, _OBJECTS_FROM[field])


def held(field: str, columns: Any) -> Deferred:
    """A value for a field of `Result`, from its columns."""
    return deferred(field, lambda: columns)


def id_series(ids: Sequence[str] | np.ndarray) -> pl.Series:
    return pl.Series("id", ids.tolist() if isinstance(ids, np.ndarray) else ids, pl.String)


def rows_of(ids: pl.Series, table: Workers | Tasks) -> Ints:
    """The row of each id in the table, or UNKNOWN."""
    known = id_series(table.id).to_frame().with_row_index("row")
    found = ids.to_frame("id").with_row_index("position").join(known, on="id")
    rows = np.full(len(ids), UNKNOWN, np.int32)
    rows[found["position"].to_numpy()] = found["row"].to_numpy()
    return rows


def tasks_by_row(result: DeferringModel, instance: Instance) -> Ints:
    """For each worker of any instance, the row there of its task in `result`, or IDLE. Ids are matched."""
    assignments, task_of = assignments_of(result), np.full(len(instance.workers), IDLE, np.int32)
    workers = rows_of(assignments.members["id"], instance.workers)
    tasks = rows_of(assignments.coalitions["task"], instance.tasks)[assignments.coalition_of_member()]
    task_of[workers[workers != UNKNOWN]] = np.where(tasks == UNKNOWN, IDLE, tasks)[workers != UNKNOWN]
    return task_of


def prices_by_row(result: DeferringModel, instance: Instance) -> Floats:
    """For each worker of any instance, its price in `result`, or 0."""
    listed, prices = prices_of(result), np.zeros(len(instance.workers))
    if listed is not None:
        workers = rows_of(listed["id"], instance.workers)
        prices[workers[workers != UNKNOWN]] = listed["price"].to_numpy()[workers != UNKNOWN]
    return prices


def _columns_of(result: DeferringModel, field: str) -> Any:
    columns = result.deferred_columns(field)
    return columns_from(field, getattr(result, field)) if columns is None else columns


def _assignments(coalitions: list[Coalition]) -> Assignments:
    sizes = pl.Series("size", [len(coalition.workers) for coalition in coalitions], pl.Int64)
    members = [member for coalition in coalitions for member in coalition.workers]
    return Assignments(_frame(coalitions, COALITION).with_columns(sizes), _frame(members, MEMBER))


def _frame(objects: Sequence[Any], schema: pl.Schema) -> pl.DataFrame:
    return pl.DataFrame({name: list(map(attrgetter(name), objects)) for name in schema}, schema)


def _lists(frame: pl.DataFrame, *names: str) -> list[list[Any]]:
    return [frame[name].to_list() for name in names]


def _coalitions(assignments: Assignments) -> list[Coalition]:
    members = map(Member, *_lists(assignments.members, *MEMBER))
    *figures, sampled, sizes = _lists(assignments.coalitions, *COALITION, "size")
    return list(map(Coalition, *figures, (list(islice(members, size)) for size in sizes), sampled))


_COLUMNS_FROM: dict[str, Callable[[Any], Any]] = {
    "assignments": _assignments,
    "unserved": lambda tasks: _frame(tasks, UNSERVED),
    "idle_workers": id_series,
    "prices": lambda prices: pl.DataFrame({"id": list(prices), "price": list(prices.values())}, PRICE),
}
_OBJECTS_FROM: dict[str, Callable[[Any], Any]] = {
    "assignments": _coalitions,
    "unserved": lambda frame: list(map(Unserved, *_lists(frame, *UNSERVED))),
    "idle_workers": pl.Series.to_list,
    "prices": lambda frame: dict(zip(*_lists(frame, *PRICE), strict=True)),
}
