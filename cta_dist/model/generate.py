"""Synthetic instances, by the paper's recipe."""

from collections.abc import Iterable
from functools import cache
from numbers import Integral, Real

import numpy as np

from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats, Texts
from cta_dist.model.instance import Instance, Tasks, Workers

_MOST_ROWS = 100_000_000
_LARGEST = 1e12
_MOST_SKILLS = 1000


def generate(
    tasks: int,
    workers: int,
    *,
    side: float = 100.0,
    seed: int = 0,
    radius: float = 4.0,
    speed: float = 5.0,
    expected: float = 4.0,
    slack: float = 4.0,
    clusters: int = 0,
    spread: float = 0.05,
    workload: tuple[float, float] = (2.0, 10.0),
    reward_mean: float = 10.0,
    reward_deviation: float = 3.0,
    least_reward: float = 1.0,
    period: float = 0.0,
    shift: float = 0.0,
    crew: tuple[int, int] | None = None,
    extra_crew: int = 0,
    skills: int = 0,
    skill_share: float = 0.5,
) -> Instance:
    """Draw an instance by the paper's recipe, with times in hours and `now` = 0.

    Each column has its own random stream, so changing one option leaves the other columns as they were, and
    a larger instance extends a smaller one.

    Parameters
    ----------
    tasks, workers
        How many of each.
    side
        Of the square, in km.
    seed
        Of all the streams.
    radius, speed
        Of every worker, in km and km/h.
    expected, slack
        The expected finish, and the time from it to the deadline.
    clusters, spread
        Workers and tasks gather round so many centres, with a standard deviation of `spread * side`.
    workload
        Its least and greatest value.
    reward_mean, reward_deviation, least_reward
        Of the Gaussian `max_reward`.
    period
        For a simulation: tasks are published uniformly over it, and their times count from then.
    shift
        Each worker is on duty for that long, from a uniform start that fits the shift in the period.
    crew, extra_crew
        Each task's `min_crew` is uniform in the range `crew`, and its `max_crew` is `extra_crew` more.
    skills, skill_share
        Each task needs one of so many skills, and a worker has each with the chance `skill_share`.

    Returns
    -------
    Instance
        With the ids w0, w1, ... and t0, t1, ...

    Examples
    --------
    >>> from cta_dist import generate
    >>> generate(tasks=20, workers=50, side=10, seed=1)
    Instance(50 workers, 20 tasks, now=0.0)
    """
    _check_counts(_MOST_ROWS, tasks=tasks, workers=workers, clusters=clusters)
    _check_counts(2**63, seed=seed)
    if np.shape(workload) != (2,):
        raise InputError(f"--workload {workload!r}: give the least and the greatest workload")
    _check_amounts(1 / _LARGEST, side=side, speed=speed, workload=workload[0])
    _check_amounts(workload[0], workload=workload[1])
    _check_amounts(
        0, radius=radius, expected=expected, slack=slack, spread=spread, period=period, shift=shift
    )
    _check_amounts(0, reward_mean=reward_mean, reward_deviation=reward_deviation, least_reward=least_reward)
    _check_crews(crew, extra_crew, skills, skill_share)

    *streams, crew_rng, needed_rng, held_rng = np.random.default_rng(seed).spawn(11)
    centre_rng, worker_rng, task_rng, workload_rng, reward_rng, rate_rng, publish_rng, shift_rng = streams
    publish = publish_rng.uniform(0, period, tasks)
    shift_start = shift_rng.uniform(0, max(period - shift, 0), workers)
    centres = centre_rng.uniform(0, side, (clusters, 2))
    max_reward = reward_rng.normal(reward_mean, reward_deviation, tasks).clip(least_reward)
    steepest_rate = max_reward / slack if slack > 1 / _LARGEST else np.zeros(tasks)
    min_crew = None if crew is None else crew_rng.integers(crew[0], crew[1] + 1, tasks)
    names = numbered("s", skills)
    needed = _sets(names[needed_rng.integers(skills, size=(tasks, 1))]) if skills else None
    held = _sets(names[held_rng.random(skills) < skill_share] for _ in range(workers)) if skills else None
    return Instance(
        Workers(
            numbered("w", workers),
            *_places(worker_rng, workers, side, centres, spread),
            radius=np.full(workers, float(radius)),
            speed=np.full(workers, float(speed)),
            shift_start=shift_start if shift else None,
            shift_end=shift_start + shift if shift else None,
            skills=held,
        ),
        Tasks(
            numbered("t", tasks),
            *_places(task_rng, tasks, side, centres, spread),
            publish=publish,
            expected=publish + expected,
            deadline=publish + (expected + slack),
            workload=workload_rng.uniform(*workload, tasks),
            max_reward=max_reward,
            penalty_rate=rate_rng.random(tasks) * steepest_rate,
            min_crew=min_crew,
            max_crew=None if min_crew is None else (min_crew + extra_crew).astype(float),
            skills=needed,
        ),
    )


def numbered(prefix: str, count: int, first: int = 0) -> Texts:
    return np.array([f"{prefix}{number}" for number in range(first, first + count)], object)


def _places(
    rng: np.random.Generator, count: int, side: float, centres: Floats, spread: float
) -> tuple[Floats, Floats]:
    if len(centres):
        choice_rng, offset_rng = rng.spawn(2)
        points = centres[choice_rng.integers(len(centres), size=count)]
        points = points + offset_rng.normal(0, spread * side, (count, 2))
        points = side - np.abs(points % (2 * side) - side)  # reflected, so that none pile up on the edge
    else:
        points = rng.uniform(0, side, (count, 2))
    return points[:, 0].copy(), points[:, 1].copy()


def _sets(rows: Iterable[Texts]) -> Texts:
    """Equal rows share one set, since millions of sets would keep the cycle collector busy for seconds."""
    shared = cache(frozenset[str])
    return np.fromiter((shared(tuple(row)) for row in rows), object)


def _check_crews(crew: tuple[int, int] | None, extra_crew: int, skills: int, skill_share: float) -> None:
    _check_counts(_MOST_ROWS, extra_crew=extra_crew)
    _check_counts(_MOST_SKILLS, skills=skills)
    if not isinstance(skill_share, Real) or not 0 <= skill_share <= 1:
        raise InputError(f"--skill-share {skill_share!r}: it should be a number from 0 to 1")
    if crew is None:
        if extra_crew:
            raise InputError("--extra-crew needs --crew")
        return
    is_pair = (
        isinstance(crew, tuple | list | np.ndarray)
        and np.iterable(crew)
        and [isinstance(size, Integral) for size in crew] == [True] * 2
    )
    if not (is_pair and 1 <= crew[0] <= crew[1] <= _MOST_ROWS):
        raise InputError(f"--crew {crew!r}: give the least and the greatest crew, as whole numbers from 1")


def _check_counts(most: int, **counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or not 0 <= count <= most:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} {count!r}: it should be a whole number from 0 to {most:,}")


def _check_amounts(least: float, **amounts: float) -> None:
    for name, amount in amounts.items():
        if not isinstance(amount, Real) or not least <= amount <= _LARGEST:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} {amount!r}: it should be a number from {least:g} to {_LARGEST:g}")
