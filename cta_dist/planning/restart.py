"""One restart, as its coordinator plays it: round by round it leases regions, and joins their routes."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.chance import stream_of
from cta_dist.model.arrays import Floats
from cta_dist.planning.day import Day, Visits, joined
from cta_dist.planning.effort import Limits, Pace, next_round
from cta_dist.planning.regions import leases_of
from cta_dist.planning.shard import Token, search_region
from cta_dist.planning.timetable import Schedule, timed
from cta_dist.protocol.shards import ShardCalls, Transport
from cta_dist.runtime.engine import Watch


class Course(NamedTuple):
    """What all restarts have in common."""

    day: Day
    start: Schedule
    seed: int
    limits: Limits
    tolerance: float


class Coordinator(ShardCalls):
    def __init__(self, course: Course, transport: Transport) -> None:
        super().__init__(transport)
        self.course = course


@dataclass
class Snapshot:
    """How far a restart has come: all that is needed to go on, after a failure or from a file."""

    restart: int
    last: Visits
    best: Schedule
    bonus: Floats  # by task: what the search adds to the reward of one that has long been left out
    pace: Pace = field(default_factory=Pace)
    rewards: list[float] = field(default_factory=list)  # the best after each round

    @classmethod
    def first(cls, course: Course, restart: int) -> "Snapshot":
        return cls(restart, course.start.visits, course.start, np.zeros(len(course.day.tasks)))


def play_rounds(
    coordinator: Coordinator, watch: Watch, state: Snapshot, seconds_left: float, pause: float
) -> Snapshot:
    """A coordinator's job: play on for about `pause` seconds, of the restart's `seconds_left`."""
    started = time.monotonic()
    while True:
        state = _play_round(coordinator, state, seconds_left - (time.monotonic() - started))
        if state.pace.progress >= 1 or watch(state.pace.progress) or time.monotonic() - started > pause:
            return state


def _play_round(coordinator: Coordinator, state: Snapshot, seconds_left: float) -> Snapshot:
    course, day = coordinator.course, coordinator.course.day
    stream = stream_of(course.seed, state.restart, len(state.rewards))
    effort = next_round(state.pace, course.limits, _has_all(course, state.best), seconds_left)
    visits = state.best.visits if effort.shortens_travel else state.last
    leases, fixed = leases_of(day, visits, course.limits.regions, np.random.default_rng(stream))
    tokens = {}
    for shard, lease in enumerate(leases):
        own = effort.share_of(len(lease.tasks) / len(day.tasks), min(state.pace.cores / len(leases), 1.0))
        bonus, chance = state.bonus[lease.tasks], stream_of(stream, shard, 0)
        tokens[shard] = (Token(lease.day, lease.visits, bonus, chance, own, course.tolerance),)
    started = time.monotonic()
    commits = list(coordinator.ask(search_region, tokens).values())
    spent, bonus, lasts, bests = time.monotonic() - started, state.bonus.copy(), [fixed], [fixed]
    for lease, commit in zip(leases, commits, strict=True):
        bonus[lease.tasks] = commit.bonus
        lasts.append(lease.in_whole(commit.last))
        bests.append(lease.in_whole(commit.best))
    best = timed(day, joined(bests))
    best = best if best.beats(state.best, course.tolerance) else state.best
    steps, seconds = sum(commit.steps for commit in commits), sum(commit.seconds for commit in commits)
    done = max(commit.done for commit in commits) if commits and _has_all(course, best) else 1.0
    pace = effort.pace_after(done, steps, seconds, spent)
    return Snapshot(
        state.restart, timed(day, joined(lasts)).visits, best, bonus, pace, [*state.rewards, best.reward]
    )


def _has_all(course: Course, schedule: Schedule) -> bool:
    return bool(schedule.reward >= course.day.terms["max_reward"].sum() * (1 - 1e-14) - course.tolerance)
