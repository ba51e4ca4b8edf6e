"""Who moves when: groups of workers, in phases whose groups reach no task in common."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from cta_dist.model.arrays import Flags, Ints
from cta_dist.model.board import candidates_of, reach_of
from cta_dist.model.options import Options
from cta_dist.model.problem import Problem
from cta_dist.protocol.messages import Step
from cta_dist.protocol.regions import Regions

Relay = list[int]  # groups that move one after another: one, unless `agents_per_actor` splits it
Phase = list[Relay]


@dataclass(frozen=True, eq=False)
class Group:
    """The workers who move under one token."""

    region: int
    part: int  # which of the region's actors holds it
    players: Ints  # in turn order
    tasks: Ints  # all that they reach, sorted: the scope of the token
    workers: Ints  # all who reach those tasks, sorted: whom the group may meet


@dataclass(frozen=True)
class Wave:
    """Tokens that are live together."""

    step: Step
    groups: list[int]


class Schedule:
    def __init__(self, problem: Problem, regions: Regions, options: Options) -> None:
        self.regions, self.groups = regions, list[Group]()
        self.districts = regions.districts(problem.board) if options.needs_prices else regions
        self._problem, self._token = problem, options.token
        borders = _by_region(regions, regions.on_border & ~regions.roams)
        roamers = np.flatnonzero(regions.roams)
        borders += [(int(regions.of_worker[roamers[0]]), roamers)] if len(roamers) else []
        parts = self._parts(options.agents_per_actor)
        self._turns = [self._interiors(regions, parts), *self._phases(borders, parts)]
        self._auctions = self._turns[:1]
        if options.is_guided:
            if self.districts is not regions or parts is not None:
                self._auctions = [self._interiors(self.districts, None)]
            self._auctions += self._phases(self._bands(), None)

    @property
    def is_single(self) -> bool:
        """Whether one group holds all the players, so that nobody waits for its token."""
        return sum(len(relay) for phase in self._turns for relay in phase) <= 1

    def waves(self, step: Step) -> list[Wave]:
        """The order of play. It is the same serial order whatever the token mode and the actors."""
        waves = []
        for phase in self._auctions if step.kind == "auction" else self._turns:
            legs = [[group for group in leg if group is not None] for leg in zip_longest(*phase)]
            steps = _round_by_round(step) if len(legs) > 1 else [step]
            waves += [Wave(part, leg) for part in steps for leg in legs]
        if self._token == "global":
            return [Wave(wave.step, [group]) for wave in waves for group in wave.groups]
        if self._token == "off" and waves:
            return [Wave(step, [group for wave in waves for group in wave.groups])]
        return waves

    def _bands(self) -> Iterator[tuple[int, Ints]]:
        """For auctions: all the candidates of a district's border tasks, from both sides of the border."""
        board, regions = self._problem.board, self.districts
        border_tasks = reach_of(board, np.flatnonzero(regions.on_border & ~regions.roams))
        for region in np.unique(regions.of_task[border_tasks]).tolist():
            workers = candidates_of(board, border_tasks[regions.of_task[border_tasks] == region])
            yield region, workers[~regions.roams[workers]]

    def _parts(self, agents_per_actor: int | None) -> Ints | None:
        if agents_per_actor is None:
            return None
        part = np.zeros(len(self.regions.of_worker), np.int64)
        for _, workers in _by_region(self.regions, np.ones(len(part), bool)):
            part[self._in_turn_order(workers)] = np.arange(len(workers)) // agents_per_actor
        return part

    def _in_turn_order(self, workers: Ints) -> Ints:
        return workers[np.argsort(self._problem.worker_row[workers])].astype(np.int32)

    def _interiors(self, regions: Regions, part: Ints | None) -> Phase:
        return [
            self._relay(region, players, part) for region, players in _by_region(regions, ~regions.on_border)
        ]

    def _phases(self, borders: Iterable[tuple[int, Ints]], part: Ints | None) -> list[Phase]:
        """Put each set of players into the first phase in which its tasks are free."""
        phases: list[Phase] = []
        leased: list[Flags] = []
        for region, players in borders:
            relay = self._relay(region, players, part)
            tasks = np.concatenate([self.groups[group].tasks for group in relay])
            fits = next(
                (number for number, taken in enumerate(leased) if not taken[tasks].any()), len(phases)
            )
            if fits == len(phases):
                phases.append([])
                leased.append(np.zeros(self._problem.board.task_count, bool))
            phases[fits].append(relay)
            leased[fits][tasks] = True
        return phases

    def _relay(self, region: int, players: Ints, part: Ints | None) -> Relay:
        board, players, first = self._problem.board, self._in_turn_order(players), len(self.groups)
        cuts = np.zeros(0, int) if part is None else np.flatnonzero(np.diff(part[players])) + 1
        for workers in np.split(players, cuts):
            tasks, number = reach_of(board, workers), 0 if part is None else int(part[workers[0]])
            self.groups.append(Group(region, number, workers, tasks, candidates_of(board, tasks)))
        return list(range(first, len(self.groups)))


def _by_region(regions: Regions, chosen: Flags) -> list[tuple[int, Ints]]:
    members = (np.flatnonzero(chosen & (regions.of_worker == region)) for region in range(regions.count))
    return [(region, workers) for region, workers in enumerate(members) if len(workers)]


def _round_by_round(step: Step) -> list[Step]:
    return [
        replace(
            step, round=step.round + offset, rounds=1, temperatures=step.temperatures[offset : offset + 1]
        )
        for offset in range(step.rounds)
    ]
