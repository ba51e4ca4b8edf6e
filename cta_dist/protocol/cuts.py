"""Where to cut space into regions of about equal load, judged from a sample of the pairs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import available_pairs, reach_radius
from cta_dist.model.places import points_of
from cta_dist.model.problem import subset

_FIRST_SAMPLE = 300_000  # workers times tasks
_PAIRS_TO_COUNT = 500
_PAIRS_TO_CUT = 10_000
_PAIRS_TO_CUT_PER_REGION = 300


class Cut(NamedTuple):
    """A plane across one axis, and the cuts on its two sides. None stands for one region."""

    axis: int
    position: float
    below: "Cut | None"
    above: "Cut | None"


class _Sample(NamedTuple):
    instance: Instance
    worker: Ints  # of each pair
    task: Ints
    worker_share: float
    task_share: float


def estimated_pairs(instance: Instance) -> int:
    sample = _sample(instance, _PAIRS_TO_COUNT)
    return round(len(sample.task) / (sample.worker_share * sample.task_share))


def sample_of(instance: Instance) -> Instance:
    """Random rows, with some hundreds of pairs among them."""
    return _sample(instance, _PAIRS_TO_COUNT).instance


def find_cuts(instance: Instance, regions: int, spare_crowds: bool) -> Cut | None:
    """Halve the load again and again, along the longer side. Tasks at one point cannot be parted.

    With `spare_crowds`, no cut is made whose two sides would mostly share their workers.
    """
    if regions == 1:
        return None
    sample = _sample(instance, _PAIRS_TO_CUT + _PAIRS_TO_CUT_PER_REGION * regions)
    rows = sample.instance
    geographic = instance.geographic
    points = points_of(rows.tasks, geographic)
    starts = points_of(rows.workers, geographic)[sample.worker]
    load = np.bincount(sample.task, minlength=len(points)) / sample.worker_share + 1
    reach = reach_radius(rows)[sample.worker]

    def bisect(tasks: Ints, pairs: Ints, count: int) -> Cut | None:
        if count == 1 or len(tasks) < 2 or not (extent := np.ptp(points[tasks], axis=0)).any():
            return None
        axis = int(extent.argmax())
        position = _dividing(points[tasks, axis], load[tasks], count // 2 / count)
        if spare_crowds and 2 * np.sum(abs(starts[pairs, axis] - position) < reach[pairs]) > len(pairs):
            return None
        task_below = points[tasks, axis] < position
        pair_below = points[sample.task[pairs], axis] < position
        below = bisect(tasks[task_below], pairs[pair_below], count // 2)
        return Cut(axis, position, below, bisect(tasks[~task_below], pairs[~pair_below], count - count // 2))

    return bisect(np.arange(len(points)), np.arange(len(sample.task)), regions)


def _dividing(values: Floats, load: Floats, share: float) -> float:
    """The value below which about `share` of the load lies, but never none of it or all."""
    distinct, index = np.unique(values, return_inverse=True)
    running = np.cumsum(np.bincount(index, load))[:-1]
    return float(distinct[1 + np.abs(running - share * load.sum()).argmin()])


def _sample(instance: Instance, enough: int) -> _Sample:
    """Ever more random workers and tasks, until `enough` pairs lie among them or all rows are in."""
    counts = (len(instance.workers), len(instance.tasks))
    random = np.random.default_rng(0)
    share = math.sqrt(_FIRST_SAMPLE / max(counts[0] * counts[1], 1))
    while True:
        sizes = [min(count, math.ceil(share * count)) for count in counts]
        rows = [np.sort(random.choice(*sized, replace=False)) for sized in zip(counts, sizes, strict=True)]
        part = replace(subset(instance, *rows), max_pairs=sizes[0] * sizes[1])
        pairs = available_pairs(part)
        if len(pairs.task) >= enough or share >= 1:
            shares = (size / count if count else 1.0 for size, count in zip(sizes, counts, strict=True))
            return _Sample(part, pairs.worker, pairs.task, *shares)
        share *= min(8.0, 1.2 * math.sqrt(enough / (len(pairs.task) + 1)))
