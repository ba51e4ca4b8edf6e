"""What a method found, as arrays by input row, and the lists of a result that follow from them."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from inspect import unwrap
from typing import Any

import numpy as np
import polars as pl

from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.result_entries import REASONS
from cta_dist.model.result_frames import Assignments, deferred, id_series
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

    def __post_init__(self) -> None:
        # The instance is the user's, who may change it in place for the next solve.
        self._workload = self.instance.tasks.workload.copy()

    def deferred_fields(self) -> dict[str, Any]:
        makers = {
            "assignments": self._assignments,
            "unserved": self._unserved,
            "idle_workers": self._idle_workers,
            "prices": self._prices,
        }
        fields = {name: deferred(name, cache(maker)) for name, maker in makers.items()}
        return fields | {"prices": None} if self.prices is None else fields

    @cached_property
    def _worker_ids(self) -> pl.Series:
        return id_series(self.instance.workers.id)

    @cached_property
    def _task_ids(self) -> pl.Series:
        return id_series(self.instance.tasks.id)

    def _assignments(self) -> Assignments:
        served, busy = np.flatnonzero(np.isfinite(self.duration)), np.flatnonzero(self.task_of != IDLE)
        seats = pl.DataFrame({"task": self.task_of[busy], "travel": self.travel_time[busy], "worker": busy})
        task, travel_time, worker = (column.to_numpy() for column in seats.sort(seats.columns))
        worked = self.duration[task] - travel_time
        coalitions = {
            "task": self._task_ids.gather(served),
            "reward": self.reward[served],
            "finish_time": self.instance.now + self.duration[served],
            "payout_sampled": np.zeros(len(served), bool),
            "size": np.bincount(task, minlength=len(self.duration))[served],
        }
        payout = unwrap(payout_of)(self.reward[task], worked, self._workload[task])  # uncompiled, for arrays
        members = {
            "id": self._worker_ids.gather(worker),
            "travel_time": travel_time,
            "workload": worked,
            "payout": payout,
        }
        return Assignments(pl.DataFrame(coalitions), pl.DataFrame(members))

    def _unserved(self) -> pl.DataFrame:
        rows = np.flatnonzero(np.isinf(self.duration))
        reasons = pl.Series(REASONS).gather(self.reason[rows].astype(np.int32))
        return pl.DataFrame({"task": self._task_ids.gather(rows), "reason": reasons})

    def _idle_workers(self) -> pl.Series:
        return self._worker_ids.filter(self.task_of == IDLE)

    def _prices(self) -> pl.DataFrame:
        return pl.DataFrame({"id": self._worker_ids, "price": self.prices}).filter(pl.col("price") > 0)
