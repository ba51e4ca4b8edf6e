"""The Nash property: no worker gains by a move of its own."""

import numpy as np

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.verification.assignment import Seating
from cta_dist.model.verification.pairs import Pairs
from cta_dist.model.verification.rules import durations_of, has_crew_rule, rewards_at, starts_of

# Releasing a member who adds less than the tolerance can give another's move up to that much more.
TOLERANCES_ALLOWED = 3


def check_nash(instance: Instance, jobs: Floats, seating: Seating, allowance: float, pairs: Pairs) -> None:
    """No move along one of these pairs may gain more than `allowance`."""
    at_most = instance.tasks.max_reward[pairs.task] - seating.reward[pairs.task] - seating.loss[pairs.worker]
    worker, task, travel = pairs.take(np.flatnonzero(at_most > allowance))
    terms = jobs.take(task, axis=0)
    duration = _duration_with(seating, task, instance.tasks.workload[task] + travel)
    ruled = np.flatnonzero(has_crew_rule(jobs)[task])
    for size in np.unique(seating.size[task[ruled]]):
        alike = ruled[seating.size[task[ruled]] == size]
        members = seating.travel[seating.first[task[alike], None] + np.arange(size)]
        duration[alike] = durations_of(terms[alike], np.sort(np.column_stack([members, travel[alike]])))
    utility = rewards_at(terms, duration) - seating.reward[task] - seating.loss[worker]
    _refuse_gains(instance, seating, allowance, worker, task, utility)


def check_selfish_nash(
    instance: Instance, jobs: Floats, seating: Seating, allowance: float, pairs: Pairs
) -> None:
    """The same, where a worker seeks its own share by workload. It comes after those as near as it."""
    worker, task, travel = pairs
    payout = np.zeros(len(task))
    for size in np.unique(seating.size[task]):
        alike = np.flatnonzero(seating.size[task] == size)
        terms, members = jobs[task[alike]], seating.travel[seating.first[task[alike], None] + np.arange(size)]
        crew, rank = (
            np.sort(np.column_stack([members, travel[alike]])),
            (members <= travel[alike, None]).sum(axis=1),
        )
        duration, start = durations_of(terms, crew), starts_of(terms, crew)[np.arange(len(alike)), rank]
        works = np.isfinite(duration) & (start < duration) & (rank < terms[:, 6])
        payout[alike[works]] = (rewards_at(terms, duration) / terms[:, 0])[works] * (
            duration[works] - start[works]
        )
    _refuse_gains(instance, seating, allowance, worker, task, payout - seating.loss[worker])


def _refuse_gains(
    instance: Instance, seating: Seating, allowance: float, worker: Ints, task: Ints, utility: Floats
) -> None:
    for pair in np.flatnonzero((utility > allowance) & (task != seating.task_of[worker]))[:1]:
        raise VerificationError(
            f"not a Nash equilibrium: worker {instance.workers.id[worker[pair]]} gains "
            f"{utility[pair]:.6g} by moving to task {instance.tasks.id[task[pair]]}"
        )


def _duration_with(seating: Seating, task: Ints, effort: Floats) -> Floats:
    """Crew rules aside, the shortest duration of a joiner, whose travel is in `effort`, with the nearest."""
    duration, pairs, taken = effort.copy(), np.arange(len(task)), 0
    while len(pairs := pairs[seating.size[task[pairs]] > taken]):
        effort[pairs] += seating.travel[seating.first[task[pairs]] + taken]
        taken += 1
        duration[pairs] = np.minimum(duration[pairs], effort[pairs] / (taken + 1))
    return duration
