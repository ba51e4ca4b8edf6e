"""The best routes that can be put together from two sets of routes for one day (a partition crossover).

A task that both do with the same crew at the same times holds its routes in place. Between such tasks lie
stretches, which the other tasks tie together into parts. Each part can be taken from either side alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.planning.day import Day, Visits, joined
from cta_dist.planning.plan_lists import fill_rewards


class _Side(NamedTuple):
    visits: Visits
    stretch: Ints  # by visit: the one that leads to it
    worth: Floats  # by stretch and then by task


def fused(day: Day, first: Visits, second: Visits, travel_cost: float) -> Visits:
    """A part is worth its rewards less the cost of its travel. Ties go to `first`."""
    is_common = _common_tasks(len(day.tasks), first, second)
    stretches = len(day.routes) + int(is_common[first.task].sum())
    sides = [_side(day, visits, is_common, stretches, travel_cost) for visits in (first, second)]
    stretch = np.concatenate([side.stretch for side in sides])
    task = np.concatenate([first.task, second.task])
    ties = stretch[~is_common[task]], stretches + task[~is_common[task]]
    size = stretches + len(day.tasks)
    part = connected_components(coo_array((np.ones(len(ties[0])), ties), (size, size)), directed=False)[1]
    takes_second = (np.bincount(part, sides[1].worth - sides[0].worth) > 0)[part[stretches:]] & ~is_common
    return joined([first.take(~takes_second[first.task]), second.take(takes_second[second.task])])


def _common_tasks(tasks: int, first: Visits, second: Visits) -> Flags:
    both = Visits._make(map(np.concatenate, zip(first, second, strict=True)))
    both = both.take(np.lexsort((both.route, both.task)))
    has_twin = np.all([column[1:] == column[:-1] for column in both], axis=0)
    return np.bincount(both.task, minlength=tasks) == 2 * np.bincount(
        both.task[1:][has_twin], minlength=tasks
    )


def _side(day: Day, visits: Visits, is_common: Flags, stretches: int, travel_cost: float) -> _Side:
    routes, ends_stretch = np.arange(len(day.routes)), is_common[visits.task]
    stretch = visits.route + np.cumsum(ends_stretch) - ends_stretch
    last_stretch = routes + np.cumsum(np.bincount(visits.route[ends_stretch], minlength=len(routes)))

    place = day.tasks["place"][visits.task]
    is_first = np.diff(visits.route, prepend=-1) != 0
    origin = np.where(is_first, day.routes["origin"][visits.route], np.roll(place, 1))
    last_place = day.routes["origin"].copy()
    last_place[visits.route] = place
    travel = np.bincount(stretch, day.travel(visits.route, origin, place), stretches)
    travel += np.bincount(last_stretch, day.travel(routes, last_place, day.routes["destination"]), stretches)

    finish, reward = np.full(len(day.tasks), np.inf), np.empty(len(day.tasks))
    finish[visits.task] = visits.finish
    fill_rewards(day.terms, finish, np.zeros(len(day.tasks)), reward)
    return _Side(visits, stretch, np.concatenate([-travel_cost * travel, reward]))
