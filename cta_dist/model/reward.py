"""The reward of a coalition (Zhao et al., Equations 1 to 4): the one rule that every method uses.

Times here count from `now`.
"""

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Floats, Records
from cta_dist.model.instance import DEADLINE_SLACK, NO_DEADLINE, Tasks

TERMS = np.dtype(
    [(name, "f8") for name in ("workload", "expected", "deadline", "max_reward", "penalty_rate")]
    + [("min_crew", "i4"), ("max_crew", "i4")]
)
ANY_SIZE = 2**30


def terms_of(tasks: Tasks, now: float) -> Records:
    """A record a task of what decides its reward."""
    terms = np.empty(len(tasks), TERMS)
    terms["workload"], terms["max_reward"] = tasks.workload, tasks.max_reward
    terms["expected"] = _time_until(tasks.expected, now)
    terms["deadline"] = _time_until(tasks.deadline, now) * (1 + DEADLINE_SLACK)
    terms["penalty_rate"] = tasks.penalty_rate
    terms["min_crew"] = 1 if tasks.min_crew is None else np.minimum(tasks.min_crew, ANY_SIZE)
    terms["max_crew"] = ANY_SIZE if tasks.max_crew is None else np.minimum(tasks.max_crew, ANY_SIZE)
    return terms


def _time_until(times: Floats, now: float) -> Floats:
    return np.where(np.isinf(times), NO_DEADLINE, times - now)


@inline_kernel
def reward_at(terms: np.void, duration: float) -> float:
    """Equation 1: full until the expected time, then falling linearly, and nothing after the deadline."""
    if duration > terms["deadline"]:
        return 0.0
    lateness = max(0.0, duration - terms["expected"])
    return max(0.0, terms["max_reward"] - terms["penalty_rate"] * lateness)


@inline_kernel
def admit(terms: np.void, effort: float, size: int, travel_time: float) -> tuple[float, int]:
    """Count one more member, unless the crew is full or the others finish before it arrives.

    `effort` is the workload plus the time until each of `size` members starts, so they take `effort / size`
    (Equation 4). Admitting members by rising travel time equals the model's rule of dropping the farthest
    (Equation 2).
    """
    if size < terms["min_crew"]:  # all wait for the latest
        return terms["workload"] + (size + 1) * travel_time, size + 1
    if travel_time * size < effort and size < terms["max_crew"]:
        return effort + travel_time, size + 1
    return effort, size


@inline_kernel
def duration_of(terms: np.void, effort: float, size: int) -> float:
    """Equation 4, where the crew is large enough."""
    return effort / size if size >= terms["min_crew"] else np.inf


@kernel
def coalition_duration(terms: np.void, travel_times: Floats) -> float:
    """The duration for members with these travel times, in rising order; infinite for too few."""
    effort, size = terms["workload"], 0
    for travel_time in travel_times:
        effort, size = admit(terms, effort, size, travel_time)
    return duration_of(terms, effort, size)


@kernel
def coalition_reward(terms: np.void, travel_times: Floats) -> float:
    """The reward for members with these travel times, in rising order."""
    return reward_at(terms, coalition_duration(terms, travel_times))


@inline_kernel
def payout_of(reward: float, time_worked: float, workload: float) -> float:
    """A member's share of the reward is its share of the work."""
    return reward * time_worked / workload
