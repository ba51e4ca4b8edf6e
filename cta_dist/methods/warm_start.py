"""Carrying an earlier result over to an instance, by id."""

from dataclasses import dataclass
from hashlib import sha256

from cta_dist.game.settling import trimmed
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.problem import Problem
from cta_dist.model.result import Result
from cta_dist.model.result_lists import prices_by_row, tasks_by_row


@dataclass(frozen=True)
class WarmStart:
    task_of: Ints
    prices: Floats
    digest: str  # tells checkpoints of different starts apart

    @classmethod
    def of(cls, problem: Problem, earlier: Result) -> "WarmStart":
        """Workers and tasks that are gone are skipped, as are pairs that are no longer available."""
        instance = problem.instance
        task_rows, prices = tasks_by_row(earlier, instance), prices_by_row(earlier, instance)
        prices = prices.clip(0.0, instance.tasks.max_reward.max(initial=0.0))
        task_of = trimmed(problem.board, problem.from_rows(task_rows), instance.tolerance)
        return cls(
            task_of,
            prices[problem.worker_row],
            sha256(task_rows.tobytes() + prices.tobytes()).hexdigest()[:16],
        )
