"""The one check of timed routes. The search takes a change back if it finds a fault, and `timed` refuses.

Timing itself sees to earliest starts, breaks, the gaps of `after`, and `max_duration`. Where the last two
cannot be met, it never settles.
"""

from cta_dist.kernels.compiled import inline_kernel
from cta_dist.planning.search.routes import Routes, is_origin
from cta_dist.planning.search.rules.seats import has_vacancy
from cta_dist.planning.search.rules.shifts import spare_tasks
from cta_dist.planning.search.rules.tables import Rules
from cta_dist.planning.search.rules.ties import lacks_predecessor
from cta_dist.planning.search.rules.windows import last_start

FAULTS = (
    "nothing",
    "a finish that is too late",
    "a start after the last window",
    "a vacant seat",
    "a task whose predecessor is not served",
    "a route that ends after its shift",
    "more than max_tasks",
    "gaps or a max_duration that cannot be met",
)
SOUND, LATE_FINISH, LATE_START, VACANCY, NO_PREDECESSOR, OVERTIME, TOO_MANY, UNSETTLED = range(len(FAULTS))


@inline_kernel
def fault_of(routes: Routes, rules: Rules | None, stop: int) -> int:
    own = routes.stops[stop]
    site = routes.sites[stop]
    if stop < len(routes.terms):
        if not own["size"]:
            return SOUND
        if own["finish"] > site["cutoff"]:
            return LATE_FINISH
        if rules is not None:
            if own["start"] > last_start(rules, stop):
                return LATE_START
            if has_vacancy(routes, rules, stop):
                return VACANCY
            if lacks_predecessor(routes, rules, stop):
                return NO_PREDECESSOR
    elif not is_origin(routes, stop):
        if own["start"] > site["cutoff"]:
            return OVERTIME
        if rules is not None:
            route = routes.visits[site["first_visit"]]["route"]
            if spare_tasks(routes, rules, route) < 0:
                return TOO_MANY
    return SOUND
