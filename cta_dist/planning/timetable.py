"""A schedule: visits at their earliest times that break no rule, with their reward and their travel."""

from typing import NamedTuple

from cta_dist.model.arrays import Flags
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.linking import crew_sizes, destination_stops, routes_of, visits_in
from cta_dist.planning.road_times import NO_ROAD
from cta_dist.planning.search.routes import Routes
from cta_dist.planning.search.timing import IDLE_SHARE


class Schedule(NamedTuple):
    """The names of these fields are keys in a plan's checkpoint."""

    visits: Visits
    reward: float
    travel: float

    def beats(self, other: "Schedule", tolerance: float) -> bool:
        """More reward wins. Between rewards within the tolerance, less travel does."""
        lead = self.reward - other.reward
        return lead > tolerance or (lead >= -tolerance and self.travel < other.travel)


def timed(day: Day, visits: Visits) -> Schedule:
    """Give the visits their earliest times, and leave out those that break a rule.

    Leaving some out changes the times of others, so this is repeated until none is at fault.
    """
    while True:
        routes = routes_of(day, _in_valid_crews(day, visits), may_grow=False)
        visits = visits_in(routes.sites, routes.stops, routes.visits, len(day.tasks))
        is_faulty = _comes_too_late(routes, visits)
        if not is_faulty.any():  # without a latecomer, its task may be sound
            is_faulty = _has_failed(day, routes)[visits.task]
        if not is_faulty.any():
            return Schedule(visits, _total_reward(routes), _total_travel(routes))
        visits = visits.take(~is_faulty)


def _in_valid_crews(day: Day, visits: Visits) -> Visits:
    """The visits to those tasks whose crew is neither too small nor too large."""
    sizes = crew_sizes(day, visits)
    is_valid = (day.terms["min_crew"] <= sizes) & (sizes <= day.terms["max_crew"])
    return visits.take(is_valid[visits.task])


def _comes_too_late(routes: Routes, visits: Visits) -> Flags:
    """For each visit, whether the others leave its worker next to nothing to do."""
    worked = visits.finish - visits.start
    return worked <= IDLE_SHARE * routes.sites["shortest"][visits.task]


def _has_failed(day: Day, routes: Routes) -> Flags:
    """For each stop, whether it earns nothing, or is the last of a route that then ends too late."""
    last_leg = routes.visits[routes.sites["first_visit"][destination_stops(day)]]
    last_stop = routes.visits["stop"][last_leg["previous"]]
    arrival = routes.stops["finish"][last_stop] + last_leg["travel"]
    has_failed = routes.stops["reward"] <= 0
    has_failed[last_stop[arrival > day.routes["closes"]]] = True
    return has_failed


def _total_reward(routes: Routes) -> float:
    return float(routes.stops["reward"].sum())


def _total_travel(routes: Routes) -> float:
    """An unused route may have no road from its origin to its destination, and needs none."""
    legs = routes.visits["travel"]
    return float(legs[legs < NO_ROAD].sum())
