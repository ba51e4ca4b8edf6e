"""The actors of one solve: which holds what, and how many games play at once."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count

import numpy as np

from cta_dist.errors import InputError
from cta_dist.game.population import Population
from cta_dist.game.turns import Behaviour
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board, candidates_of, restrict
from cta_dist.model.options import Options
from cta_dist.model.problem import Problem, inverse
from cta_dist.protocol.agents import Agents
from cta_dist.protocol.coordinator import Coordinator
from cta_dist.protocol.engine import Engine, Role
from cta_dist.protocol.messages import Quote
from cta_dist.protocol.patch import Patch
from cta_dist.protocol.post import Office, Post
from cta_dist.protocol.regions import NO_REGION, Regions
from cta_dist.protocol.rules import Rules
from cta_dist.protocol.schedule import Group, Schedule

_LEAST_ACTOR_LIMIT = 4  # beyond this and the number of processors, regions share actors


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    options: Options
    schedule: Schedule
    rules: Rules
    population: Population | None  # None where the compiled dynamics play

    def coordinator(self) -> Coordinator:
        return Coordinator(
            self.problem.board, inverse(self.problem.task_row), self.schedule.groups, self.rules
        )

    def agents(self, groups: list[int], market: tuple[Ints, Ints] | None) -> Agents:
        patches = {group: self._patch(self.schedule.groups[group]) for group in groups}
        return Agents(patches, market and self._piece(*market, players=market[1]))

    def _piece(self, tasks: Ints, workers: Ints, players: Ints) -> Board:
        board = self.problem.board
        is_whole = len(tasks) == board.task_count and len(players) == board.worker_count
        return board if is_whole else restrict(board, tasks, workers, players)

    def _patch(self, group: Group) -> Patch:
        board = self._piece(group.tasks, group.workers, group.players)
        players = np.searchsorted(group.workers, group.players).astype(np.int32)
        rows, behaviour = self.problem.worker_row[group.workers], None
        if self.population:
            instance, options = self.problem.instance, self.options
            ids = instance.workers.id[rows], instance.tasks.id[self.problem.task_row[group.tasks]]
            policies = self.population.policies, self._policy_of[rows]
            behaviour = Behaviour(*ids, *policies, options.order, options.utility == "selfish")
        return Patch(board, players, group.workers, group.tasks, rows, self.rules, behaviour)

    @cached_property
    def _policy_of(self) -> Ints:
        assert self.population is not None
        return self.population.assign(self.problem.board.worker_count, self.options.seed)


@dataclass(frozen=True)
class Lane:
    """A coordinator and a full set of agent actors. Restarts are spread over the lanes."""

    coordinator: Post
    agents: list[Post]


class Team:
    def __init__(self, setup: Setup, office: Office) -> None:
        self.setup, self.office, self.lanes = setup, office, list[Lane]()
        cpus, options = office.engine.cpus(), setup.options
        self.actor_of = _place(setup.schedule.groups, cpus, options.agents_per_actor is not None)
        self._actors = max(self.actor_of, default=0) + 1
        self._lane_count = min(options.restarts, -(-(cpus or 1) // self._actors))
        # Two games a lane keep the agents busy while the other game's messages travel.
        self.games_at_once = min(options.restarts, 2 * self._lane_count) if cpus else 1
        self._markets = self._cut_markets() if options.needs_prices else {}
        self.startup_seconds = 0.0

    @contextmanager
    def at_work(self) -> Iterator[None]:
        office, started = self.office, time.perf_counter()
        roles: list[Role] = ["agents" if post else "coordinator" for post in range(self._actors + 1)]
        hosts = office.engine.hire(roles * self._lane_count, office.warm_up)
        self.startup_seconds = time.perf_counter() - started
        posts: list[Post] = []
        finished = False
        try:
            for lane in range(self._lane_count):
                posts.append(Post(office, "coordinator", hosts[len(posts)], self.setup.coordinator))
                for actor in range(self._actors):
                    groups = [group for group, holder in enumerate(self.actor_of) if holder == actor]
                    make = partial(self.setup.agents, groups, None if lane else self._markets.get(actor))
                    posts.append(Post(office, "agents", hosts[len(posts)], make))
                self.lanes.append(Lane(posts[-len(roles)], posts[-self._actors :]))
            for post in posts:
                post.wait_until_ready()
            yield
            finished = True
        finally:
            office.closed = True
            for host in [*(post.host for post in posts), *hosts[len(posts) :]]:
                office.engine.dismiss(host, healthy=finished)
            for host in office.retired:
                office.engine.dismiss(host, healthy=False)

    def demand(self, prices: Floats) -> Ints:
        """How many tasks ask for each worker at these prices."""
        demand = np.zeros(len(prices), np.int32)
        for actor, counts in self._quote(prices, prove=False).items():
            demand[self._markets[actor][1]] += counts
        return demand

    def bound(self, prices: Floats) -> float:
        """No assignment earns more than all prices plus each task's greatest profit."""
        profits = np.zeros(self.setup.problem.board.task_count)
        for actor, bounds in self._quote(prices, prove=True).items():
            profits[self._markets[actor][0]] = bounds
        return float(prices.sum() + profits.sum())

    def _quote(self, prices: Floats, prove: bool) -> dict[int, np.ndarray]:
        answers: dict[int, np.ndarray] = {}
        for failures in count():
            patience = self.office.patience(failures)
            calls = {
                actor: self.lanes[0].agents[actor].send(Quote(prices[workers], prove))
                for actor, (_, workers) in self._markets.items()
                if actor not in answers
            }
            heard = {actor: call.answer(patience) for actor, call in calls.items()}
            answers |= {actor: answer for actor, answer in heard.items() if answer is not None}
            if len(answers) == len(self._markets):
                break
        return answers

    def _cut_markets(self) -> dict[int, tuple[Ints, Ints]]:
        """The tasks that each actor prices, and their candidates."""
        board, schedule = self.setup.problem.board, self.setup.schedule
        if self._actors == 1:
            return {0: (np.arange(board.task_count), np.arange(board.worker_count))}
        actor_of_region = np.arange(schedule.regions.count) % self._actors
        for group, actor in zip(schedule.groups, self.actor_of, strict=True):
            if group.part == 0:
                actor_of_region[group.region] = actor
        actor_of_task = actor_of_region[schedule.regions.of_task]
        tasks = {actor: np.flatnonzero(actor_of_task == actor) for actor in np.unique(actor_of_task).tolist()}
        return {actor: (own, candidates_of(board, own)) for actor, own in tasks.items()}


def check_room(regions: Regions, agents_per_actor: int | None, engine: Engine) -> None:
    if agents_per_actor is None:
        return
    workers = np.bincount(regions.of_worker[regions.of_worker != NO_REGION])
    actors, room = int(np.ceil(workers / agents_per_actor).sum()), engine.room() - 1
    if actors > room:
        enough = -(-int(workers.sum()) // max(room - len(workers) + 1, 1))
        raise InputError(
            f"--agents-per-actor {agents_per_actor} needs {actors:,} actors, but memory holds about "
            f"{room:,}. Use --agents-per-actor {enough} or more, or leave it out"
        )


def _place(groups: list[Group], cpus: int | None, split: bool) -> list[int]:
    """The actor of each group: one for each region, or each part of one, while processors allow."""
    if cpus is None:
        return [0] * len(groups)
    homes = {home: number for number, home in enumerate(sorted({(g.region, g.part) for g in groups}))}
    actors = len(homes) if split else min(len(homes), max(cpus, _LEAST_ACTOR_LIMIT))
    # Neighbours share an actor, which keeps its market compact.
    return [homes[group.region, group.part] * actors // len(homes) for group in groups]
