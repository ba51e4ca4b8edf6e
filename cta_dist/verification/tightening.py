"""What `guided` proves beyond its prices: small parts are at their optimum, and totals are whole."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from cta_dist.model.arrays import Floats
from cta_dist.model.instance import PART_STEPS, SMALL_INSTANCE_PAIRS, SMALL_PART_PAIRS, Instance
from cta_dist.verification.pairs import Pairs, map_batches
from cta_dist.verification.profit import effort_with, might_earn, total_profit
from cta_dist.verification.rules import Job, job_table

_STEPS = 40 * PART_STEPS  # trying a crew in a state counts ten times as much as looking for one
_FINEST_UNIT = 1000


def whole_units_below(instance: Instance, bound: float) -> float:
    """The bound, or if rewards are all or nothing and share a unit, the last multiple of it."""
    jobs = job_table(instance)
    _, expected, _, rewards, rates = jobs[jobs[:, 3] > 0].T[:5]
    deadline = instance.tasks.deadline[jobs[:, 3] > 0] - instance.now
    if not len(rewards) or np.any((rates > 0) & (expected < deadline)):
        return bound
    least, parts = rewards.min(), 1
    for ratio in (np.unique(rewards) / least).tolist():
        fraction = Fraction(ratio).limit_denominator(_FINEST_UNIT)
        parts = math.lcm(parts, fraction.denominator)
        if parts > _FINEST_UNIT or abs(fraction - ratio) > 1e-13 * ratio:
            return bound
    return min(bound, math.floor(bound * parts / least * (1 + 1e-12)) * least / parts)


def slack_of_small_parts(instance: Instance, prices: Floats, earned: Floats) -> Iterator[float]:
    """For each small part in which no assignment beats `earned`, by task: its price bound less that."""
    batches: list[Pairs] = []

    def collect(pairs: Pairs) -> float:
        batches.extend([pairs] * (sum(len(batch.task) for batch in batches) <= SMALL_INSTANCE_PAIRS))
        return len(pairs.task)

    if not 0 < sum(map_batches(collect, instance)) <= SMALL_INSTANCE_PAIRS:
        return
    pairs = Pairs(*map(np.concatenate, zip(*batches, strict=True))).by_task_and_travel()
    jobs = job_table(instance)
    parts = _parts(pairs, len(instance.workers), len(jobs))
    for part in sorted(
        (part for part in parts if len(part.task) <= SMALL_PART_PAIRS), key=lambda p: len(p.task)
    ):
        tasks = {task: part.take(part.task == task) for task in np.unique(part.task).tolist()}
        profits = {task: total_profit(jobs, prices, own) for task, own in tasks.items()}
        slack = math.fsum([*profits.values(), *prices[np.unique(part.worker)], *-earned[list(tasks)]])
        if slack > 0 and not _may_be_beaten(jobs, prices, tasks, profits, slack - instance.tolerance):
            yield slack


def _parts(pairs: Pairs, workers: int, tasks: int) -> list[Pairs]:
    """Each node takes the least label among its neighbours', until none changes."""
    of_worker, of_task = np.full(workers, tasks), np.arange(tasks)
    while True:
        np.minimum.at(of_worker, pairs.worker, of_task[pairs.task])
        if np.array_equal(label := of_worker[pairs.worker], of_task[pairs.task]):
            order = np.argsort(label, kind="stable")
            return [pairs.take(rows) for rows in np.split(order, np.flatnonzero(np.diff(label[order])) + 1)]
        np.minimum.at(of_task, pairs.task, label)
        of_task = of_task[of_task]


def _may_be_beaten(
    jobs: Floats, prices: Floats, tasks: dict[int, Pairs], profits: dict[int, float], slack: float
) -> bool:
    """Whether some assignment loses less than `slack` against the bound; also if that is too hard to tell.

    It loses what each task's choice falls short of its profit, and the price of each idle worker.
    """
    last_task = {worker: task for task, own in tasks.items() for worker in own.worker.tolist()}
    losses, steps = {frozenset[int](): 0.0}, _STEPS
    for task, own in tasks.items():
        job, gone = Job(*jobs[task].tolist()), {worker for worker, last in last_task.items() if last == task}
        before, losses = losses, {}
        for crew, profit in _crews(job, own, prices, profits[task] - slack):
            if (steps := steps - (1 if crew is None else 10 * len(before))) < 0:
                return True
            if crew is None:
                continue
            for busy, loss in before.items():
                if busy.isdisjoint(crew):
                    loss += profits[task] - profit + sum(prices[worker] for worker in gone - busy - crew)
                    if loss < losses.get(state := (busy | crew) - gone, slack):
                        losses[state] = loss
        if not losses:
            return False
    return True


def _crews(
    job: Job, own: Pairs, prices: Floats, floor: float
) -> Iterator[tuple[frozenset[int] | None, float]]:
    """Nobody, and each coalition that needs all its members and profits more than `floor`.

    None marks a step of the search that found none.
    """
    workers, travel, cost = own.worker.tolist(), own.travel, prices[own.worker]
    least_ahead = np.minimum.accumulate(cost[::-1])[::-1]
    branches = [(0, frozenset[int](), job.workload, 0.0, 0.0)]
    yield frozenset(), 0.0
    while branches:
        index, crew, effort, spent, reward = branches.pop()
        if (
            index < len(workers)
            and reward < job.max_reward
            and might_earn(job, travel, index, len(crew), effort, least_ahead[index], floor + spent)
        ):
            branches.append((index + 1, crew, effort, spent, reward))
            effort = effort_with(job, len(crew), effort, travel[index])
            crew, spent = crew | {workers[index]}, spent + cost[index]
            larger = job.reward(effort / len(crew)) if len(crew) >= job.min_crew else 0.0
            branches.append((index + 1, crew, effort, spent, larger))
            yield crew if larger > reward and larger - spent > floor else None, larger - spent
