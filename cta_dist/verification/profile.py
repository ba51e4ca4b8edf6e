"""The whole profile of strategies: the coalitions that earn, and the workers who wait on other tasks."""

from typing import NamedTuple

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import UNKNOWN, rows_of, texts
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import Seating, checked_travel, distinct_rows
from cta_dist.verification.rules import durations_of, job_table, rewards_at


class Lineup(NamedTuple):
    """Everyone who chose a task, by input rows."""

    task_of: Ints
    first: Ints  # by task, as is the next: where its members start in the last two
    size: Ints
    travel: Floats  # rising within each task, with ties by row
    worker: Ints

    def places(self, tasks: Ints, size: int) -> Ints:
        """Of the members of tasks that all have this size: a row a task."""
        return self.first[tasks, None] + np.arange(size)


def checked_lineup(instance: Instance, result: Result, seating: Seating) -> Lineup:
    names, wanted = texts(result.waiting), texts(result.waiting.values())
    waiting, tasks = distinct_rows("worker", names, instance.workers), rows_of(wanted, instance.tasks)
    for at in np.flatnonzero(tasks == UNKNOWN)[:1]:
        raise VerificationError(f"task {wanted[at]} is not in the instance")
    for at in np.flatnonzero(seating.task_of[waiting] != IDLE)[:1]:
        raise VerificationError(f"disjointness: worker {names[at]} is both a member and waiting")
    for at in np.flatnonzero(seating.size[tasks] > 0)[:1]:
        raise VerificationError(f"worker {names[at]} waits for task {wanted[at]}, which is served")
    task_of = seating.task_of.copy()
    task_of[waiting] = tasks
    worker = np.flatnonzero(task_of != IDLE)
    travel = checked_travel(instance, worker, task_of[worker])
    order, size = np.lexsort((travel, task_of[worker])), np.bincount(task_of[worker], None, len(seating.size))
    lineup, jobs = (
        Lineup(task_of, np.cumsum(size) - size, size, travel[order], worker[order]),
        job_table(instance),
    )
    for count in np.unique(size[tasks]):
        alike = np.unique(tasks[size[tasks] == count])
        earned = rewards_at(
            jobs[alike], durations_of(jobs[alike], lineup.travel[lineup.places(alike, count)])
        )
        for task in alike[earned > 0][:1]:
            raise VerificationError(f"those who wait for task {instance.tasks.id[task]} would earn a reward")
    return lineup
