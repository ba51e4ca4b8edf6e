"""The Nash property: no worker gains by a move of its own."""

import numpy as np

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.verification.assignment import Seating
from cta_dist.model.verification.rules import Roads, job_table

# Releasing a member who adds less than the tolerance can give another's move up to that much more.
_TOLERANCES_ALLOWED = 3


def check_nash(instance: Instance, seating: Seating) -> None:
    jobs, allowance = job_table(instance), _TOLERANCES_ALLOWED * instance.tolerance
    for worker, task, travel in Roads(instance).available():
        workload, expected, deadline, max_reward, penalty_rate = jobs[task].T
        duration = _duration_with(seating, task, workload + travel)
        reward = np.where(duration > deadline, 0.0, max_reward - penalty_rate * (duration - expected).clip(0))
        utility = reward.clip(0) - seating.reward[task] - seating.loss[worker]
        for pair in np.flatnonzero((utility > allowance) & (task != seating.task_of[worker]))[:1]:
            raise VerificationError(
                f"not a Nash equilibrium: worker {instance.workers.id[worker[pair]]} gains "
                f"{utility[pair]:.6g} by moving to task {instance.tasks.id[task[pair]]}"
            )


def _duration_with(seating: Seating, task: Ints, effort: Floats) -> Floats:
    """The shortest duration of a joiner, whose travel is in `effort`, with some of the nearest members."""
    duration, pairs, taken = effort.copy(), np.arange(len(task)), 0
    while len(pairs := pairs[seating.size[task[pairs]] > taken]):
        effort[pairs] += seating.travel[seating.first[task[pairs]] + taken]
        taken += 1
        duration[pairs] = np.minimum(duration[pairs], effort[pairs] / (taken + 1))
    return duration
