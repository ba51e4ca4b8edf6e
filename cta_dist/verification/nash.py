"""The Nash property: no worker gains by a move of its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import Seating
from cta_dist.verification.pairs import Pairs
from cta_dist.verification.profile import Lineup
from cta_dist.verification.rules import durations_of, has_crew_rule, rewards_at, utility_of
from cta_dist.verification.shares import shares_of

# Releasing a member who adds less than the tolerance can give another's move up to that much more.
TOLERANCES_ALLOWED = 3


def nash_check(
    instance: Instance, result: Result, jobs: Floats, seating: Seating, lineup: Lineup | None
) -> Callable[[Pairs], None]:
    """The check of a batch of pairs. There is no `lineup` where utility is marginal and nobody waits."""
    utility, allowance = utility_of(result), TOLERANCES_ALLOWED * instance.tolerance
    if lineup is None:
        return partial(_check_margins, instance, jobs, seating, allowance)
    seating = replace(
        seating, task_of=lineup.task_of, first=lineup.first, size=lineup.size, travel=lineup.travel
    )
    if utility == "marginal":
        return partial(_check_margins, instance, jobs, seating, allowance)
    seed, payoff = result.options.get("seed", 0), np.zeros(len(instance.workers))
    for size in np.unique(lineup.size[lineup.size > 0]):
        places = lineup.places(tasks := np.flatnonzero(lineup.size == size), size)
        payoff[lineup.worker[places]] = shares_of(utility, jobs[tasks], lineup.travel[places], tasks, seed)

    def check_shares(pairs: Pairs) -> None:
        worker, task, travel = pairs.take(pairs.task != lineup.task_of[pairs.worker])
        share = np.zeros(len(task))
        for size in np.unique(lineup.size[task]):
            alike = np.flatnonzero(lineup.size[task] == size)
            places, own = lineup.places(task[alike], size), travel[alike, None]
            others, is_lower = lineup.travel[places], lineup.worker[places] < worker[alike, None]
            rank = ((others < own) | (others == own) & is_lower).sum(axis=1)
            shares = shares_of(
                utility, jobs[task[alike]], np.sort(np.hstack([others, own])), task[alike], seed
            )
            share[alike] = shares[np.arange(len(alike)), rank]
        _refuse_gains(instance, seating, allowance, worker, task, share - payoff[worker])

    return check_shares


def _check_margins(
    instance: Instance, jobs: Floats, seating: Seating, allowance: float, pairs: Pairs
) -> None:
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
