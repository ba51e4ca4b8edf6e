"""Workers with several shifts: an instance has a row a worker, and a plan needs a row a shift."""

from dataclasses import replace

import numpy as np

from cta_dist.model.arrays import Ints
from cta_dist.model.instance import Instance, Shifts, TravelTimes, Workers


def by_shift(instance: Instance) -> Instance:
    """The instance with a row of `workers` for each shift, so that ids may repeat."""
    if (shifts := instance.shifts) is None:
        return instance
    return replace(
        instance,
        workers=shifts.rows,
        travel_times=shifts.travel_times,
        onward_times=shifts.onward_times,
        shifts=None,
    )


def by_worker(instance: Instance) -> Instance:
    """The inverse of `by_shift`. Each worker's row is its shift at `now`, or its next, or else its last."""
    rows = instance.workers
    person = person_of(rows)
    if person.max(initial=-1) + 1 == len(rows):
        return instance
    end = np.full(len(rows), np.inf) if rows.shift_end is None else rows.shift_end
    is_over = end <= instance.now
    order = np.lexsort((np.where(is_over, -end, end), is_over, person))
    current = np.sort(order[np.diff(person[order], prepend=-1) != 0])
    shifts = Shifts(rows, instance.travel_times, instance.onward_times)
    return replace(with_rows(instance, current, np.arange(len(instance.tasks))), shifts=shifts)


def person_of(rows: Workers) -> Ints:
    """For each shift, the number of its worker, counted in order of first appearance."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in rows.id.tolist()], np.int64)


def with_rows(instance: Instance, worker_rows: Ints, task_rows: Ints) -> Instance:
    """Only these rising rows of an instance without `shifts`, with their travel times."""
    outward = instance.travel_times
    if outward is not None:
        kept = np.isin(outward.worker, worker_rows) & np.isin(outward.task, task_rows)
        worker = np.searchsorted(worker_rows, outward.worker[kept]).astype(np.int32)
        task = np.searchsorted(task_rows, outward.task[kept]).astype(np.int32)
        outward = TravelTimes(worker, task, outward.time[kept])
    onward = instance.onward_times
    return replace(
        instance,
        workers=instance.workers.take(worker_rows),
        tasks=instance.tasks.take(task_rows),
        travel_times=outward,
        onward_times=onward and onward.among(len(instance.workers), worker_rows, task_rows),
    )
