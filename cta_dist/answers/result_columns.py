"""What a method found, as arrays by input row, and the lists of a result that follow from them."""

from dataclasses import dataclass, field
from functools import cache
from inspect import unwrap
from typing import Any

import numpy as np

from cta_dist.answers.result_entries import REASONS
from cta_dist.answers.result_lists import Assignments, Prices, UnservedTasks, deferred, texts
from cta_dist.model.arrays import IDLE, Floats, Ints, Texts
from cta_dist.model.instance import Instance
from cta_dist.model.reward import payout_of

__all__ = ["REASONS", "ResultColumns"]


@dataclass(eq=False)
class ResultColumns:
    """For `Result.from_columns`. The arrays are kept, not copied: change none of them afterwards."""

    instance: Instance
    task_of: Ints  # by worker, as are the next two: its task's row, or IDLE
    travel_time: Floats  # ignored if idle
    prices: Floats | None
    reward: Floats  # by task, as are the rest
    duration: Floats  # infinite if unserved
    reason: Ints  # an index into REASONS; ignored if served
    _workload: Floats = field(init=False)
    _min_crew: Ints | int = field(init=False)
    _max_crew: Floats | None = field(init=False)

    def __post_init__(self) -> None:
        # The instance is the user's, who may change it in place for the next solve.
        tasks = self.instance.tasks
        self._workload = tasks.workload.copy()
        self._min_crew = 1 if tasks.min_crew is None else tasks.min_crew.astype(np.int64)
        self._max_crew = None if tasks.max_crew is None else tasks.max_crew.copy()

    def deferred_fields(self) -> dict[str, Any]:
        makers = {
            "assignments": self._assignments,
            "unserved": self._unserved,
            "idle_workers": self._idle_workers,
            "prices": self._prices,
        }
        fields = {name: deferred(name, cache(maker)) for name, maker in makers.items()}
        return fields | {"prices": None} if self.prices is None else fields

    def _assignments(self) -> Assignments:
        served, busy = np.flatnonzero(np.isfinite(self.duration)), np.flatnonzero(self.task_of != IDLE)
        worker = busy[np.lexsort((self.travel_time[busy], self.task_of[busy]))]
        task, travel_time = self.task_of[worker], self.travel_time[worker]
        size = np.bincount(task, minlength=len(self.duration))
        start = travel_time[(np.cumsum(size) - size + self._min_crew - 1)[task]]
        worked = (self.duration[task] - np.maximum(travel_time, start)).clip(0)
        if self._max_crew is not None:
            worked[np.arange(len(task)) - (np.cumsum(size) - size)[task] >= self._max_crew[task]] = 0.0
        return Assignments(
            task=self.instance.tasks.id[served],
            reward=self.reward[served],
            finish_time=self.instance.now + self.duration[served],
            payout_sampled=np.zeros(len(served), bool),
            size=size[served],
            worker=self.instance.workers.id[worker],
            travel_time=travel_time,
            workload=worked,
            payout=unwrap(payout_of)(self.reward[task], worked, self._workload[task]),  # uncompiled
            has_payout=np.ones(len(worker), bool),
        )

    def _unserved(self) -> UnservedTasks:
        rows = np.flatnonzero(np.isinf(self.duration))
        return UnservedTasks(self.instance.tasks.id[rows], texts(REASONS)[self.reason[rows]])

    def _idle_workers(self) -> Texts:
        return self.instance.workers.id[self.task_of == IDLE]

    def _prices(self) -> Prices:
        assert self.prices is not None
        return Prices(self.instance.workers.id[self.prices > 0], self.prices[self.prices > 0])
