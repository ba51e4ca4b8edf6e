"""A result's lists and prices as arrays, whether it holds columns or objects.

They are NumPy's, because Polars hangs in a forked process, and users do solve in a `multiprocessing.Pool`.
"""

from collections.abc import Callable, Collection, Iterable
from itertools import islice, repeat
from operator import attrgetter
from typing import Any, NamedTuple, cast

import numpy as np

from cta_dist.answers.deferred import Deferred, DeferringModel
from cta_dist.answers.result_entries import Coalition, Member, Unserved
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints, Texts
from cta_dist.model.instance import Instance, Tasks, Workers

UNKNOWN = -1  # the row of an id that the instance lacks


class Assignments(NamedTuple):
    task: Texts  # by coalition, down to `size`
    reward: Floats
    finish_time: Floats
    payout_sampled: Flags
    size: Ints
    worker: Texts  # by member, coalition by coalition, as are the rest
    travel_time: Floats
    workload: Floats
    payout: Floats
    has_payout: Flags

    def coalition_of_member(self) -> Ints:
        return np.repeat(np.arange(len(self.task), dtype=np.int32), self.size)

    def payouts(self, members: slice = slice(None)) -> list[float | None]:
        known = self.has_payout[members]
        return (
            self.payout[members] if known.all() else np.where(known, self.payout[members], np.array(None))
        ).tolist()


class UnservedTasks(NamedTuple):
    task: Texts
    reason: Texts


class Prices(NamedTuple):
    worker: Texts
    price: Floats


def assignments_of(result: DeferringModel) -> Assignments:
    return _columns_of(result, "assignments")


def unserved_of(result: DeferringModel) -> UnservedTasks:
    return _columns_of(result, "unserved")


def idle_workers_of(result: DeferringModel) -> Texts:
    return _columns_of(result, "idle_workers")


def prices_of(result: DeferringModel) -> Prices | None:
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


def texts(values: Collection[str]) -> Texts:
    return np.fromiter(values, object, len(values))


def rows_of(ids: Collection[str], table: Workers | Tasks) -> Ints:
    """The row of each id in the table, or UNKNOWN."""
    row_of = table.row_of() if len(ids) else {}
    return np.fromiter(map(row_of.get, ids, repeat(UNKNOWN)), np.int32, len(ids))


def is_among(ids: Texts, chosen: Iterable[str]) -> Flags:
    """Like `np.isin`, which on texts compares every pair."""
    return np.fromiter(map(set(chosen).__contains__, ids), bool, len(ids))


def tasks_by_row(result: DeferringModel, instance: Instance) -> Ints:
    """For each worker of any instance, the row there of its task in `result`, or IDLE. Ids are matched."""
    assignments, task_of = assignments_of(result), np.full(len(instance.workers), IDLE, np.int32)
    waiting = cast(Any, result).waiting
    workers = np.append(rows_of(assignments.worker, instance.workers), rows_of(waiting, instance.workers))
    tasks = rows_of(assignments.task, instance.tasks)[assignments.coalition_of_member()]
    tasks = np.append(tasks, rows_of(waiting.values(), instance.tasks))
    task_of[workers[workers != UNKNOWN]] = np.where(tasks == UNKNOWN, IDLE, tasks)[workers != UNKNOWN]
    return task_of


def prices_by_row(result: DeferringModel, instance: Instance) -> Floats:
    """For each worker of any instance, its price in `result`, or 0."""
    listed, prices = prices_of(result), np.zeros(len(instance.workers))
    if listed is not None:
        workers = rows_of(listed.worker, instance.workers)
        prices[workers[workers != UNKNOWN]] = listed.price[workers != UNKNOWN]
    return prices


def _columns_of(result: DeferringModel, field: str) -> Any:
    columns = result.deferred_columns(field)
    return columns_from(field, getattr(result, field)) if columns is None else columns


def _arrays(objects: list[Any], **kinds: type) -> list[np.ndarray]:
    return [np.fromiter(map(attrgetter(name), objects), kind, len(objects)) for name, kind in kinds.items()]


def _lists(*arrays: np.ndarray) -> Iterable[list[Any]]:
    return (array.tolist() for array in arrays)


def _assignments(coalitions: list[Coalition]) -> Assignments:
    members = [member for coalition in coalitions for member in coalition.workers]
    return Assignments._make(
        [
            *_arrays(coalitions, task=object, reward=float, finish_time=float, payout_sampled=bool),
            np.array([len(coalition.workers) for coalition in coalitions], np.int64),
            *_arrays(members, id=object, travel_time=float, workload=float, payout=float),
            np.array([member.payout is not None for member in members], bool),
        ]
    )


def _coalitions(columns: Assignments) -> list[Coalition]:
    members = map(Member, *_lists(columns.worker, columns.travel_time, columns.workload), columns.payouts())
    crews = (list(islice(members, size)) for size in columns.size.tolist())
    figures = _lists(columns.task, columns.reward, columns.finish_time)
    return list(map(Coalition, *figures, crews, columns.payout_sampled.tolist()))


_COLUMNS_FROM: dict[str, Callable[[Any], Any]] = {
    "assignments": _assignments,
    "unserved": lambda tasks: UnservedTasks(*_arrays(tasks, task=object, reason=object)),
    "idle_workers": texts,
    "prices": lambda prices: Prices(texts(prices), np.fromiter(prices.values(), float, len(prices))),
}
_OBJECTS_FROM: dict[str, Callable[[Any], Any]] = {
    "assignments": _coalitions,
    "unserved": lambda columns: list(map(Unserved, *_lists(*columns))),
    "idle_workers": np.ndarray.tolist,
    "prices": lambda columns: dict(zip(*_lists(*columns), strict=True)),
}
