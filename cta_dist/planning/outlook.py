"""The best that can be hoped for some tasks: as if each worker had only to reach a circle round them all."""

from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.sifting import OFF_SHIFT, OUT_OF_REACH, SERVABLE, TOO_FEW, TOO_LATE, UNSKILLED, Outlook
from cta_dist.planning.day import Day
from cta_dist.planning.search.routes import ANYWHERE

SHIFT_ROUNDING = 1e-9  # a start within this share of a shift's end is not within the shift
_MARGIN = 1e-6  # a share of a distance or a time that rounding never reaches
_LEAST_RADIUS = 1e-9  # of a circle that is not a point; distances on the globe are no more exact


class _Circle(NamedTuple):
    centre: Floats
    radius: float

    @classmethod
    def around(cls, day: Day, tasks: Ints) -> "_Circle":
        points = day.points[day.tasks["place"][tasks]]
        from_middle = day.distance(points, (points.min(axis=0) + points.max(axis=0)) / 2)
        centre = points[from_middle.argmin()]  # the middle itself may lie within the globe
        radius = float(day.distance(points, centre).max())
        return cls(centre, radius * (1 + _MARGIN) + _LEAST_RADIUS if radius else 0.0)

    def distance_from(self, day: Day, points: Floats) -> Floats:
        to_centre = day.distance(points, self.centre)
        return (to_centre * (1 - _MARGIN) - self.radius).clip(0) if self.radius else to_centre


def outlook_of(day: Day, tasks: Ints, workers: Ints) -> Outlook:
    """For straight lines or great circles. `workers` are routes of `day`."""
    circle = _Circle.around(day, tasks)
    routes = day.routes[workers]
    travel = circle.distance_from(day, day.points[routes["origin"]]) / routes["speed"]
    way_back = circle.distance_from(day, day.points[routes["destination"]]) / routes["speed"]
    arrival = routes["opens"] + travel
    end = routes["closes"] - np.where(routes["destination"] == ANYWHERE, 0.0, way_back)

    deadline = day.terms["deadline"][tasks]
    needed = day.needed_skills[tasks]
    skills = day.skills[workers]
    start = np.maximum(arrival, day.tasks["publish"][tasks].min())
    is_near = circle.distance_from(day, day.homes[workers]) <= routes["radius"]
    in_reach = is_near & (travel < deadline.max())
    skilled = in_reach & _covers(skills, np.bitwise_and.reduce(needed))
    on_shift = skilled & (arrival < deadline.max()) & (start < end * (1 - SHIFT_ROUNDING))

    task_rank, crew = _prospects(day, tasks, arrival[on_shift], end[on_shift])
    task_rank[~_covers(np.bitwise_or.reduce(skills[in_reach]), needed)] = UNSKILLED
    task_rank[deadline <= travel[skilled].min(initial=np.inf)] = UNSKILLED
    task_rank[deadline <= travel[in_reach].min(initial=np.inf)] = OUT_OF_REACH
    worker_rank = np.select([on_shift, skilled, in_reach], [SERVABLE, OFF_SHIFT, UNSKILLED], OUT_OF_REACH)
    reach = np.minimum(routes["radius"], routes["speed"] * deadline.max())
    return Outlook(task_rank, crew, worker_rank, arrival, end, bool(circle.radius <= np.median(reach)))


def _covers(held: Ints, needed: Ints) -> Flags:
    return np.asarray((needed & ~held == 0).all(axis=-1))


def _prospects(day: Day, tasks: Ints, arrival: Floats, end: Floats) -> tuple[Ints, Floats]:
    """The highest rank of each task, and the least crew to show it, given all who may be on shift for any."""
    if not len(arrival):
        return np.full(len(tasks), OFF_SHIFT), np.ones(len(tasks))
    terms = day.terms[tasks]
    publish = day.tasks["publish"][tasks]
    in_time = np.searchsorted(np.sort(arrival), terms["deadline"])
    last_starts = np.sort(end * (1 - SHIFT_ROUNDING))
    left_before = np.searchsorted(last_starts, np.minimum(publish, terms["deadline"]), "right")
    available = in_time - left_before

    last_finish = np.minimum(day.tasks["cutoff"][tasks], end.max())
    window = last_finish + _MARGIN * abs(last_finish) - np.maximum(publish, arrival.min())
    longest_stay = (end * (1 + _MARGIN) - arrival).max()
    with np.errstate(all="ignore"):
        for_work = terms["workload"] / np.minimum(window, longest_stay).clip(0)
    rank = np.select(
        [available <= 0, available < terms["min_crew"], np.minimum(available, terms["max_crew"]) < for_work],
        [OFF_SHIFT, TOO_FEW, TOO_LATE],
        SERVABLE,
    )
    crew = np.where(rank >= TOO_LATE, terms["min_crew"], 1)
    return rank, np.where(rank == SERVABLE, np.maximum(crew, for_work), crew)
