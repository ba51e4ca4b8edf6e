"""The model's rules, as the verifier reads them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import (
    CHOICE,
    DEADLINE_SLACK,
    EARTH_RADIUS_KM,
    NO_DEADLINE,
    RELATIVE_TOLERANCE,
    Instance,
    Tasks,
    Workers,
)

OFF_SHIFT, UNSKILLED = "the worker is not on shift", "the worker lacks a skill that it needs"


class Job(NamedTuple):
    """A task's terms, with times counted from now."""

    workload: float
    expected: float
    deadline: float
    max_reward: float
    penalty_rate: float
    min_crew: float
    max_crew: float

    def starts(self, travel_times: Sequence[float]) -> Sequence[float]:
        """When each member who counts can start, for members by rising travel time."""
        if len(travel_times) > self.max_crew:
            travel_times = travel_times[: int(self.max_crew)]
        if self.min_crew == 1:
            return travel_times
        last = int(self.min_crew) - 1
        return [max(time, travel_times[last]) for time in travel_times] if last < len(travel_times) else []

    def duration(self, travel_times: Sequence[float]) -> float:
        """For members by rising travel time: drop the farthest for as long as it contributes nothing."""
        starts = self.starts(travel_times)
        for size in range(len(starts), 0, -1):
            duration = sum(starts[:size], self.workload) / size
            if starts[size - 1] < duration:
                return duration
        return math.inf

    def reward(self, duration: float) -> float:
        if duration > self.deadline:
            return 0.0
        if duration <= self.expected:
            return self.max_reward
        return max(0.0, self.max_reward - self.penalty_rate * (duration - self.expected))


def job_table(instance: Instance) -> Floats:
    """A row a task, with the fields of `Job`."""
    tasks, now = instance.tasks, instance.now
    deadline = np.where(np.isinf(tasks.deadline), NO_DEADLINE, tasks.deadline - now) * (1 + DEADLINE_SLACK)
    expected = np.where(np.isinf(tasks.expected), NO_DEADLINE, tasks.expected - now)
    terms = [tasks.workload, expected, deadline, tasks.max_reward, tasks.penalty_rate]
    least = np.ones(len(tasks)) if tasks.min_crew is None else tasks.min_crew
    most = np.full(len(tasks), np.inf) if tasks.max_crew is None else tasks.max_crew
    return np.column_stack([*terms, least, most])


def has_crew_rule(jobs: Floats) -> Flags:
    return (jobs[:, 5] > 1) | (jobs[:, 6] < np.inf)


def utility_of(result: Result) -> str:
    """By which its equilibrium was judged. Format 1 released members, and judged all by their margins."""
    return str(result.options.get("utility", "marginal")) if result.format > 1 else "marginal"


def is_function(rule: object) -> bool:
    """Whether an option names a user's function, which is never imported, and so cannot be recomputed."""
    return isinstance(rule, str) and ":" in rule


class _WithFirstTolerance(Instance):
    @property
    def tolerance(self) -> float:
        return RELATIVE_TOLERANCE * float(self.tasks.max_reward.max(initial=0.0))


def as_made(instance: Instance, result: Result) -> Instance:
    """The instance under the rules of `result`: format 1 knew no crews, skills or shifts, and its
    tolerance followed the largest reward alone."""
    if result.format == 1:
        instance = _WithFirstTolerance(**vars(instance))
    if result.format == 1 and result.instance:
        return under_first_rules(instance, result.instance.fingerprint)
    return instance


def under_first_rules(instance: Instance, fingerprint: str) -> Instance:
    """The instance without crews, skills and shifts, if that has this fingerprint; otherwise as it is."""
    tasks = replace(instance.tasks, min_crew=None, max_crew=None, skills=None)
    plain = replace(instance, tasks=tasks, ignores_shifts=True)
    return plain if plain.fingerprint() == fingerprint else instance


def rewards_at(jobs: Floats, duration: Floats) -> Floats:
    """`Job.reward` for rows of `job_table`."""
    _, expected, deadline, max_reward, penalty_rate = jobs.T[:5]
    lateness = (np.minimum(duration, deadline) - expected).clip(0)
    return np.where(duration > deadline, 0.0, max_reward - penalty_rate * lateness).clip(0)


def starts_of(jobs: Floats, travel: Floats) -> Floats:
    """`Job.starts` for coalitions of one size, which are the rows of `travel`; infinite for never."""
    if not has_crew_rule(jobs).any():
        return travel
    least, most, ranks = jobs[:, 5:6], jobs[:, 6:7], np.arange(1, travel.shape[1] + 1)
    gathered = np.where(ranks >= least, travel, np.inf).min(axis=1, initial=np.inf, keepdims=True)
    return np.where(ranks <= most, np.maximum(travel, gathered), np.inf)


