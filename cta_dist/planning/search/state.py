"""What the search works with, beside the routes."""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.chance import uniform
from cta_dist.kernels.compiled import inline_kernel
from cta_dist.model.arrays import Flags, Floats, Ints, Records
from cta_dist.planning.search.index_sets import index_set
from cta_dist.planning.search.routes import Routes, record

# Where a task could go: after `visit`, between tasks that now finish at `before` and `after`. The worker
# could start at `start`. `latest` and `free` limit the task's finish, as they do a stop's.
GAP = record("arrival start latest free loss_rate detour before after bias cost", "visit")
# How the insertions of one step weigh gaps: the price of time, the share of it that waiting costs, the
# chance of passing a gap over, and a random bias of up to that share of the reward.
WEIGHTS = record("price waiting blink bias", "")


class Search(NamedTuple):
    allowed: Flags  # by task and route: the worker has the skills, and the task lies within its radius
    near_tasks: Ints  # by task, the nearest first, as is the next
    near_routes: Ints
    bonus: Floats  # by task: added to the reward of one that has long been left out
    travel: float  # a typical journey
    duration: float  # a typical visit, with its journey
    chance: Ints  # a stream of random numbers, and the position in it
    weights: Records  # one
    opened: Ints  # index sets: the routes that this step has shortened,
    candidates: Ints  # those that may take the task in hand,
    pending: Ints  # and the tasks that wait to be inserted
    keys: Floats  # for their order
    gaps: Records
    trial_crew: Ints  # numbers of gaps: the crew being formed,
    best_crew: Ints  # and the best so far


def scratch_for(routes: Routes) -> tuple[Records, Ints, Ints, Ints, Floats, Records, Ints, Ints]:
    """Make the fields of a `Search` from `weights` on."""
    stops = len(routes.stops)
    visits = len(routes.visits)
    sets = index_set(stops), index_set(stops), index_set(stops)
    return (
        np.zeros(1, WEIGHTS),
        *sets,
        np.zeros(stops),
        np.zeros(visits, GAP),
        np.zeros(visits, np.int64),
        np.zeros(visits, np.int64),
    )


@inline_kernel
def draw(search: Search) -> float:
    search.chance[1] += 1
    return uniform(search.chance[0], search.chance[1])


@inline_kernel
def draw_below(search: Search, limit: int) -> int:
    return int(draw(search) * limit)


@inline_kernel
def draw_near(search: Search, nearest_first: Ints) -> int:
    return nearest_first[int(len(nearest_first) * draw(search) ** 2)]
