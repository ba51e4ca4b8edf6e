"""What lies near each task of a region. A step looks nowhere else, so it costs the same at any size."""

import math
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import NO_DEADLINE
from cta_dist.planning.day import Day

_NEAR_TASKS = (24, 64)  # the limits of their number, which is otherwise the next times the tasks for a route
_NEAR_TASKS_BY_ROUTE = 3
_NEAR_ROUTES = 64
_LEGS = 7
_TIME_WEIGHT = 0.08  # of the time between two tasks' windows, against the travel between them
_ROWS_AT_ONCE = 256


class Surroundings(NamedTuple):
    """A row a task."""

    allowed: Flags  # by route
    near_tasks: Ints  # in place and time
    near_routes: Ints  # those that start near it
    legs: Floats  # the travel to its nearest tasks


def surroundings_of(day: Day) -> Surroundings:
    blocks = np.array_split(np.arange(len(day.tasks)), len(day.tasks) // _ROWS_AT_ONCE + 1)
    return Surroundings._make(
        map(np.concatenate, zip(*(_of_some(day, tasks) for tasks in blocks), strict=True))
    )


def _of_some(day: Day, tasks: Ints) -> Surroundings:
    task = tasks[:, None]
    routes = np.arange(len(day.routes))
    places = day.tasks["place"]
    allowed = day.is_near(task, routes) & day.is_skilled(task, routes) & day.has_seat(task, routes)
    typical = np.argsort(day.routes["speed"])[len(routes) // 2]
    travel = day.travel(typical, places[task], places)
    closes = np.minimum(day.tasks["cutoff"], day.routes["closes"].max())
    closes = np.minimum(day.terms["expected"], closes)
    middle = np.where(closes < NO_DEADLINE, (day.tasks["publish"] + closes) / 2, np.nan)
    time_apart = np.nan_to_num(abs(middle[task] - middle))  # a task without a limit goes with any
    count = int(np.clip(_NEAR_TASKS_BY_ROUTE * len(places) / len(routes), *_NEAR_TASKS))
    near_tasks = _least(travel + _TIME_WEIGHT * time_apart, count)
    approach = day.travel(routes, day.routes["origin"], places[task])
    opens_in_time = day.routes["opens"] < day.tasks["cutoff"][task]
    is_open = opens_in_time & (day.tasks["publish"][task] < day.routes["closes"])
    near_routes = _least(np.where(allowed & is_open, approach, math.inf), _NEAR_ROUTES)
    legs = np.take_along_axis(travel, near_tasks[:, 1 : 1 + _LEGS], axis=1)  # the nearest is the task itself
    return Surroundings(allowed, near_tasks, near_routes, legs)


def _least(values: Floats, count: int) -> Ints:
    """For each row, the columns of its `count` least values, the least first, and of equals the first."""
    columns = np.empty((len(values), min(count, values.shape[1])), np.int64)
    _select_least(values, columns)
    return columns


@kernel
def _select_least(values: Floats, columns: Ints) -> None:
    for number in range(len(values)):
        row = values[number]
        least = columns[number]
        for column in range(len(row)):
            at = min(column, len(least))
            while at and row[least[at - 1]] > row[column]:
                if at < len(least):
                    least[at] = least[at - 1]
                at -= 1
            if at < len(least):
                least[at] = column
