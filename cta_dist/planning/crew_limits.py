"""The largest crew that the search gives each task. Far more members than it needs only add travel."""

import numpy as np

from cta_dist.model.arrays import Ints
from cta_dist.planning.day import Day
from cta_dist.planning.search.routes import NONE

_SPARE_MEMBERS = 3
_MOST_BY_SHARE = 200


def with_crew_limits(day: Day, fewest: Ints) -> Day:
    """`fewest` has the size of a crew that could earn, given the workers' real journeys and shifts."""
    terms = day.terms.copy()
    tasks = day.tasks.copy()
    routes = max(len(day.routes), 1)
    if day.rules is not None:  # those who are assigned start together, so that none finds the work done
        terms["min_crew"] = np.maximum(terms["min_crew"], (day.rules.assigned != NONE).sum(axis=1))
    window = tasks["cutoff"] - tasks["publish"]
    has_penalty = terms["penalty_rate"] > 0
    on_time = np.where(has_penalty, terms["expected"] - tasks["publish"], window)
    with np.errstate(all="ignore"):
        punctual = np.nan_to_num(terms["workload"] / np.maximum(on_time, window / 4).clip(0), posinf=0)
    # Where workers abound, each further member saves some of the penalty.
    share = has_penalty * min(routes // max(len(tasks), 1), _MOST_BY_SHARE)
    needed = np.max([terms["min_crew"], np.ceil(punctual), fewest, share], axis=0)
    tasks["largest_crew"] = np.minimum(np.minimum(terms["max_crew"], 2 * needed + _SPARE_MEMBERS), routes)
    return day._replace(terms=terms, tasks=tasks)
