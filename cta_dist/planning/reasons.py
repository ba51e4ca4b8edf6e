"""Why a task cannot be served, even by workers who have nothing else to do."""

import numpy as np

from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import Floats, Ints, Records, Texts
from cta_dist.model.reward import admit, duration_of, reward_at
from cta_dist.planning.day import Day

TAKEN = "workers taken"
_ROUNDING = 1e-9
_NEAREST = 24
_PAIRS_AT_ONCE = 1_000_000


def reasons_of(day: Day) -> tuple[Texts, Ints]:
    """By task: the reason, which is TAKEN for one that could be served; and how few could serve it, or 0."""
    fewest = np.zeros(len(day.tasks), np.int64)
    reasons, routes = np.full(len(day.tasks), "nobody in reach", object), np.arange(len(day.routes))
    reasons[day.terms["max_reward"] <= 0], reasons[day.terms["deadline"] <= 0] = "no reward", "expired"
    asked = (
        np.flatnonzero((day.terms["max_reward"] > 0) & (day.terms["deadline"] > 0)) if len(routes) else routes
    )
    if len(asked) * len(routes) > _PAIRS_AT_ONCE and len(routes) > _NEAREST:  # a few near workers settle most
        from scipy.spatial import cKDTree

        near = cKDTree(day.homes).query(day.points[day.tasks["place"][asked]], _NEAREST)[1]
        reasons[asked], fewest[asked] = _among(day, asked, near)
        asked = asked[reasons[asked] != TAKEN]
    for tasks in np.array_split(asked, len(asked) * len(routes) // _PAIRS_AT_ONCE + 1):
        reasons[tasks], fewest[tasks] = _among(day, tasks, np.broadcast_to(routes, (len(tasks), len(routes))))
    return reasons, fewest


def _among(day: Day, tasks: Ints, route: Ints) -> tuple[Texts, Ints]:
    """`route` has a row of candidates for each task."""
    task, routes = tasks[:, None], day.routes[route]
    place, deadline = day.tasks["place"][task], day.terms["deadline"][task]
    travel = day.travel(route, routes["origin"], place)
    start = np.maximum(routes["opens"] + travel, day.tasks["publish"][task])
    end = routes["closes"] - day.travel(route, place, routes["destination"])
    in_reach = day.is_near(task, route) & (travel < deadline)
    skilled = in_reach & day.is_skilled(task, route)
    on_shift = skilled & (routes["opens"] + travel < deadline) & (start < end * (1 - _ROUNDING))
    order = np.argsort(start, axis=1)
    start, end = (np.take_along_axis(times, order, 1) for times in (start, np.where(on_shift, end, -np.inf)))
    _count_fewest(day.terms[tasks], start, end, fewest := np.zeros(len(tasks), np.int64))
    causes = {
        TAKEN: fewest > 0,
        "nobody in reach": ~in_reach.any(axis=1),
        "nobody with the skills": ~skilled.any(axis=1),
        "nobody on shift": ~on_shift.any(axis=1),
        "too few for min_crew": on_shift.sum(axis=1) < day.terms["min_crew"][tasks],
    }
    return np.select(list(causes.values()), list(causes), "too little time").astype(object), fewest


@kernel
def _count_fewest(terms: Records, starts: Floats, ends: Floats, fewest: Ints) -> None:
    """Those who must leave before the finish are left out, which delays it, until all can stay.

    Of the rest, it counts the earliest until they earn.
    """
    for task in range(len(terms)):
        finish, before = 0.0, -1.0
        while before < finish < np.inf:
            effort, size, before = terms[task]["workload"], 0, finish
            for member in range(starts.shape[1]):
                if ends[task, member] >= finish:
                    effort, size = admit(terms[task], effort, size, starts[task, member])
            finish = duration_of(terms[task], effort, size)
        effort, size, first_end = terms[task]["workload"], 0, np.inf
        for member in range(starts.shape[1]):
            if ends[task, member] >= finish:
                effort, size = admit(terms[task], effort, size, starts[task, member])
                first_end = min(first_end, ends[task, member])
                own_finish = duration_of(terms[task], effort, size)
                if own_finish <= first_end and reward_at(terms[task], own_finish) > 0:
                    fewest[task] = size
                    break
