"""Carrying an earlier result over to an instance, by id."""

from hashlib import sha256
from typing import NamedTuple

from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import prices_by_row, tasks_by_row
from cta_dist.model.arrays import Assignment, Floats
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import assignment_of
from cta_dist.model.reward import terms_of
from cta_dist.pricing.settling import trimmed


class WarmStart(NamedTuple):
    assignment: Assignment
    prices: Floats
    digest: str  # tells checkpoints of different starts apart

    @classmethod
    def of(cls, instance: Instance, earlier: Result, as_played: bool = False) -> "WarmStart":
        """Workers and tasks that are gone are skipped, as are pairs that are no longer available."""
        task_rows, prices = tasks_by_row(earlier, instance), prices_by_row(earlier, instance)
        prices = prices.clip(0.0, instance.tasks.max_reward.max(initial=0.0))
        terms = terms_of(instance.tasks, instance.now)
        assignment = assignment_of(instance, task_rows)
        assignment = assignment if as_played else trimmed(terms, assignment, instance.tolerance)
        return cls(assignment, prices, sha256(task_rows.tobytes() + prices.tobytes()).hexdigest()[:16])
