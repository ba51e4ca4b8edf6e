"""A profile of strategies from outside: each worker's task, by id, checked against the instance."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from cta_dist.arguments import check_type
from cta_dist.errors import InputError
from cta_dist.model.arrays import IDLE, Assignment
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import assignment_of
from cta_dist.verification.rules import Roads

Profile = Mapping[str, str | None]  # a worker that is left out, or has None, is idle
_SHOWN = 20


class Entry(NamedTuple):
    worker: Any
    task: Any  # None for idle
    place: str = ""  # in a file


def entries_of(profile: Any, name: str) -> list[Entry]:
    check_type(name, profile, Mapping, "a mapping from workers' ids to tasks' ids")
    return [Entry(worker, task) for worker, task in profile.items()]


def checked_profile(instance: Instance, entries: Iterable[Entry], name: str) -> Assignment:
    """`InputError` names each unknown id, repeated worker and unavailable pair."""
    entries, worker_row, task_row = list(entries), instance.workers.row_of(), instance.tasks.row_of()
    task_of, entry_of = np.full(len(instance.workers), IDLE, np.int32), dict[int, int]()
    faults: dict[int, list[str]] = {}
    for number, (worker, task, _) in enumerate(entries):
        row, seat = _row(worker, worker_row), IDLE if task is None else _row(task, task_row)
        causes = [_unknown("worker", worker, task_row)] if row is None else []
        causes += [_unknown("task", task, worker_row)] if seat is None else []
        if row is not None and entry_of.setdefault(row, number) != number:
            first = entries[entry_of[row]].place
            causes.append(f"worker {worker} is listed twice" + (f", first in {first}" if first else ""))
        if causes:
            faults[number] = causes
        elif row is not None and seat is not None:
            task_of[row] = seat
    assignment = assignment_of(instance, task_of)
    if len(refused := np.flatnonzero(assignment.task_of != task_of)):
        broken = Roads(instance).travel(refused, task_of[refused])[1]
        for at, row in enumerate(refused.tolist()):
            worker, task, _ = entries[entry_of[row]]
            cause = next((rule for rule, pairs in broken.items() if pairs[at]), "it is just out of reach")
            faults[entry_of[row]] = [f"task {task} is not available to worker {worker}: {cause}"]
    if faults:
        lines = [
            ": ".join(filter(None, [entries[number].place, "; ".join(faults[number])]))
            for number in sorted(faults)[:_SHOWN]
        ]
        lines += [f"and {len(faults) - _SHOWN:,} more"] * (len(faults) > _SHOWN)
        raise InputError("\n  ".join([f"{name} is not feasible:", *lines]))
    return assignment


def _row(name: Any, row_of: dict[str, int]) -> int | None:
    """Ids are text, also where the user's table had whole numbers."""
    return row_of.get(str(name)) if isinstance(name, str | Integral) else None


def _unknown(kind: str, name: Any, others: dict[str, int]) -> str:
    if name is None:
        return f"the {kind} is missing"
    hint = " (the worker comes first, and then its task)" * (_row(name, others) is not None)
    return f"the instance has no {kind} {name!r:.80}{hint}"
