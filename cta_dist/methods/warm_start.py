"""Carrying an earlier result over to an instance, by id."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from cta_dist.game.settling import trimmed
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.problem import Problem
from cta_dist.model.result import Result


@dataclass(frozen=True)
class WarmStart:
    task_of: Ints
    prices: Floats
    digest: str  # tells checkpoints of different starts apart

    @classmethod
    def of(cls, problem: Problem, earlier: Result) -> "WarmStart":
        """Workers and tasks that are gone are skipped, as are pairs that are no longer available."""
        instance = problem.instance
        worker_row, task_row = instance.workers.row_of(), instance.tasks.row_of()
        task_rows = np.full(len(instance.workers), IDLE, np.int32)
        for coalition in earlier.assignments:
            rows = [worker_row[member.id] for member in coalition.workers if member.id in worker_row]
            task_rows[rows] = task_row.get(coalition.task, IDLE)
        known = earlier.prices or {}
        prices = np.array([known.get(worker, 0.0) for worker in instance.workers.id], float)
        prices = prices.clip(0.0, instance.tasks.max_reward.max(initial=0.0))
        task_of = trimmed(problem.board, problem.from_rows(task_rows), instance.tolerance)
        return cls(
            task_of,
            prices[problem.worker_row],
            sha256(task_rows.tobytes() + prices.tobytes()).hexdigest()[:16],
        )
