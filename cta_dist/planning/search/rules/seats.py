"""`roles` and `assigned_to`: who must be in a crew. A crew here is the first `size` of `routes.members`."""

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Ints
from cta_dist.planning.search.index_sets import add
from cta_dist.planning.search.routes import NONE, Routes, visits_of
from cta_dist.planning.search.rules.tables import Rules

_UNREACHED = -2


@inline_kernel
def has_seats(rules: Rules, task: int) -> bool:
    return rules.seats[task, 0] != NONE or rules.assigned[task, 0] != NONE


@inline_kernel
def has_vacancy(routes: Routes, rules: Rules, task: int) -> bool:
    """Say whether the crew that the routes give a task lacks somebody."""
    if not has_seats(rules, task):
        return False
    for member, visit in enumerate(visits_of(routes, task)):
        routes.members[member] = routes.visits[visit]["route"]
    return vacancies(routes, rules, task, routes.stops[task]["size"]) > 0


@kernel
def vacancies(routes: Routes, rules: Rules, task: int, size: int) -> int:
    """Count whom a crew lacks. While it lacks an assigned worker, only such a worker lowers the count."""
    missing = 0
    for person in rules.assigned[task]:
        is_missing = person != NONE
        for member in range(size):
            is_missing &= rules.shifts[routes.members[member]]["person"] != person
        missing += is_missing
    if missing:
        return missing + rules.seats.shape[1]

    seats = 0
    while seats < rules.seats.shape[1] and rules.seats[task, seats] != NONE:
        routes.seating[seats]["holder"] = NONE
        seats += 1
    vacant = seats
    for member in range(size):
        vacant -= _seat(routes, rules, task, seats, routes.members[member])
    return vacant


@inline_kernel
def _seat(routes: Routes, rules: Rules, task: int, seats: int, newcomer: int) -> bool:
    """Find a seat for one more route, by moving others if need be (an augmenting path, breadth first)."""
    seating = routes.seating
    for seat in range(seats):
        seating[seat]["reached_from"] = _UNREACHED
    mover = newcomer
    left = NONE  # the seat that the mover would leave
    reached = 0
    tried = 0
    while mover != NONE:
        for seat in range(seats):
            if seating[seat]["reached_from"] == _UNREACHED and rules.fits[mover, rules.seats[task, seat]]:
                seating[seat]["reached_from"] = left
                seating[reached]["queue"] = seat
                reached += 1
        if tried == reached:
            return False
        left = seating[tried]["queue"]
        mover = seating[left]["holder"]
        tried += 1
    while left != NONE:
        source = seating[left]["reached_from"]
        seating[left]["holder"] = newcomer if source == NONE else seating[source]["holder"]
        left = source
    return True


@inline_kernel
def add_assigned(rules: Rules, task: int, candidates: Ints) -> None:
    """Add the routes of a task's assigned workers to an index set, however far away they are."""
    for person in rules.assigned[task]:
        for route in range(len(rules.shifts) if person != NONE else 0):
            if rules.shifts[route]["person"] == person:
                add(candidates, route)
