"""`after`, with `min_gap` and `max_gap`: a tie between an earlier task's finish and a later one's start.

The least gap holds the later task back, and the greatest gap the earlier one.
"""

import math

from cta_dist.kernels.compiled import inline_kernel
from cta_dist.model.arrays import Ints
from cta_dist.planning.search.index_sets import add
from cta_dist.planning.search.routes import Routes, release
from cta_dist.planning.search.rules.tables import Rules


@inline_kernel
def ties_of(rules: Rules, task: int) -> range:
    return range(rules.tasks[task]["first_tie"], rules.tasks[task]["end_tie"])


@inline_kernel
def lacks_predecessor(routes: Routes, rules: Rules, task: int) -> bool:
    for at in ties_of(rules, task):
        tie = rules.ties[at]
        if tie["is_later"] and not routes.stops[tie["other"]]["size"]:
            return True
    return False


@inline_kernel
def has_successor(rules: Rules, task: int) -> bool:
    successors = 0
    for at in ties_of(rules, task):
        successors += not rules.ties[at]["is_later"]
    return successors > 0


@inline_kernel
def add_successors(rules: Rules, task: int, tasks: Ints) -> None:
    """Add them to an index set."""
    for at in ties_of(rules, task):
        if not rules.ties[at]["is_later"]:
            add(tasks, rules.ties[at]["other"])


@inline_kernel
def add_open_predecessors(routes: Routes, rules: Rules, task: int, tasks: Ints) -> None:
    """Add them to an index set."""
    for at in ties_of(rules, task):
        tie = rules.ties[at]
        if tie["is_later"] and not routes.stops[tie["other"]]["size"]:
            add(tasks, tie["other"])


@inline_kernel
def least_times(routes: Routes, rules: Rules, task: int) -> tuple[float, float]:
    """Return the least start and the least finish that the served tasks tied to this one allow."""
    start = -math.inf
    finish = -math.inf
    for at in ties_of(rules, task):
        tie = rules.ties[at]
        other = routes.stops[tie["other"]]
        if other["size"] and tie["is_later"]:
            start = max(start, other["finish"] + tie["min_gap"])
        elif other["size"]:
            finish = max(finish, other["start"] - tie["max_gap"])
    return start, finish


@inline_kernel
def tell_tied(routes: Routes, rules: Rules, task: int, is_earlier: bool) -> None:
    """Queue the tasks tied to one that has been retimed. If it `is_earlier` or gone, let go of them."""
    for at in ties_of(rules, task):
        other = rules.ties[at]["other"]
        if is_earlier:
            release(routes, other)
        add(routes.to_hold, other)
        add(routes.to_hold, task)
        if rules.ties[at]["is_later"]:
            add(routes.to_bound, other)


@inline_kernel
def loss_by_holding(routes: Routes, rules: Rules, task: int, start: float) -> float:
    """Estimate what is lost where this start holds predecessors back: infinity, if they cannot wait."""
    loss = 0.0
    for at in ties_of(rules, task):
        tie = rules.ties[at]
        earlier = routes.stops[tie["other"]]
        finish = start - tie["max_gap"]
        if tie["is_later"] and finish > earlier["finish"]:
            if finish > earlier["latest"]:
                return math.inf
            loss += earlier["loss_rate"] * max(0.0, finish - earlier["free"])
    return loss
