"""Finding how near each task comes to being served, without trying every worker on every task.

Some workers show that a task comes at least so near, and a hopeful view of all that it comes no nearer.
Tasks on which the two agree are settled, and the others are halved. The planner and the verifier each bring
their own rules, as a `Judge`: none is written here.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from cta_dist.model.arrays import Floats, Ints

# A task's rank is the place of its reason here. Further workers never lower it.
RANKED_REASONS = (
    "nobody in reach",
    "nobody with the skills",
    "nobody on shift",
    "too few for min_crew",
    "too little time",
    "workers taken",
)
OUT_OF_REACH, UNSKILLED, OFF_SHIFT, TOO_FEW, TOO_LATE, SERVABLE = range(len(RANKED_REASONS))

_SMALL_DAY_PAIRS = 1_000_000  # all are tried
_PAIRS_AT_ONCE = 50_000  # these fit the processor's cache
_DISTANCES_AT_ONCE = 200_000_000  # a fraction of a second, after which a signal is heard
_FEW_PAIRS = 8_000  # trying these is quicker than halving their tasks
_FEW_TASKS = 4
_SPARE_WITNESSES = 4


class Outlook(NamedTuple):
    """A hopeful view of some tasks and workers, in which each worker has the shortest journey to any."""

    task_rank: Ints  # no task ranks higher
    crew: Floats  # by task: no fewer workers can show that rank
    worker_rank: Ints  # a worker lifts no task higher; SERVABLE for all who may join a crew
    arrival: Floats  # by worker, as is the next
    end: Floats  # of its time for work
    is_compact: bool  # whether the tasks lie near each other, for the reach of these workers


class Judge(Protocol):
    """Tasks and workers are numbered as the judge likes."""

    places: Floats  # a row a task
    needs: Ints  # by task: equal for equal skills
    publish: Floats
    has_roads: bool  # then distance says nothing about time

    def ranks(self, tasks: Ints, workers: Ints) -> Ints:
        """The rank of each task among its row of `workers` alone. One row stands for all."""

    def outlook(self, tasks: Ints, workers: Ints) -> Outlook: ...


def ranks_of(judge: Judge, tasks: Ints, workers: Ints, homes: Floats, neighbours: int) -> Ints:
    """The rank of each task among all `workers`, whose places are `homes`. Its `neighbours` settle most."""
    if len(tasks) * len(workers) <= _SMALL_DAY_PAIRS or len(workers) <= neighbours:
        return ranks_among(judge, tasks, workers)
    ranks = np.full(len(judge.places), OUT_OF_REACH)
    for piece, nearest in _nearest(homes, judge.places[tasks], neighbours):
        ranks[tasks[piece]] = judge.ranks(tasks[piece], workers[nearest])
    doubtful = tasks[ranks[tasks] != SERVABLE]
    if judge.has_roads:
        ranks[doubtful] = ranks_among(judge, doubtful, workers)
    else:
        _sift(judge, ranks, doubtful, workers, depth=0)
    return ranks[tasks]


def ranks_among(judge: Judge, tasks: Ints, workers: Ints) -> Ints:
    """The rank of each task among these workers, by trying every pair."""
    ranks = np.full(len(tasks), OUT_OF_REACH)
    if len(workers):
        for piece in _pieces(len(tasks), _PAIRS_AT_ONCE // len(workers)):
            ranks[piece] = judge.ranks(tasks[piece], workers[None, :])
    return ranks


def _sift(judge: Judge, ranks: Ints, tasks: Ints, workers: Ints, depth: int) -> None:
    """Raise the `ranks` of these tasks to the truth, which no other workers can change."""
    if len(tasks) <= _FEW_TASKS or len(tasks) * len(workers) <= _FEW_PAIRS:
        ranks[tasks] = np.maximum(ranks[tasks], ranks_among(judge, tasks, workers))
        return
    outlook = judge.outlook(tasks, workers)
    is_doubtful = ranks[tasks] < outlook.task_rank
    if outlook.is_compact and is_doubtful.any():
        asked = tasks[is_doubtful]
        witnesses = workers[_most_promising(outlook, judge.publish[asked], outlook.crew[is_doubtful])]
        ranks[asked] = np.maximum(ranks[asked], ranks_among(judge, asked, witnesses))
        is_doubtful &= (ranks[tasks] < outlook.task_rank) & (len(witnesses) < len(workers))
    tasks = tasks[is_doubtful]
    if not len(tasks):
        return
    workers = workers[outlook.worker_rank > ranks[tasks].min()]
    for half in _halves(tasks, _trait_to_halve(judge, tasks, outlook.is_compact, depth)):
        _sift(judge, ranks, half, workers, depth + 1)


def _most_promising(outlook: Outlook, publish: Floats, crew: Floats) -> Ints:
    """Enough workers for a typical one of these tasks: those who can start first, and then stay longest."""
    count = 2 * int(min(np.median(crew), len(outlook.end))) + _SPARE_WITNESSES
    start = np.maximum(outlook.arrival, np.median(publish))
    has_left = outlook.end <= start
    return np.lexsort((-outlook.end, start, has_left, -outlook.worker_rank))[:count]


def _trait_to_halve(judge: Judge, tasks: Ints, is_compact: bool, depth: int) -> Floats | Ints:
    """The longest axis. Once the tasks lie near each other: their skills, and then time and axis in turn."""
    if is_compact and np.ptp(judge.needs[tasks]):
        return judge.needs[tasks]
    places = judge.places[tasks]
    extent = np.ptp(places, axis=0)
    if is_compact and np.ptp(judge.publish[tasks]) and (depth % 2 or not extent.any()):
        return judge.publish[tasks]
    return places[:, extent.argmax()]


def _halves(tasks: Ints, trait: Floats | Ints) -> list[Ints]:
    """Cut as near the middle as keeps equal traits together; if all are equal, in the middle."""
    order = np.argsort(trait, kind="stable")
    steps = 1 + np.flatnonzero(np.diff(trait[order]))
    middle = len(tasks) // 2
    cut = steps[abs(steps - middle).argmin()] if len(steps) else middle
    return np.split(tasks[order], [cut])


def _nearest(homes: Floats, places: Floats, count: int) -> Iterator[tuple[slice, Ints]]:
    """Pieces of `places`, each with the rows of the `count` nearest homes of each place."""
    from scipy.spatial import cKDTree

    rows = np.arange(len(homes))
    earlier_twins = _earlier_twins(homes)
    if earlier_twins.max() * len(places) > _DISTANCES_AT_ONCE:  # a tree cannot part equal points
        rows = rows[earlier_twins < count]
    tree = cKDTree(homes[rows])
    for piece in _pieces(len(places), min(_DISTANCES_AT_ONCE // len(rows), _PAIRS_AT_ONCE // count)):
        yield piece, rows[tree.query(places[piece], count)[1]]


def _earlier_twins(points: Floats) -> Ints:
    """For each point, how many equal ones come before it."""
    order = np.lexsort(points.T)
    position = np.arange(len(points))
    is_new = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    twins = np.empty_like(position)
    twins[order] = position - np.maximum.accumulate(position * is_new)
    return twins


def _pieces(count: int, size: int) -> Iterator[slice]:
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, count, size))
