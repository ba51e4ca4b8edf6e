"""Cutting routes at visits that keep their times, so that what lies between can be planned by itself."""

import numpy as np

from cta_dist.model.arrays import Flags, Ints, Records
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.firm_rules import drop_breaks, part_of, with_finishes
from cta_dist.planning.journeys import Journeys, journeys_of
from cta_dist.planning.search.routes import NEVER, NONE

_ROUNDING = 4e-12  # of a time; the search lets a shift be longer than its max_duration by less


def cut(day: Day, visits: Visits, is_fixed: Flags) -> tuple[Day, Visits, Ints]:
    """Cut each route at the fixed visits. Also gives the other visits, and each new route's old one.

    The predecessors of a fixed task must be fixed too.
    """
    fixed = visits.take(is_fixed)
    parent = np.sort(np.concatenate([np.arange(len(day.routes)), fixed.route]))
    routes = day.routes[parent]
    before = fixed.route + np.arange(len(fixed.route))
    routes["destination"][before] = routes["origin"][before + 1] = day.tasks["place"][fixed.task]
    routes["closes"][before] = np.minimum(fixed.start, routes["closes"][before])
    routes["opens"][before + 1] = np.maximum(fixed.finish, routes["opens"][before + 1])
    free = visits._replace(route=visits.route + np.cumsum(is_fixed)).take(~is_fixed)
    stretches = day._replace(routes=routes, skills=day.skills[parent], homes=day.homes[parent])
    if day.rules is None:
        return stretches, free, parent

    rules = with_finishes(part_of(day.rules, np.arange(len(day.tasks)), parent), fixed.task, fixed.finish)
    fixed_tasks = np.bincount(fixed.route, minlength=len(day.routes))[parent]
    is_cut = fixed_tasks > 0
    rules.shifts["max_tasks"] = np.maximum(rules.shifts["max_tasks"] - fixed_tasks, 0)
    rules.shifts["shift_cost"][is_cut] = 0.0
    rules.shifts["is_under_way"][is_cut] = 1
    journeys = journeys_of(day, visits)
    _share_out_breaks(day, visits, is_fixed, journeys, routes, rules.shifts, parent)
    _fix_durations(journeys, routes, rules.shifts, parent, is_cut)
    return stretches._replace(rules=rules).within_windows(), free, parent


def _share_out_breaks(
    day: Day,
    visits: Visits,
    is_fixed: Flags,
    journeys: Journeys,
    routes: Records,
    shifts: Records,
    parent: Ints,
) -> None:
    """Leave the break of a route that is cut to the stretch in which it now lies."""
    every_route = np.arange(len(day.routes))
    first = np.searchsorted(parent, every_route)
    last = np.searchsorted(parent, every_route, "right") - 1
    stretch = np.concatenate([visits.route + np.cumsum(is_fixed) - is_fixed, last, [NONE]])
    holder = stretch[journeys.break_journey]
    # Visits from an earlier plan may leave it no room. Then they must make way.
    fixed = visits.take(is_fixed)
    stretch = np.concatenate([fixed.route + np.arange(len(fixed.route)), last, [NONE]])
    holder = np.where(holder == NONE, stretch[journeys_of(day, fixed).break_journey], holder)
    holder = np.where(first == last, first, holder)

    own = np.arange(len(routes))
    latest = np.where(own < last[parent], routes["closes"] - shifts["break_length"], np.inf)
    earliest = np.where(own > first[parent], routes["opens"], -np.inf)
    shifts["break_from"] = np.maximum(shifts["break_from"], earliest)
    shifts["break_by"] = np.maximum(np.minimum(shifts["break_by"], latest), shifts["break_from"])
    is_over = shifts["break_from"] + shifts["break_length"] <= routes["opens"]
    can_wait = shifts["break_by"] >= np.minimum(routes["closes"], NEVER / 2)
    drop_breaks(shifts, (own != holder[parent]) | is_over | can_wait)


def _fix_durations(journeys: Journeys, routes: Records, shifts: Records, parent: Ints, is_cut: Flags) -> None:
    """Confine a shift that is cut to one span of its `max_duration`, with its present times in the middle."""
    own = np.flatnonzero(is_cut & (shifts["max_duration"] < np.inf))
    duration = shifts["max_duration"][own]
    departure = journeys.departures()[parent[own]]
    spare = np.maximum(duration - (journeys.ends()[parent[own]] - departure), 0.0)
    opens = np.maximum(departure - spare / 2, routes["opens"][np.searchsorted(parent, parent[own])])
    routes["opens"][own] = np.maximum(routes["opens"][own], opens)
    routes["closes"][own] = np.minimum(routes["closes"][own], (opens + duration) * (1 + _ROUNDING))
    shifts["max_duration"][own] = np.inf
