"""Who moves when: groups of workers, in phases whose groups reach no task in common."""

from collections.abc import Iterator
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
        self._problem, self._token = problem, options.token
        interior = self._by_region(~regions.on_border)
        border = self._by_region(regions.on_border & ~regions.roams)
        roamers = np.flatnonzero(regions.roams)
        rest = [*border, *([(int(regions.of_worker[roamers[0]]), roamers)] if len(roamers) else [])]
        self._turns = self._phases(interior, rest, self._parts(options.agents_per_actor))
        self._auctions = self._turns
        if options.is_guided and (rest or options.agents_per_actor):
            self._auctions = self._phases(interior, list(self._bands()), None)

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

    def _by_region(self, chosen: Flags) -> list[tuple[int, Ints]]:
        members = (
            np.flatnonzero(chosen & (self.regions.of_worker == region))
            for region in range(self.regions.count)
        )
        return [(region, workers) for region, workers in enumerate(members) if len(workers)]

    def _bands(self) -> Iterator[tuple[int, Ints]]:
        """For auctions: all the candidates of a region's border tasks, from both sides of the border."""
        board, regions = self._problem.board, self.regions
        border_tasks = reach_of(board, np.flatnonzero(regions.on_border & ~regions.roams))
        for region in np.unique(regions.of_task[border_tasks]).tolist():
            workers = candidates_of(board, border_tasks[regions.of_task[border_tasks] == region])
            yield region, workers[~regions.roams[workers]]

    def _parts(self, agents_per_actor: int | None) -> Ints | None:
        if agents_per_actor is None:
            return None
        part = np.zeros(len(self.regions.of_worker), np.int64)
        for _, workers in self._by_region(np.ones(len(part), bool)):
            part[self._in_turn_order(workers)] = np.arange(len(workers)) // agents_per_actor
        return part

    def _in_turn_order(self, workers: Ints) -> Ints:
        return workers[np.argsort(self._problem.worker_row[workers])].astype(np.int32)

    def _phases(
        self, interior: list[tuple[int, Ints]], rest: list[tuple[int, Ints]], part: Ints | None
    ) -> list[Phase]:
        """First all interiors; then each other set of players in the first phase that it fits."""
        phases: list[Phase] = []
        leased: list[Flags] = []
        for region, players in rest:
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
        return [[self._relay(region, players, part) for region, players in interior], *phases]

    def _relay(self, region: int, players: Ints, part: Ints | None) -> Relay:
        board, players, first = self._problem.board, self._in_turn_order(players), len(self.groups)
        cuts = np.zeros(0, int) if part is None else np.flatnonzero(np.diff(part[players])) + 1
        for workers in np.split(players, cuts):
            tasks, number = reach_of(board, workers), 0 if part is None else int(part[workers[0]])
            self.groups.append(Group(region, number, workers, tasks, candidates_of(board, tasks)))
        return list(range(first, len(self.groups)))


def _round_by_round(step: Step) -> list[Step]:
    return [
        replace(
            step, round=step.round + offset, rounds=1, temperatures=step.temperatures[offset : offset + 1]
        )
        for offset in range(step.rounds)
    ]
