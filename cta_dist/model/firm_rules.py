"""A firm's rules for tasks as arrays, with rows in place of ids."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.firm_columns import NEUTRAL, filled
from cta_dist.model.instance import CHOICE, Instance, Tasks, Workers


class StartRanges(NamedTuple):
    """When tasks may start: disjoint ranges, by task and then by time. A task with none cannot start."""

    task: Ints
    opens: Floats
    closes: Floats


class Links(NamedTuple):
    """`task` starts between `min_gap` and `max_gap` after the finish of `earlier`. They go by `task`."""

    task: Ints
    earlier: Ints
    min_gap: Floats
    max_gap: Floats


class Seats(NamedTuple):
    """The roles of all tasks, by task and then in the order of its `roles`."""

    task: Ints
    role: Ints
    names: list[str]  # of each role
    can_fill: Flags  # a row for each row of the workers, and a column for each role


def without_firm_rules(instance: Instance) -> Instance:
    """With one shift a worker. Any of its rows then make an instance, since none names another."""
    return replace(instance, workers=_plain(instance.workers), tasks=_plain(instance.tasks), shifts=None)


def _plain(table: Any) -> Any:
    return replace(table, **dict.fromkeys(NEUTRAL.keys() & table.columns().keys()))


def start_ranges(tasks: Tasks) -> StartRanges:
    """What `publish`, `latest_start` and `windows` together allow."""
    ranges: list[tuple[int, float, float]] = []
    columns = tasks.publish.tolist(), filled(tasks, "latest_start").tolist(), filled(tasks, "windows")
    for task, (publish, latest, windows) in enumerate(zip(*columns, strict=True)):
        for opens, closes in windows or [(-math.inf, math.inf)]:
            if max(opens, publish) <= min(closes, latest):
                ranges.append((task, max(opens, publish), min(closes, latest)))
    table = np.reshape(ranges, (-1, 3))
    return StartRanges(table[:, 0].astype(np.int64), table[:, 1], table[:, 2])


def links_of(tasks: Tasks) -> Links:
    row_of = {} if tasks.after is None else tasks.row_of()
    pairs = [(task, row_of[name]) for task, names in enumerate(filled(tasks, "after")) for name in names]
    task, earlier = np.array(pairs, np.int64).reshape(-1, 2).T
    return Links(task, earlier, filled(tasks, "min_gap")[task], filled(tasks, "max_gap")[task])


def assigned_persons(tasks: Tasks, workers: Workers) -> tuple[Ints, Ints]:
    """Each task and a worker who must be in its crew, by task. Workers have the numbers of `person_of`."""
    number = {name: at for at, name in enumerate(dict.fromkeys(workers.id.tolist()))}
    pairs = [(row, number[name]) for row, names in enumerate(filled(tasks, "assigned_to")) for name in names]
    task, person = np.array(pairs, np.int64).reshape(-1, 2).T
    return task, person


def seats_of(tasks: Tasks, workers: Workers) -> Seats:
    numbers: dict[str, int] = {}
    seats = [
        (task, numbers.setdefault(role, len(numbers)))
        for task, roles in enumerate(filled(tasks, "roles"))
        for role in roles
    ]
    task, role = np.array(seats, np.int64).reshape(-1, 2).T
    can_fill = np.zeros((len(workers), len(numbers)), bool)
    if workers.skills is not None:
        for name, number in numbers.items():
            choices = frozenset(name.split(CHOICE))
            can_fill[:, number] = [not choices.isdisjoint(skills) for skills in workers.skills]
    return Seats(task, role, list(numbers), can_fill)
