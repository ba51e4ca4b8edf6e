"""The game in strategic form, by ids: what a method of your own is given."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from random import Random
from types import MappingProxyType

import numpy as np

from cta_dist.agents.sharing import CoalitionView, Sharing, check_rule
from cta_dist.agents.tolerance import tolerance_of
from cta_dist.arguments import check_type
from cta_dist.errors import InputError
from cta_dist.kernels.chance import stream_of
from cta_dist.model.arrays import Assignment
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import available_pairs
from cta_dist.model.reward import terms_of
from cta_dist.model.validity import check_instance
from cta_dist.verification.given_profile import Entry, Profile, checked_profile, entries_of

_MOST_MESSAGES = 2**53


class Game:
    """Workers, their strategies, and the payoffs. A profile maps workers to tasks; the rest are idle.

    A method of your own is called with one, and returns a profile.

    Parameters
    ----------
    instance
        From `read` or `generate`.
    utility
        A worker's payoff: "marginal", "selfish", "equal", "shapley" or a function.
    seed
        With `restart`, it seeds `random`.
    restart
        Which of a solve's restarts this is.

    Attributes
    ----------
    workers, tasks
        The ids, in input order.
    random
        A `random.Random`. Draw from it, so that one seed gives one answer on any engine.

    Examples
    --------
    >>> from cta_dist import Game, generate
    >>> game = Game(generate(2, 2, side=2))
    >>> game.workers, game.tasks
    (('w0', 'w1'), ('t0', 't1'))
    """

    def __init__(
        self, instance: Instance, *, utility: Sharing = "marginal", seed: int = 0, restart: int = 0
    ) -> None:
        check_instance(instance)
        check_rule("utility", utility)
        if not all(isinstance(number, int | np.integer) and number >= 0 for number in (seed, restart)):
            raise InputError("seed and restart should be whole numbers from 0")
        self.instance = instance
        self.random = Random(stream_of(int(seed), int(restart), 0))
        self.workers: tuple[str, ...] = tuple(instance.workers.id.tolist())
        self.tasks: tuple[str, ...] = tuple(instance.tasks.id.tolist())
        self.recorded: list[tuple[Assignment, int]] = []  # each round's profile by rows, and its messages
        self._utility = utility
        self._seed = seed
        self._terms = terms_of(instance.tasks, instance.now)
        self._worker_row = instance.workers.row_of()
        self._task_row = instance.tasks.row_of()
        self._tasks_of: dict[str, dict[str, float]] = {worker: {} for worker in self.workers}
        self._workers_of: dict[str, list[str]] = {task: [] for task in self.tasks}
        pairs = available_pairs(instance)
        nearest_first = np.lexsort((pairs.task, pairs.worker, pairs.travel_time))
        for worker, task, time in zip(*(column[nearest_first].tolist() for column in pairs), strict=True):
            self._tasks_of[self.workers[worker]][self.tasks[task]] = time
            self._workers_of[self.tasks[task]].append(self.workers[worker])

    @cached_property
    def tolerance(self) -> float:
        """A gain in utility of no more than this is rounding."""
        return tolerance_of(self.instance, self._utility, self._seed)

    @property
    def pairs(self) -> Mapping[tuple[str, str], float]:
        """The travel time of each available (worker, task).

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> ("w0", "t1") in game.pairs
        True
        """
        return MappingProxyType(self._pairs)  # made each time, since a game that held it could not be copied

    def tasks_of(self, worker: str) -> list[str]:
        """The ids of the tasks available to `worker`, nearest first.

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> sorted(game.tasks_of("w0"))
        ['t0', 't1']
        """
        _check_known("worker", worker, self._worker_row)
        return list(self._tasks_of[worker])

    def workers_of(self, task: str) -> list[str]:
        """The ids of the workers to whom `task` is available, nearest first.

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> sorted(game.workers_of("t0"))
        ['w0', 'w1']
        """
        _check_known("task", task, self._task_row)
        return list(self._workers_of[task])

    def coalition(self, task: str, workers: Iterable[str]) -> CoalitionView:
        """These workers on the task.

        Parameters
        ----------
        task
            A task's id.
        workers
            The ids of workers to whom it is available.

        Returns
        -------
        CoalitionView
            The task's terms, the reward and the members' times.

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> game.coalition("t0", ["w1"]).members
        ('w1',)
        """
        _check_known("task", task, self._task_row)
        if isinstance(workers, str) or not isinstance(workers, Iterable):
            raise InputError(f"workers should be a collection of ids, not {type(workers).__name__}")
        members = {(self._travel(worker, task), self._worker_row[worker], worker) for worker in workers}
        row = self._task_row[task]
        return CoalitionView(task, self._terms[row], list(members), (self._seed, row))

    def value(self, task: str, workers: Iterable[str]) -> float:
        """The reward that these workers would earn on the task.

        Parameters
        ----------
        task
            A task's id.
        workers
            The ids of workers to whom it is available.

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> game.value("t0", ["w0", "w1"]) > game.value("t0", [])
        True
        """
        return self.coalition(task, workers).reward

    def total(self, profile: Profile) -> float:
        """The sum of the tasks' rewards, which is the potential under marginal utility.

        Parameters
        ----------
        profile
            Maps workers to tasks; a worker that is left out, or has None, is idle.

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> game.total({"w0": "t0"}) == game.value("t0", ["w0"])
        True
        """
        return sum((coalition.reward for coalition in self._coalitions(profile)), 0.0)

    def payoffs(self, profile: Profile) -> dict[str, float]:
        """Every worker's payoff under the game's utility, by id.

        Parameters
        ----------
        profile
            Maps workers to tasks; a worker that is left out, or has None, is idle.

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> game.payoffs({"w0": "t0"})["w1"]
        0.0
        """
        payoffs = dict.fromkeys(self.workers, 0.0)
        for coalition in self._coalitions(profile):
            payoffs |= {worker: coalition.share(self._utility, worker) for worker in coalition.members}
        return payoffs

    def utility(self, profile: Profile, worker: str, task: str | None) -> float:
        """What a worker gains by a move, while all others stay.

        Parameters
        ----------
        profile
            Maps workers to tasks; a worker that is left out, or has None, is idle.
        worker
            Who moves.
        task
            Where to; None is idle.

        Examples
        --------
        >>> from cta_dist import Game, generate
        >>> game = Game(generate(2, 2, side=2))
        >>> game.utility({}, "w0", "t0") == game.value("t0", ["w0"])
        True
        """
        check_type("profile", profile, Mapping, "a mapping from workers' ids to tasks' ids")
        _check_known("worker", worker, self._worker_row)
        return self._payoff(profile, worker, task) - self._payoff(profile, worker, profile.get(worker))

    def record(self, profile: Profile, messages: int = 0) -> None:
        """End a round of your method, for `result.rounds_frame()`, the plots and the trace.

        Parameters
        ----------
        profile
            Where the workers stand now.
        messages
            How many your agents sent in this round.

        Examples
        --------
        >>> from cta_dist import generate, solve
        >>> def one_by_one(game):
        ...     profile = {}
        ...     for worker, task in zip(game.workers, game.tasks):
        ...         profile[worker] = task
        ...         game.record(profile, messages=3)
        ...     return profile
        >>> solve(generate(2, 2, side=2), one_by_one).rounds_frame()["messages"].to_list()
        [0, 3, 3]
        """
        if not isinstance(messages, int | np.integer) or not 0 <= messages < _MOST_MESSAGES:
            raise InputError(f"messages should be a whole number from 0, not {messages!r}")
        what = "the recorded profile"
        self.recorded.append((checked_profile(self.instance, entries_of(profile, what), what), int(messages)))

    def __repr__(self) -> str:
        return f"Game({len(self.workers)} workers, {len(self.tasks)} tasks)"

    @cached_property
    def _pairs(self) -> dict[tuple[str, str], float]:
        return {(worker, task): own[task] for worker, own in self._tasks_of.items() for task in own}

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
