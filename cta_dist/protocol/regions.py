"""Regions: the rows that each shard gets. The driver makes them from places alone, without the pairs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import Instance, TravelTimes
from cta_dist.model.pairs import available_pairs, reach_radius
from cta_dist.model.places import axes_of
from cta_dist.model.problem import subset
from cta_dist.protocol.cuts import Cut

_FAR_SHARE = 1000  # a far worker is one in so many at most,
_FAR_REACH = 4  # with so many times the median reach


@dataclass(frozen=True, eq=False)
class Region:
    """The workers and tasks that lie in it, and a margin: the tasks they reach, and who reaches those."""

    number: int
    worker_rows: Ints  # rising, as are the tasks'
    task_rows: Ints
    own_workers: Flags  # by position in `worker_rows`, as are `far_workers` and `agents`
    own_tasks: Flags
    far_workers: Flags  # the few of such reach that they would tie all borders together
    agents: Flags  # those who move here: the own workers, unless the region is split into parts
    part: int = 0

    def rows_of(self, instance: Instance, with_ids: bool, with_neighbours: bool = False) -> Instance:
        """Of a table of travel times, the margin's rows are kept only `with_neighbours`."""
        rows = subset(instance, self.worker_rows, self.task_rows)
        if (table := rows.travel_times) is not None and not with_neighbours:
            needed = self.own_workers.copy()
            needed[table.worker[self.own_tasks[table.task]]] = True
            kept = needed[table.worker]
            rows = replace(rows, travel_times=TravelTimes(*(column[kept] for column in vars(table).values())))
        if not with_ids:
            return rows
        workers = replace(rows.workers, id=instance.workers.id[self.worker_rows])
        return replace(rows, workers=workers, tasks=replace(rows.tasks, id=instance.tasks.id[self.task_rows]))

    def active_workers(self, instance: Instance) -> Ints:
        """The positions of its own workers who have a task in reach."""
        return np.unique(available_pairs(self.rows_of(instance, False), self.own_workers).worker)

    def parts(self, active: Ints, size: int) -> list["Region"]:
        """This region once for each `size` of its `active` workers, in turn order."""
        part_of = np.full(len(self.worker_rows), -1)
        part_of[active] = np.arange(len(active)) // size
        return [
            replace(self, agents=part_of == part, part=part) for part in range(part_of.max(initial=0) + 1)
        ]


def regions_of(instance: Instance, cuts: Cut | None, depth: int) -> list[Region]:
    """A region for each cell of `cuts`, with a margin `depth` reaches wide; and one for the far workers."""
    workers, tasks = (np.arange(len(rows), dtype=np.int32) for rows in (instance.workers, instance.tasks))
    nobody = np.zeros(len(workers), bool)
    if cuts is None:
        return [Region(0, workers, tasks, ~nobody, np.ones(len(tasks), bool), nobody, ~nobody)]
    reach = reach_radius(instance)
    far = reach > _ordinary_reach(reach)
    widest = reach.max(initial=0.0, where=~far)
    worker_margin = reach + depth * widest if far.any() else (1 + depth) * widest
    cells = zip(
        _cells(cuts, axes_of(instance.workers, instance.geographic), worker_margin, workers, ~far),
        _cells(cuts, axes_of(instance.tasks, instance.geographic), depth * widest, tasks, tasks >= 0),
        strict=True,
    )
    regions = [
        Region(number, worker_rows, task_rows, own_workers, own_tasks, far.take(worker_rows), own_workers)
        for number, ((worker_rows, own_workers), (task_rows, own_tasks)) in enumerate(cells)
    ]
    return regions + [Region(len(regions), workers, tasks, far, tasks < 0, far, far)] * bool(far.any())


def region_of_tasks(instance: Instance, cuts: Cut | None) -> Ints:
    region = np.zeros(len(instance.tasks), np.int32)
    tasks = np.arange(len(instance.tasks))
    cells = _cells(cuts, axes_of(instance.tasks, instance.geographic), 0.0, tasks, tasks >= 0)
    for number, (rows, own) in enumerate(cells):
        region[rows[own]] = number
    return region


def _cells(
    cut: Cut | None, axes: list[Floats], margin: Floats | float, rows: Ints, own: Flags
) -> Iterator[tuple[Ints, Flags]]:
    """For each cell: those of `rows` within their margin of it, and which of them are `own` and inside."""
    if cut is None:
        yield rows, own
        return
    place = axes[cut.axis].take(rows) if len(rows) < len(axes[0]) else axes[cut.axis]
    width = margin.take(rows) if isinstance(margin, np.ndarray) else margin
    is_below = place < cut.position
    sides = (
        (cut.below, place <= cut.position + width, is_below),
        (cut.above, place >= cut.position - width, ~is_below),
    )
    for side, near, inside in sides:
        chosen = np.flatnonzero(near)
        yield from _cells(side, axes, margin, rows.take(chosen), (own & inside).take(chosen))


def _ordinary_reach(reach: Floats) -> float:
    if not len(reach) or reach.max() <= _FAR_REACH * reach.min():
        return np.inf
    rank = len(reach) - 1 - len(reach) // _FAR_SHARE
    return float(max(np.partition(reach, rank)[rank], _FAR_REACH * np.median(reach)))
