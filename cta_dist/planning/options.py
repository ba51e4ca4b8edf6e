"""The options of `plan`, and those that follow from the size of the day."""

from typing import Any, Self

from pydantic import field_validator

from cta_dist.errors import InputError
from cta_dist.options.checked import model_of
from cta_dist.options.keywords import PlanKeywords
from cta_dist.planning.day import Day

_TASKS_PER_REGION = 600  # at least; routes count half
_MOST_PAIRS_PER_REGION = 10**9
_SECONDS_FOR_THREADS = 0.1  # in less, restarts mostly wait for each other's Python code
_STEPS_PER_TASK, _STEPS_OF_ANY_DAY, _STEPS_PER_FURTHER_TASK, _LEAST_STEPS = 2000, 150_000, 40, 4000
_Declared: Any = model_of(PlanKeywords)


class PlanOptions(_Declared):
    @field_validator("pin", "cancel", "absent", mode="before")
    @classmethod
    def _one_or_many(cls, ids: Any) -> Any:
        return [ids] if isinstance(ids, str) else sorted(ids) if isinstance(ids, set | frozenset) else ids

    def settled(self, day: Day, cores: int) -> Self:
        """Only with a time limit does anything depend on the machine."""
        size = max(len(day.tasks), len(day.routes) // 2)
        shards = self.shards or min(1 << max(1, size // _TASKS_PER_REGION).bit_length() - 1, 4096)
        if len(day.tasks) * size > _MOST_PAIRS_PER_REGION * shards**2:
            raise InputError(f"--shards {shards}: its regions would be too large to search; leave it out")
        by_time = 2 if self.time_limit is None else cores if self.time_limit >= _SECONDS_FOR_THREADS else 1
        restarts = self.restarts or (1 if shards > 1 else by_time)
        steps = default_steps(day) if self.steps is None and self.time_limit is None else self.steps
        return self.model_copy(update={"shards": shards, "restarts": restarts, "steps": steps})


def default_steps(day: Day) -> int:
    tasks = len(day.tasks)
    return max(
        _LEAST_STEPS, min(_STEPS_PER_TASK * tasks, _STEPS_OF_ANY_DAY + _STEPS_PER_FURTHER_TASK * tasks)
    )