def durations_of(jobs: Floats, travel: Floats) -> Floats:
    """`Job.duration` for the same."""
    starts = starts_of(jobs, travel)
    efforts = np.cumsum(np.column_stack([jobs[:, 0], starts]), axis=1)[:, 1:]
    durations = efforts / np.arange(1, travel.shape[1] + 1)
    # NumPy is slow to reduce along short rows, unless they lie column by column.
    return np.asfortranarray(np.where(starts < durations, durations, np.inf)).min(axis=1, initial=np.inf)


def work_times(jobs: Floats, travel: Floats, duration: Floats) -> Floats:
    """Of each member of the same, given their durations; 0 where the work never starts."""
    starts = starts_of(jobs, travel)
    return np.subtract(
        duration[:, None], starts, out=np.zeros(travel.shape), where=starts < duration[:, None]
    )


class Roads:
    """Distances, travel times and availability, by input rows."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._workers, self._tasks = (
            places_of(rows, instance.geographic) for rows in (instance.workers, instance.tasks)
        )
        self._off_shift, self._skills = _off_shift(instance), skill_bits(instance)
        if table := instance.travel_times:
            keys = self._key(table.worker, table.task)
            order = np.argsort(keys)
            self._listed = (
                np.append(keys[order], np.iinfo(np.int64).max),
                np.append(table.time[order], np.inf),
            )

    def travel(self, worker: Ints, task: Ints) -> tuple[Floats, dict[str, Flags]]:
        """Travel times, and for each rule of availability the pairs that break it."""
        instance = self._instance
        axes = zip(self._workers, self._tasks, strict=True)
        distance = np.sqrt(sum((start[worker] - end[task]) ** 2 for start, end in axes))
        if instance.geographic:
            distance = 2 * EARTH_RADIUS_KM * np.arcsin((distance / 2).clip(max=1.0))
        time = distance / instance.workers.speed[worker]
        if instance.travel_times:
            keys, times = self._listed
            found = np.searchsorted(keys, self._key(worker, task))
            time = np.where(keys[found] == self._key(worker, task), times[found], np.inf)
        broken = {
            "the task is not yet published": instance.tasks.publish[task] > instance.now,
            "it is beyond the worker's radius": distance > instance.workers.radius[worker],
            "the pair is not in the table of travel times": np.isinf(time),
            "the worker cannot arrive before the deadline": time
            >= instance.tasks.deadline[task] - instance.now,
        }
        if self._skills is not None:
            lacked, needed = self._skills
            broken[UNSKILLED] = np.asarray((lacked[worker] & needed[task]).any(axis=1))
        if self._off_shift is not None:
            broken[OFF_SHIFT] = self._off_shift[worker]
        return time, broken

    def _key(self, worker: Ints, task: Ints) -> Ints:
        return worker.astype(np.int64) * len(self._instance.tasks) + task


def _off_shift(instance: Instance) -> Flags | None:
    start, end, now = instance.workers.shift_start, instance.workers.shift_end, instance.now
    if instance.ignores_shifts or (start is None and end is None):
        return None
    return np.logical_or(False if start is None else now < start, False if end is None else now >= end)


def meets(skills: frozenset[str], need: str) -> bool:
    return need in skills or any(choice in skills for choice in need.split(CHOICE))


def skill_bits(instance: Instance) -> tuple[np.ndarray, np.ndarray] | None:
    """What each worker lacks and what each task needs: a row each, with a bit a skill."""
    workers, needs = instance.workers, instance.tasks.skills
    if needs is None or not (words := frozenset().union(*needs)):
        return None

    def bits(lists: Iterable[frozenset[str]], has: Callable[[frozenset[str], str], bool]) -> np.ndarray:
        distinct: dict[frozenset[str], int] = {}
        rows = [distinct.setdefault(skills, len(distinct)) for skills in lists]
        table = np.array([[has(skills, word) for word in words] for skills in distinct], bool)
        return np.packbits(table.reshape(-1, len(words)), axis=1)[rows]

    held = [frozenset[str]()] * len(workers) if workers.skills is None else workers.skills
    return ~bits(held, meets), bits(needs, frozenset.__contains__)


def places_of(rows: Workers | Tasks, geographic: bool) -> list[Floats]:
    """An array an axis; on the unit sphere if `geographic`."""
    if not geographic:
        return [rows.x, rows.y]
    lon, lat = np.radians(rows.x), np.radians(rows.y)
    return [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
