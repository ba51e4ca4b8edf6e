"""The actors of one solve: which holds what, and how many games play at once."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats, Ints
from cta_dist.protocol.engine import Engine, Role
from cta_dist.protocol.messages import Quote
from cta_dist.protocol.post import Office, Post
from cta_dist.protocol.regions import NO_REGION, Regions
from cta_dist.protocol.schedule import Group
from cta_dist.protocol.setup import Setup

_LEAST_ACTOR_LIMIT = 4  # beyond this and the number of processors, regions share actors


@dataclass
class Lane:
    """A coordinator and a full set of agent actors. Restarts are spread over the lanes."""

    coordinator: Post
    agents: list[Post]
    games_in_play: int = 0
    finished: list[int] = field(default_factory=list)


class Team:
    def __init__(self, setup: Setup, office: Office) -> None:
        self.setup, self.office, self.lanes = setup, office, list[Lane]()
        cpus, options = office.engine.cpus(), setup.options
        self.actor_of = _place(setup.schedule.groups, cpus, options.agents_per_actor is not None)
        self._actors = max(self.actor_of, default=0) + 1
        self._lane_count = min(options.restarts, -(-(cpus or 1) // self._actors))
        # With shards, a second game in a lane keeps actors busy while the first waits at its borders.
        per_lane = 1 if setup.schedule.is_single else 2
        self.games_at_once = min(options.restarts, per_lane * self._lane_count) if cpus else 1
        self._districts_of = self._place_markets()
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
                    make = partial(self.setup.agents, groups, [] if lane else self._districts_of[actor])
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

    @contextmanager
    def lane_for(self, game: int) -> Iterator[Lane]:
        with self.office.lock:
            lane = min(self.lanes, key=lambda lane: lane.games_in_play)
            lane.games_in_play += 1
        try:
            yield lane
        finally:
            with self.office.lock:
                lane.games_in_play -= 1
                lane.finished.append(game)

    def demand(self, prices: Floats, step: float, number: int) -> Ints:
        """How many tasks ask for each worker, in price step `number`."""
        demand = np.zeros(len(prices), np.int32)
        for district, counts in self._quote(prices, step, number).items():
            np.add.at(demand, self.setup.markets[district][1], counts)
        return demand

    def bound(self, prices: Floats) -> float:
        """No assignment earns more than all prices plus each task's greatest profit."""
        profits = np.zeros(self.setup.problem.board.task_count)
        for district, bounds in self._quote(prices, None, 0).items():
            profits[self.setup.markets[district][0]] = bounds
        return float(prices.sum() + profits.sum())

    def _quote(self, prices: Floats, step: float | None, number: int) -> dict[int, np.ndarray]:
        markets, answers = self.setup.markets, dict[int, np.ndarray]()
        for failures in count():
            patience = self.office.patience(failures)
            calls = [
                post.send(Quote({key: prices.take(markets[key][1]) for key in districts}, step, number))
                for post, districts in zip(self.lanes[0].agents, self._districts_of, strict=True)
                if districts and districts[0] not in answers
            ]
            for call in calls:
                answers |= call.answer(patience) or {}
            if len(answers) == len(markets):
                break
        return answers

    def _place_markets(self) -> list[list[int]]:
        """The districts that each actor prices: those whose auctions it holds."""
        groups = zip(self.setup.schedule.groups, self.actor_of, strict=True)
        actor_of_region = {group.region: actor for group, actor in groups if group.part == 0}
        districts: list[list[int]] = [[] for _ in range(self._actors)]
        for district in self.setup.markets:
            districts[actor_of_region.get(district, district % self._actors)].append(district)
        return districts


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
