"""The game in strategic form, by ids: what a method of your own is given."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from random import Random
from types import MappingProxyType

import numpy as np

from cta_dist.agents.sharing import CoalitionView, Sharing, check_rule
from cta_dist.arguments import check_type
from cta_dist.errors import InputError
from cta_dist.kernels.chance import stream_of
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import available_pairs
from cta_dist.model.reward import terms_of
from cta_dist.model.validity import check_instance
from cta_dist.verification.given_profile import Entry, Profile, checked_profile


class Game:
    """Workers, their strategies, and the payoffs. A profile maps workers to tasks; the rest are idle.

    `random` is seeded by `seed` and `restart`. A gain of no more than `tolerance` is rounding.
    """

    def __init__(
        self, instance: Instance, *, utility: Sharing = "marginal", seed: int = 0, restart: int = 0
    ) -> None:
        check_instance(instance)
        check_rule("utility", utility)
        if not all(isinstance(number, int | np.integer) and number >= 0 for number in (seed, restart)):
            raise InputError("seed and restart should be whole numbers from 0")
        self.instance, self.tolerance = instance, instance.tolerance
        self.random = Random(stream_of(seed, restart, 0))
        self.workers: tuple[str, ...] = tuple(instance.workers.id.tolist())
        self.tasks: tuple[str, ...] = tuple(instance.tasks.id.tolist())
        self._utility, self._seed, self._terms = utility, seed, terms_of(instance.tasks, instance.now)
        self._worker_row, self._task_row = instance.workers.row_of(), instance.tasks.row_of()
        self._tasks_of: dict[str, dict[str, float]] = {worker: {} for worker in self.workers}
        self._workers_of: dict[str, list[str]] = {task: [] for task in self.tasks}
        pairs = available_pairs(instance)
        nearest_first = np.lexsort((pairs.task, pairs.worker, pairs.travel_time))
        for worker, task, time in zip(*(column[nearest_first].tolist() for column in pairs), strict=True):
            self._tasks_of[self.workers[worker]][self.tasks[task]] = time
            self._workers_of[self.tasks[task]].append(self.workers[worker])

    @cached_property
    def pairs(self) -> Mapping[tuple[str, str], float]:
        """The travel time of each available (worker, task)."""
        by_worker = self._tasks_of.items()
        return MappingProxyType({(worker, task): own[task] for worker, own in by_worker for task in own})

    def tasks_of(self, worker: str) -> list[str]:
        """Those available to the worker, nearest first."""
        _check_known("worker", worker, self._worker_row)
        return list(self._tasks_of[worker])

    def workers_of(self, task: str) -> list[str]:
        """Those to whom the task is available, nearest first."""
        _check_known("task", task, self._task_row)
        return list(self._workers_of[task])

    def coalition(self, task: str, workers: Iterable[str]) -> CoalitionView:
        """These workers on the task, with its terms and their times."""
        _check_known("task", task, self._task_row)
        if isinstance(workers, str) or not isinstance(workers, Iterable):
            raise InputError(f"workers should be a collection of ids, not {type(workers).__name__}")
        members = {(self._travel(worker, task), self._worker_row[worker], worker) for worker in workers}
        row = self._task_row[task]
        return CoalitionView(task, self._terms[row], list(members), (self._seed, row))

    def value(self, task: str, workers: Iterable[str]) -> float:
        """The reward that these workers would earn on the task."""
        return self.coalition(task, workers).reward

    def total(self, profile: Profile) -> float:
        return sum((coalition.reward for coalition in self._coalitions(profile)), 0.0)

    def payoffs(self, profile: Profile) -> dict[str, float]:
        """Of every worker, by the game's utility."""
        payoffs = dict.fromkeys(self.workers, 0.0)
        for coalition in self._coalitions(profile):
            payoffs |= {worker: coalition.share(self._utility, worker) for worker in coalition.members}
        return payoffs

    def utility(self, profile: Profile, worker: str, task: str | None) -> float:
        """What the worker gains by moving to `task`, or going idle with None, while all others stay."""
        check_type("profile", profile, Mapping, "a mapping from workers' ids to tasks' ids")
        _check_known("worker", worker, self._worker_row)
        return self._payoff(profile, worker, task) - self._payoff(profile, worker, profile.get(worker))

    def __repr__(self) -> str:
        return f"Game({len(self.workers)} workers, {len(self.tasks)} tasks)"

    def _payoff(self, profile: Profile, worker: str, task: str | None) -> float:
        if task is None:
            return 0.0
        others = [other for other in self.workers_of(task) if profile.get(other) == task]
        return self.coalition(task, [*others, worker]).share(self._utility, worker)

    def _coalitions(self, profile: Profile) -> list[CoalitionView]:
        check_type("profile", profile, Mapping, "a mapping from workers' ids to tasks' ids")
        members = defaultdict(list)
        for worker, task in profile.items():
            if task is not None:
                _check_known("task", task, self._task_row)
                members[task].append(worker)
        return [self.coalition(task, workers) for task, workers in members.items()]

    def _travel(self, worker: str, task: str) -> float:
        _check_known("worker", worker, self._worker_row)
        if task not in self._tasks_of[worker]:
            checked_profile(self.instance, [Entry(worker, task)], "the coalition")  # which names the cause
        return self._tasks_of[worker][task]


def _check_known(kind: str, name: object, rows: dict[str, int]) -> None:
    if not isinstance(name, str) or name not in rows:
        raise InputError(f"the instance has no {kind} {name!r:.80}")
