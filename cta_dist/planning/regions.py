"""The leases of one round: the day, cut into regions that share no task and no route."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cta_dist.model.arrays import Floats, Ints
from cta_dist.planning.cutting import cut
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.firm_rules import precedences, spread
from cta_dist.planning.road_times import NO_ROAD
from cta_dist.planning.search.routes import NONE
from cta_dist.planning.search.rules.tables import Rules

_SHARED = -1
_SPECIALISTS_PER_REGION = 8  # skills that fewer routes have are rare
_SHARE_OF_ROUNDS_WITH_CALLS = 0.5  # the others let those routes improve where they lie
_MOST_SKILL_SETS = 256  # in a round, as is the next
_MOST_CALLS = 256


class Lease(NamedTuple):
    """A day of its own, and where its tasks and routes are in the whole."""

    day: Day
    visits: Visits
    tasks: Ints
    routes: Ints

    def in_whole(self, visits: Visits) -> Visits:
        return visits._replace(route=self.routes[visits.route], task=self.tasks[visits.task])


def leases_of(
    day: Day, visits: Visits, count: int, random: np.random.Generator
) -> tuple[list[Lease], Visits]:
    """Also gives the visits that stay as they are: those of crews from several regions, and those
    that a task in another region comes after.
    """
    region_of_task, region_of_route = _regions(day, visits, count, random)
    region_of_task[visits.task] = region_of_route[visits.route]
    region_of_task[visits.task[region_of_task[visits.task] != region_of_route[visits.route]]] = _SHARED
    if day.rules is not None:
        _share_predecessors(day.rules, region_of_task)
    is_fixed = region_of_task[visits.task] == _SHARED
    stretches, free, parent = cut(day, visits, is_fixed)
    has_room = stretches.routes["opens"] < stretches.routes["closes"]
    region_of_stretch = np.where(has_room, region_of_route[parent], _SHARED)
    leases = []
    groups = (
        _groups(regions, count) for regions in (region_of_task, region_of_stretch, region_of_task[free.task])
    )
    for tasks, routes, own in zip(*groups, strict=True):
        if len(tasks) and len(routes):
            numbers = np.searchsorted(routes, free.route[own]), np.searchsorted(tasks, free.task[own])
            local = Visits(*numbers, free.start[own], free.finish[own])
            leases.append(Lease(stretches.take(tasks, routes), local, tasks, parent[routes]))
    if day.rules is not None and day.rules.max_lateness_cost:
        leases = [_with_lateness_elsewhere(lease, day, visits) for lease in leases]
    return leases, visits.take(is_fixed)


def _gather_open_chains(rules: Rules, visits: Visits, region: Ints, random: np.random.Generator) -> None:
    """Move open tasks that are tied to each other into the region of one of them."""
    earlier, later = precedences(rules)
    is_served = np.isin(np.arange(len(region)), visits.task)
    is_open = ~is_served[earlier] & ~is_served[later]
    ties = coo_array((np.ones(is_open.sum()), (earlier[is_open], later[is_open])), (len(region), len(region)))
    count, chain = connected_components(ties, directed=False)
    leader = np.zeros(count, np.int64)
    order = random.permutation(len(region))
    leader[chain[order]] = order
    region[:] = region[leader[chain]]


def _share_predecessors(rules: Rules, region: Ints) -> None:
    """A task with a successor in another region stays as it is, and so do its own predecessors."""
    earlier, later = precedences(rules)
    is_shared = region == _SHARED
    is_shared[earlier[region[earlier] != region[later]]] = True
    region[spread(is_shared, later, earlier)] = _SHARED


def _with_lateness_elsewhere(lease: Lease, day: Day, visits: Visits) -> Lease:
    """A region gains nothing by being less late than the rest of the day."""
    assert lease.day.rules is not None
    rules = lease.day.rules
    others = visits.take(~np.isin(visits.task, lease.tasks))
    lateness = (others.finish - day.terms["expected"][others.task]).max(initial=rules.settled_lateness)
    return lease._replace(day=lease.day._replace(rules=rules._replace(settled_lateness=float(lateness))))


def _groups(region: Ints, count: int) -> list[Ints]:
    order = np.argsort(region, kind="stable")
    return np.split(order, np.searchsorted(region[order], np.arange(count)))[1:]


def _regions(day: Day, visits: Visits, count: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Halve the tasks again and again, along axes that turn each round. A route lies where its tasks do."""
    angle = random.uniform(0, np.pi)
    points = _on_a_map(day) @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    tasks, stops = points[day.tasks["place"]], np.bincount(visits.route, minlength=len(day.routes))[:, None]
    sums = np.column_stack([np.bincount(visits.route, axis[visits.task], len(stops)) for axis in tasks.T])
    routes = np.where(stops > 0, sums / np.maximum(stops, 1), points[day.routes["origin"]])
    # Sharing routes out as the tasks are suits a depot; leaving each where it lies suits a short radius.
    by_share = not len(visits.route) or random.random() < 0.5
    regions = np.zeros(len(tasks), np.int32), np.zeros(len(routes), np.int32)

    def halve(own_tasks: Ints, own_routes: Ints, first: int, parts: int) -> None:
        if parts == 1 or len(own_tasks) < 2:
            regions[0][own_tasks] = regions[1][own_routes] = first
            return
        axis, share = tasks[own_tasks].std(axis=0).argmax(), (parts // 2 + random.uniform(-0.1, 0.1)) / parts
        own_tasks = own_tasks[np.argsort(tasks[own_tasks, axis], kind="stable")]
        own_routes = random.permutation(own_routes)
        own_routes = own_routes[np.argsort(routes[own_routes, axis], kind="stable")]
        split = int(share * len(own_tasks))
        below = np.sum(routes[own_routes, axis] < tasks[own_tasks[split], axis])
        route_cut = round(share * len(own_routes)) if by_share else below
        halve(own_tasks[:split], own_routes[:route_cut], first, parts // 2)
        halve(own_tasks[split:], own_routes[route_cut:], first + parts // 2, parts - parts // 2)

    halve(np.arange(len(tasks)), np.arange(len(routes)), 0, count)
    if day.rules is not None:
        _gather_open_chains(day.rules, visits, regions[0], random)
    if count > 1 and random.random() < _SHARE_OF_ROUNDS_WITH_CALLS:
        _call_specialists(day, visits, count, random, (tasks, routes), regions)
        _call_for_seats(day, visits, count, random, regions)
    return regions


def _call_specialists(
    day: Day,
    visits: Visits,
    count: int,
    random: np.random.Generator,
    points: tuple[Floats, Floats],
    regions: tuple[Ints, Ints],
) -> None:
    """Move routes with rare skills to the regions of open tasks that need them, however far that is."""
    is_open = np.asarray(day.needed_skills.any(axis=1))
    is_open[visits.task] = False
    tasks = random.permutation(np.flatnonzero(is_open))
    _, first, skill_set = np.unique(day.needed_skills[tasks], return_index=True, return_inverse=True, axis=0)
    everyone, is_called, able = np.arange(len(day.routes)), np.zeros(len(day.routes), bool), {}
    for at in np.sort(first)[:_MOST_SKILL_SETS]:
        if len(skilled := everyone[day.is_skilled(tasks[at], everyone)]) < _SPECIALISTS_PER_REGION * count:
            able[skill_set[at]] = skilled
    for at in np.flatnonzero(np.isin(skill_set, list(able)))[:_MOST_CALLS]:
        task, routes = tasks[at], able[skill_set[at]]
        routes = routes[day.is_near(task, routes) & ~is_called[routes]]
        if len(routes) >= (crew := day.terms["min_crew"][task]):
            distance = np.hypot(*(points[1][routes] - points[0][task]).T) * random.uniform(1, 2, len(routes))
            called = routes[np.argsort(distance)[: crew + 1]]
            regions[1][called], is_called[called] = regions[0][task], True


def _call_for_seats(
    day: Day, visits: Visits, count: int, random: np.random.Generator, regions: tuple[Ints, Ints]
) -> None:
    """Move assigned workers, and some with rare roles, to the regions of open tasks that need them."""
    if (rules := day.rules) is None:
        return
    is_rare = np.append(
        rules.fits.sum(axis=0) < _SPECIALISTS_PER_REGION * count, False
    )  # the last is for NONE
    is_open = (rules.assigned[:, 0] != NONE) | is_rare[rules.seats].any(axis=1)
    is_open[visits.task] = False
    is_called = np.zeros(len(day.routes), bool)
    for task in random.permutation(np.flatnonzero(is_open))[:_MOST_CALLS]:
        called = np.isin(rules.shifts["person"], rules.assigned[task])
        if (called & is_called).any():
            continue
        for role in rules.seats[task][is_rare[rules.seats[task]]]:
            able = np.flatnonzero(rules.fits[:, role] & ~is_called & ~called)
            called[random.permutation(able[day.is_near(task, able)])[:1]] = True
        regions[1][called] = regions[0][task]
        is_called |= called


def _on_a_map(day: Day) -> Floats:
    """Two coordinates a place: its own, or else its road times to two tasks far apart."""
    points = day.points - day.points.mean(axis=0)
    if points.any() or not len(day.road_times):
        return points @ np.linalg.eigh(points.T @ points)[1][:, 1:]
    times = day.road_times[:, day.tasks["place"]]
    times = np.where(times < NO_ROAD, times, times.max(initial=0.0, where=times < NO_ROAD))
    first = times[0].argmax()
    second = times[day.tasks["place"][first]].argmax()
    return np.column_stack([times[:, first] - times[:, second], times[:, first] + times[:, second]])
