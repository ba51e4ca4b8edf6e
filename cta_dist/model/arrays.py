"""Names for the arrays used throughout."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Records = NDArray[np.void]

IDLE = -1  # the strategy of a worker without a task


class Assignment(NamedTuple):
    """Each worker's task, or IDLE, and its travel time there. With these, rewards need no pairs."""

    task_of: Ints
    travel_time: Floats

    @classmethod
    def idle(cls, workers: int) -> "Assignment":
        return cls(np.full(workers, IDLE, np.int32), np.zeros(workers))

    @classmethod
    def of(cls, workers: int, worker: Ints, task: Ints, travel_time: Floats) -> "Assignment":
        """These workers on these tasks, and the rest idle."""
        assignment = cls.idle(workers)
        assignment.task_of[worker], assignment.travel_time[worker] = task, travel_time
        return assignment

    def copy(self) -> "Assignment":
        return Assignment(self.task_of.copy(), self.travel_time.copy())
