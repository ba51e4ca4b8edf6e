"""Where each worker is and when it is free, and which tasks still wait."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.io.formats.goma import WorkersWithCapacity
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance, Workers


class Trip(NamedTuple):
    """One worker's part in one task; `worker` and `task` are rows of the instance."""

    worker: int
    task: int
    departure: float
    arrival: float
    finish: float  # of the task; or its arrival, if it comes too late to work
    payout: float
    task_reward: float
    start: float  # of its work: its arrival, or later if it waits for min_crew


def shifts_of(workers: Workers) -> tuple[Floats, Floats]:
    always = np.full(len(workers), np.inf)
    start, end = workers.shift_start, workers.shift_end
    return -always if start is None else start, always if end is None else end


class Field:
    def __init__(self, instance: Instance) -> None:
        workers = instance.workers
        self._instance = replace(instance, ignores_shifts=True)  # `batch` applies them, with its slack
        self._workers = replace(workers, x=workers.x.copy(), y=workers.y.copy())
        self._tasks_left = (
            workers.capacity.copy()
            if isinstance(workers, WorkersWithCapacity)
            else np.full(len(workers), np.inf)
        )
        self._worker_row, self._task_row = workers.row_of(), instance.tasks.row_of()
        shift_start, self._shift_end = shifts_of(workers)
        self._free_from = shift_start.copy()
        self._unassigned = np.ones(len(instance.tasks), bool)
        self.trips: list[Trip] = []

    def batch(self, moment: float, slack: float) -> Instance:
        """The free workers and the waiting tasks. What comes `slack` late is rounding, and is waited for."""
        tasks, late = self._instance.tasks, moment + slack
        free = np.flatnonzero((self._free_from <= late) & (late < self._shift_end) & (self._tasks_left >= 1))
        waiting = np.flatnonzero(self._unassigned & (tasks.publish <= late) & (moment < tasks.deadline))
        now = max(self._free_from[free].max(initial=moment), tasks.publish[waiting].max(initial=moment))
        return replace(
            self._instance, workers=self._workers.take(free), tasks=tasks.take(waiting), now=float(now)
        )

    def dispatch(self, result: Result, now: float) -> None:
        tasks, trips = self._instance.tasks, []
        for coalition in result.assignments:
            task, finish = self._task_row[coalition.task], coalition.finish_time
            self._unassigned[task] = False
            needed = 1 if tasks.min_crew is None else tasks.min_crew[task]
            gathered = now + sorted(member.travel_time for member in coalition.workers)[:needed][-1]
            for member in coalition.workers:
                worker, arrival = self._worker_row[member.id], now + member.travel_time
                self._free_from[worker] = free = max(finish, arrival)
                self._tasks_left[worker] -= 1
                self._workers.x[worker], self._workers.y[worker] = tasks.x[task], tasks.y[task]
                pay = member.payout or 0.0, coalition.reward
                trips.append(Trip(worker, task, now, arrival, free, *pay, max(arrival, gathered)))
        self.trips += trips

    def next_arrival(self, now: float) -> float:
        """When a task is next published or a worker next free; infinite once no task is left to serve."""
        tasks = self._instance.tasks
        last_deadline = tasks.deadline[self._unassigned].max(initial=-np.inf)
        arrivals = np.concatenate([tasks.publish, self._free_from[self._free_from < self._shift_end]])
        return float(arrivals[(now < arrivals) & (arrivals < last_deadline)].min(initial=np.inf))
