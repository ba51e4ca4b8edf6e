"""What one solve is made of, and how to build any of its services, at the start or after a failure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cta_dist.game.population import Population
from cta_dist.game.prices import worth_of
from cta_dist.game.turns import Behaviour
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board, candidates_of, restrict
from cta_dist.model.options import Options
from cta_dist.model.problem import Problem, inverse
from cta_dist.protocol.agents import Agents
from cta_dist.protocol.coordinator import Coordinator
from cta_dist.protocol.market import Market
from cta_dist.protocol.patch import Patch
from cta_dist.protocol.rules import Rules
from cta_dist.protocol.schedule import Group, Schedule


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

    def agents(self, groups: list[int], districts: list[int]) -> Agents:
        patches = {group: self._patch(self.schedule.groups[group]) for group in groups}
        return Agents(patches, {district: self._market(*self.markets[district]) for district in districts})

    @cached_property
    def markets(self) -> dict[int, tuple[Ints, Ints]]:
        """The tasks of each district, and their candidates."""
        if not self.options.needs_prices:
            return {}
        district_of = self.schedule.districts.of_task
        tasks = {
            district: np.flatnonzero(district_of == district) for district in np.unique(district_of).tolist()
        }
        return {district: (own, candidates_of(self.problem.board, own)) for district, own in tasks.items()}

    @cached_property
    def worth(self) -> Floats:
        return worth_of(self.problem.board)

    def _market(self, tasks: Ints, workers: Ints) -> Market:
        return Market(self._piece(tasks, workers, workers), self.worth[workers])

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
