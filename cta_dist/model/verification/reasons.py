"""Why each unserved task is unserved."""

from dataclasses import replace

import numpy as np

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import IDLE, Flags, Floats
from cta_dist.model.instance import Instance
from cta_dist.model.result_lists import UnservedTasks, rows_of
from cta_dist.model.verification.assignment import Seating
from cta_dist.model.verification.pairs import Pairs

_ROUNDING = 1e-9  # of a workload; within it, either of two reasons may be given


class Reasons:
    """A task can earn if those in reach have the workload's time between their arrival and its limit."""

    def __init__(self, instance: Instance, jobs: Floats, seating: Seating) -> None:
        self._instance, self._open, self._idle = instance, seating.size == 0, seating.task_of == IDLE
        _, expected, deadline, max_reward, rate = jobs.T
        with np.errstate(all="ignore"):
            worthless_from = np.where(rate > 0, expected + max_reward / rate, np.inf)
        self._limit = np.where(max_reward > 0, np.minimum(deadline, worthless_from), 0.0)
        self._reached = np.zeros(len(jobs), bool)
        self._time_of_all, self._time_of_idle = np.zeros(len(jobs)), np.zeros(len(jobs))

    def only_unserved(self) -> Instance:
        """The instance in which the served tasks have no pairs, for a pass that needs no others."""
        instance = self._instance
        deadline = np.where(self._open, instance.tasks.deadline, instance.now)
        return replace(instance, tasks=replace(instance.tasks, deadline=deadline))

    def add(self, pairs: Pairs) -> None:
        """Safe on threads, since no two batches share a task."""
        worker, task, travel = pairs.take(np.flatnonzero(self._open[pairs.task]))
        time = (self._limit[task] - travel).clip(0)
        self._reached[task] = True
        np.add.at(self._time_of_all, task, time)
        np.add.at(self._time_of_idle, task, time * self._idle[worker])

    def check(self, stated: UnservedTasks) -> None:
        tasks, rows = self._instance.tasks, np.flatnonzero(self._open)
        if not np.array_equal(tasks.id[rows], stated.task):
            rows = rows_of(stated.task, tasks)
        true = self._true_reasons()
        wrong = np.ones(len(rows), bool)
        for reason, holds in true.items():
            possible = np.flatnonzero(holds[rows] & wrong)
            wrong[possible] = stated.reason[possible] != reason
        for at in np.flatnonzero(wrong)[:1]:
            reason = next(reason for reason, holds in true.items() if holds[rows[at]])
            raise VerificationError(
                f"the reason of task {stated.task[at]} is stated as {stated.reason[at]!r} but is {reason!r}"
            )

    def _true_reasons(self) -> dict[str, Flags]:
        tasks, now, reached = self._instance.tasks, self._instance.now, self._reached
        least, most = tasks.workload * (1 - _ROUNDING), tasks.workload * (1 + _ROUNDING)
        published, negligible = tasks.publish <= now, tasks.max_reward <= self._instance.tolerance
        return {
            "not yet published": ~published,
            "expired": published & (tasks.deadline <= now),
            "nobody in reach": published & (tasks.deadline > now) & ~reached,
            "too few in reach": reached & (self._time_of_all < most),
            "workers taken": (self._time_of_all >= least) & (self._time_of_idle < most),
            "left open": (self._time_of_idle >= least) | (reached & negligible),
        }
