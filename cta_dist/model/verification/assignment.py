"""Reach, disjointness, minimality, and every figure that a result states."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from cta_dist.errors import VerificationError
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.result import Coalition, Result
from cta_dist.model.verification.rules import Job, Roads, job_table

_PRECISION = 1e-7  # of stated figures, as a share of the task's reward or duration


@dataclass(frozen=True)
class Seating:
    """A checked assignment, by input rows."""

    task_of: Ints
    loss: Floats  # by worker: what its coalition would lose without it
    reward: Floats  # by task, as are the next two
    first: Ints  # where its members start in `travel`
    size: Ints
    travel: Floats  # rising within each coalition


def check_assignment(instance: Instance, result: Result) -> Seating:
    tasks, workers = _rows(instance, result)
    sizes = np.array([len(coalition.workers) for coalition in result.assignments], np.int64)
    member_task, firsts = np.repeat(tasks, sizes), np.cumsum(sizes) - sizes
    travel = _checked_travel(instance, workers, member_task)
    times, rewards, losses = travel.tolist(), [], []
    for coalition, terms, first in zip(
        result.assignments, job_table(instance)[tasks], firsts.tolist(), strict=True
    ):
        own_times = times[first : first + len(coalition.workers)]
        reward, own_losses = _check_coalition(coalition, Job(*terms.tolist()), own_times, instance.now)
        rewards.append(reward)
        losses += own_losses
    total = math.fsum(rewards)
    _check_figure("the total reward", result.total_reward, total, total * 1e-9 + instance.tolerance)
    _check_the_rest(instance, result)
    rising = travel[np.lexsort((travel, np.repeat(firsts, sizes)))]
    by_worker = [
        _spread(len(instance.workers), workers, *column) for column in ((member_task, IDLE), (losses, 0.0))
    ]
    by_task = [
        _spread(len(instance.tasks), tasks, *column) for column in ((rewards, 0.0), (firsts, 0), (sizes, 0))
    ]
    return Seating(by_worker[0], by_worker[1], by_task[0], by_task[1], by_task[2], rising)


def _rows(instance: Instance, result: Result) -> tuple[Ints, Ints]:
    task_ids = [coalition.task for coalition in result.assignments]
    worker_ids = [member.id for coalition in result.assignments for member in coalition.workers]
    rows = []
    for kind, ids, table in (("task", task_ids, instance.tasks), ("worker", worker_ids, instance.workers)):
        row_of = table.row_of()
        try:
            rows.append(np.array([row_of[name] for name in ids], np.int64))
        except KeyError as error:
            raise VerificationError(f"{kind} {error.args[0]} is not in the instance") from None
        repeated = np.flatnonzero(np.bincount(rows[-1]) > 1)
        if len(repeated):
            raise VerificationError(
                f"disjointness: {kind} {table.id[repeated[0]]} is assigned more than once"
            )
    return rows[0], rows[1]


def _checked_travel(instance: Instance, workers: Ints, tasks: Ints) -> Floats:
    travel, broken = Roads(instance).travel(workers, tasks)
    for member in np.flatnonzero(np.any(list(broken.values()), axis=0))[:1]:
        cause = next(rule for rule, pairs in broken.items() if pairs[member])
        worker, task = instance.workers.id[workers[member]], instance.tasks.id[tasks[member]]
        raise VerificationError(f"reach: task {task} is not available to worker {worker}: {cause}")
    return travel


def _check_coalition(
    coalition: Coalition, job: Job, times: list[float], now: float
) -> tuple[float, list[float]]:
    """The true reward, and what it would lose without each member."""
    rising, task = sorted(times), coalition.task
    duration = job.duration(rising)
    reward, losses = job.reward(duration), []
    if reward <= 0:
        raise VerificationError(f"minimality: the coalition of task {task} earns nothing")
    for member, time in zip(coalition.workers, times, strict=True):
        others = rising.copy()
        others.remove(time)
        losses.append(reward - job.reward(job.duration(others)))
        if losses[-1] <= 0:
            raise VerificationError(f"minimality: task {task} earns as much without worker {member.id}")
    money, moment = job.max_reward * _PRECISION, duration * _PRECISION
    _check_figure("the reward of task", coalition.reward, reward, money, task)
    _check_figure(
        "the finish time of task", coalition.finish_time, now + duration, moment + abs(now) * 1e-15, task
    )
    for member, time in zip(coalition.workers, times, strict=True):
        _check_figure("the travel time of worker", member.travel_time, time, moment, member.id)
        _check_figure("the workload of worker", member.workload, duration - time, moment, member.id)
    payouts = [member.payout for member in coalition.workers if member.payout is not None]
    if payouts:
        _check_figure("the sum of the payouts of task", sum(payouts), reward, money, task)
    return reward, losses


def _check_the_rest(instance: Instance, result: Result) -> None:
    """Lists of the unserved and the idle, where there are any, must hold just those not assigned."""
    tasks = [entry.task for entry in result.unserved]
    assigned = (member.id for coalition in result.assignments for member in coalition.workers)
    for kind, listed, busy, table in (
        ("unserved tasks", tasks, (coalition.task for coalition in result.assignments), instance.tasks),
        ("idle workers", result.idle_workers, assigned, instance.workers),
    ):
        if listed:
            expected = set(table.id).difference(busy)
            if len(listed) != len(expected) or expected != set(listed):
                wrong = (Counter(listed) - Counter(expected)) or (Counter(expected) - Counter(listed))
                raise VerificationError(f"the list of {kind} is wrong about {min(wrong)}")


def _check_figure(what: str, stated: float, true: float, allowance: float, whose: str = "") -> None:
    if not abs(stated - true) <= allowance:
        raise VerificationError(f"{f'{what} {whose}'.strip()} is stated as {stated:.12g} but is {true:.12g}")


def _spread(length: int, rows: Ints, values: np.ndarray | list[float], default: float) -> np.ndarray:
    column = np.full(length, default)
    column[rows] = values
    return column
