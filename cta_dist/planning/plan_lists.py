"""From the visits of a whole day to the lists of a `Plan`, which go by ids and the instance's time."""

from typing import Any

import numpy as np

from cta_dist.answers.plan import Return, ServedTask, UnservedTask, Visit
from cta_dist.answers.result_lists import is_among
from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import Floats, Records, Texts
from cta_dist.model.reward import reward_at
from cta_dist.planning.day import Visits
from cta_dist.planning.replanning import Carried
from cta_dist.planning.whole_day import ROUNDING, WholeDay

_LAST_DIGITS = 4  # adding `now` to a finish and taking it off again moves it by no more of the least steps


def plan_lists(whole: WholeDay, carried: Carried, coming: Visits, reasons: Texts) -> dict[str, Any]:
    """The fields of a `Plan` that say who does what. `reasons` has one for each task, in case it is left."""
    visits = _by_worker(whole, carried.past + _visits(whole, coming))
    returns = _returns(whole, coming) if whole.returns_home else []
    served = _served(whole, visits)
    task_ids = whole.instance.tasks.id
    is_left = ~is_among(task_ids, (entry.task for entry in served))
    travel_out = sum(visit.start - visit.depart for visit in visits)
    travel_home = sum(trip.arrive - trip.depart for trip in returns)
    return {
        "total_reward": float(sum(entry.reward for entry in served)),
        "total_travel": float(travel_out + travel_home),
        "visits": visits,
        "served": served,
        "unserved": list(map(UnservedTask, task_ids[is_left], reasons[is_left])),
        "returns": returns,
        "positions": carried.positions,
    }


def _visits(whole: WholeDay, coming: Visits) -> list[Visit]:
    """Each worker sets out at the last moment."""
    instance = whole.instance
    travel, free_from = whole.approaches(coming)
    depart = np.maximum(coming.start - travel, free_from)
    start = np.maximum(coming.start, depart)
    times = [(instance.now + column).tolist() for column in (depart, start, coming.finish)]
    return list(map(Visit, instance.workers.id[coming.route], instance.tasks.id[coming.task], *times))


def _by_worker(whole: WholeDay, visits: list[Visit]) -> list[Visit]:
    """In the order of the workers' rows, and then of time. Workers whose rows are gone come last."""
    row_of = whole.instance.workers.row_of()
    return sorted(
        visits, key=lambda visit: (row_of.get(visit.worker, len(row_of)), visit.worker, visit.start)
    )


def _returns(whole: WholeDay, coming: Visits) -> list[Return]:
    day, instance = whole.day, whole.instance
    last_place = day.routes["origin"].copy()
    last_place[coming.route] = day.tasks["place"][coming.task]
    last_finish = day.routes["opens"].copy()
    last_finish[coming.route] = coming.finish
    # A worker's row is also the number of its route, and of its own place.
    away = whole.present[last_place[whole.present] != whole.present]
    depart = last_finish[away]
    arrive = depart + day.travel(away, last_place[away], away)
    times = [(instance.now + column).tolist() for column in (depart, arrive)]
    return list(map(Return, instance.workers.id[away], *times))


def _served(whole: WholeDay, visits: list[Visit]) -> list[ServedTask]:
    tasks = whole.instance.tasks
    task_of_visit = whole.as_rows(visits).task
    rows, first_visit = np.unique(task_of_visit, return_index=True)
    start = np.full(len(tasks), np.inf)
    np.minimum.at(start, task_of_visit, [visit.start for visit in visits])
    finish = np.array([visits[at].finish for at in first_visit.tolist()], float)
    rounding = _LAST_DIGITS * np.spacing(abs(finish)) + ROUNDING
    reward = np.empty(len(rows))
    fill_rewards(whole.day.terms[rows], finish - whole.instance.now, rounding, reward)
    figures = [column.tolist() for column in (start[rows], finish, reward, tasks.x[rows], tasks.y[rows])]
    return list(map(ServedTask, tasks.id[rows], *figures))


@kernel
def fill_rewards(terms: Records, finish: Floats, rounding: Floats, reward: Floats) -> None:
    """A finish that passes the deadline by no more than its rounding is on time."""
    for task, own in enumerate(terms):
        is_just_late = 0 < finish[task] - own["deadline"] <= rounding[task]
        reward[task] = reward_at(own, own["deadline"] if is_just_late else finish[task])
