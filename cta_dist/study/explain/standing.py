"""An assignment, and what changes to it would be worth, by the verifier's rules."""

from collections.abc import Collection

import numpy as np

from cta_dist.model.arrays import IDLE, Ints
from cta_dist.model.instance import Instance
from cta_dist.study.explain.explanation import Move
from cta_dist.verification.assignment import Seating
from cta_dist.verification.nash import TOLERANCES_ALLOWED
from cta_dist.verification.rules import OFF_SHIFT, UNSKILLED, Job, Roads, job_table
from cta_dist.verification.shares import shares_of


class Standing:
    """Workers and tasks are input rows. A crew maps its workers to their travel times."""

    def __init__(self, instance: Instance, seating: Seating, utility: str, seed: object) -> None:
        self.instance, self.utility, self.task_of, self._seed = instance, utility, seating.task_of, seed
        self.allowance = TOLERANCES_ALLOWED * instance.tolerance
        self._roads, self._jobs = Roads(instance), job_table(instance)
        self._crews: dict[int, dict[int, float]] = {}

    def job(self, task: int) -> Job:
        return Job(*self._jobs[task].tolist())

    def duration(self, task: int, crew: dict[int, float]) -> float:
        return self.job(task).duration(sorted(crew.values()))

    def reward(self, task: int, crew: dict[int, float]) -> float:
        return self.job(task).reward(self.duration(task, crew))

    def members(self, task: int) -> dict[int, float]:
        if task not in self._crews:
            workers = np.flatnonzero(self.task_of == task)
            self._crews[task] = self._available(workers, np.full(len(workers), task), workers)
        return self._crews[task]

    def candidates(self, task: int) -> dict[int, float]:
        workers = np.arange(len(self.instance.workers))
        return self._available(workers, np.full(len(workers), task), workers)

    def kept_away(self, task: int) -> tuple[int, int]:
        """Of the workers in reach, how many lack a skill, and how many of the others are off shift."""
        workers = np.arange(len(self.instance.workers))
        _, broken = self._roads.travel(workers, np.full(len(workers), task))
        unskilled, off_shift = (broken.pop(rule, workers < 0) for rule in (UNSKILLED, OFF_SHIFT))
        in_reach = ~np.any(list(broken.values()), axis=0)
        return int(np.sum(in_reach & unskilled)), int(np.sum(in_reach & ~unskilled & off_shift))

    def moves_of(self, worker: int) -> list[Move]:
        tasks = np.arange(len(self.instance.tasks))
        strategies = {IDLE: 0.0} | self._available(np.full(len(tasks), worker), tasks, tasks)
        del strategies[self.task_of[worker]]
        return [self.move(worker, task, travel) for task, travel in strategies.items()]

    def move(self, worker: int, task: int, travel: float) -> Move:
        origin, ids = int(self.task_of[worker]), self.instance.tasks.id
        gain = 0.0 if task == IDLE else self._payoff(worker, task, self.members(task) | {worker: travel})
        loss = self.payoff(worker)
        names = [None if row == IDLE else ids[row] for row in (origin, task)]
        utility = gain - loss
        name = self.instance.workers.id[worker]
        return Move(name, names[0], names[1], travel, gain, loss, utility, utility > self.allowance)

    def payoff(self, worker: int) -> float:
        task = int(self.task_of[worker])
        return 0.0 if task == IDLE else self._payoff(worker, task, self.members(task))

    def loss_without(self, task: int, leavers: Collection[int]) -> float:
        if task == IDLE:
            return 0.0
        crew = self.members(task)
        return self.reward(task, crew) - self.reward(task, without(crew, leavers))

    def _payoff(self, worker: int, task: int, crew: dict[int, float]) -> float:
        if self.utility == "marginal":
            return self.reward(task, crew) - self.reward(task, without(crew, [worker]))
        arrivals, travel = sorted(crew, key=lambda row: (crew[row], row)), np.array([sorted(crew.values())])
        shares = shares_of(self.utility, self._jobs[[task]], travel, np.array([task]), self._seed)
        return float(shares[0, arrivals.index(worker)])

    def _available(self, workers: Ints, tasks: Ints, keys: Ints) -> dict[int, float]:
        travel, broken = self._roads.travel(workers, tasks)
        allowed = ~np.any(list(broken.values()), axis=0)
        return dict(zip(keys[allowed].tolist(), travel[allowed].tolist(), strict=True))


def without(crew: dict[int, float], leavers: Collection[int]) -> dict[int, float]:
    return {worker: travel for worker, travel in crew.items() if worker not in leavers}
