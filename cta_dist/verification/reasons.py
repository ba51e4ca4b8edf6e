"""Why each unserved task is unserved."""

from dataclasses import replace

import numpy as np

from cta_dist.answers.result_lists import UnservedTasks, rows_of
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import IDLE, Flags, Floats
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import Seating
from cta_dist.verification.pairs import Pairs, map_batches
from cta_dist.verification.rules import has_crew_rule

_ROUNDING = 1e-9  # of a workload; within it, either of two reasons may be given


class Reasons:
    """A task can earn if those in reach have the workload's time between their start and its limit."""

    def __init__(self, instance: Instance, jobs: Floats, seating: Seating) -> None:
        self._instance, self._open, self._idle = instance, seating.size == 0, seating.task_of == IDLE
        _, expected, deadline, max_reward, rate, self._min_crew, self._max_crew = jobs.T
        with np.errstate(all="ignore"):
            worthless_from = np.where(rate > 0, expected + max_reward / rate, np.inf)
        self._limit = np.where(max_reward > 0, np.minimum(deadline, worthless_from), 0.0)
        self._is_ruled, self._candidates = has_crew_rule(jobs), np.zeros(len(jobs), int)
        self._time_of_all, self._time_of_idle = np.zeros(len(jobs)), np.zeros(len(jobs))

    def only_unserved(self) -> Instance:
        """The instance in which the served tasks have no pairs, for a pass that needs no others."""
        return _only(self._instance, self._open)

    def add(self, pairs: Pairs) -> None:
        """Safe on threads, since no two batches share a task."""
        pairs = pairs.take(np.flatnonzero(self._open[pairs.task]))
        np.add.at(self._candidates, pairs.task, np.ones(len(pairs.task), int))
        if (is_ruled := self._is_ruled[pairs.task]).any():
            ruled, pairs = pairs.take(is_ruled).by_task_and_travel(), pairs.take(~is_ruled)
            self._add_crews(self._time_of_all, ruled)
            self._add_crews(self._time_of_idle, ruled.take(self._idle[ruled.worker]))
        time = (self._limit[pairs.task] - pairs.travel).clip(0)
        np.add.at(self._time_of_all, pairs.task, time)
        np.add.at(self._time_of_idle, pairs.task, time * self._idle[pairs.worker])

    def _add_crews(self, times: Floats, pairs: Pairs) -> None:
        """For pairs by task and travel: only the first `max_crew` count, from the `min_crew`-th arrival."""
        _, task, travel = pairs
        first, end = np.searchsorted(task, task), np.searchsorted(task, task, "right")
        gathered = first + self._min_crew[task].astype(np.int64) - 1
        counts = (gathered < end) & (np.arange(len(task)) - first < self._max_crew[task])
        start = np.maximum(travel[counts], travel[gathered[counts]])
        np.add.at(times, task[counts], (self._limit[task[counts]] - start).clip(0))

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
        tasks, now, reached = self._instance.tasks, self._instance.now, self._candidates > 0
        least, most = tasks.workload * (1 - _ROUNDING), tasks.workload * (1 + _ROUNDING)
        published, negligible = tasks.publish <= now, tasks.max_reward <= self._instance.tolerance
        nobody = published & (tasks.deadline > now) & ~reached
        off_shift, unskilled = self._kept_away(nobody & self._open)
        below, above = self._candidates < self._min_crew, self._candidates > self._max_crew
        too_slow = ~below & (self._time_of_all < most)
        return {
            "not yet published": ~published,
            "expired": published & (tasks.deadline <= now),
            "nobody on shift": off_shift,
            "nobody with the skills": unskilled,
            "nobody in reach": nobody & ~off_shift & ~unskilled,
            "too few for min_crew": reached & below,
            "too much for max_crew": too_slow & above,
            "too few in reach": too_slow & ~above,
            "workers taken": (self._time_of_all >= least) & (self._time_of_idle < most),
            "left open": (self._time_of_idle >= least) | (reached & negligible),
        }

    def _kept_away(self, asked: Flags) -> tuple[Flags, Flags]:
        """Of tasks with no pair, those that would have one but for shifts; then but for skills as well."""
        instance, off_shift, unskilled = self._instance, np.zeros_like(asked), np.zeros_like(asked)
        workers, any_time = instance.workers, replace(instance, ignores_shifts=True)
        if workers.shift_start is not None or workers.shift_end is not None:
            off_shift = _have_pairs(any_time, asked)
        if instance.tasks.skills is not None:
            anyone = replace(any_time, tasks=replace(instance.tasks, skills=None))
            unskilled = _have_pairs(anyone, asked & ~off_shift)
        return off_shift, unskilled


def _only(instance: Instance, tasks: Flags) -> Instance:
    deadline = np.where(tasks, instance.tasks.deadline, instance.now)
    return replace(instance, tasks=replace(instance.tasks, deadline=deadline))


def _have_pairs(instance: Instance, asked: Flags) -> Flags:
    found = np.zeros_like(asked)

    def mark(pairs: Pairs) -> float:
        found[pairs.task] = True
        return 0.0

    if asked.any():
        map_batches(mark, _only(instance, asked))
    return found
