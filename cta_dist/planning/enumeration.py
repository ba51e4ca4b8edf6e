"""A tiny day, by trying every order of its tasks with every crew."""

from itertools import combinations, count

import numpy as np

from cta_dist.model.reward import coalition_duration, reward_at
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.timetable import Schedule, timed

_MOST_TASKS, _MOST_ROUTES, _MOST_CREWS = 7, 6, 60_000

Steps = tuple[tuple[int, int, float], ...]  # each a route, its next task, and that task's finish


def enumerated(day: Day, known: Schedule, tolerance: float) -> Schedule:
    """The best schedule found within a limit on the crews tried; `known` unless that is better."""
    if not (0 < len(day.tasks) <= _MOST_TASKS and len(day.routes) <= _MOST_ROUTES):
        return known
    tasks, routes, places = np.arange(len(day.tasks)), np.arange(len(day.routes)), np.arange(len(day.points))
    allowed = day.is_near(tasks[:, None], routes) & day.is_skilled(tasks[:, None], routes)
    travel = day.travel(routes[:, None, None], places[:, None], places).tolist()
    to_end = day.travel(routes[:, None], places, day.routes["destination"][:, None]).tolist()
    terms, site, publish = list(day.terms), day.tasks["place"].tolist(), day.tasks["publish"].tolist()
    closes, tried, best, best_steps = day.routes["closes"].tolist(), count(), known, None
    crews = [
        [
            crew
            for size in range(own["min_crew"], min(own["max_crew"], len(routes)) + 1)
            for crew in combinations(np.flatnonzero(able).tolist(), size)
        ]
        for own, able in zip(terms, allowed, strict=True)
    ]

    def extend(
        left: list[int], at: list[int], free: list[float], steps: Steps, reward: float, journeys: float
    ) -> None:
        """Tasks are added in the order of their finish, so each schedule comes up once."""
        nonlocal best, best_steps
        if all(free[route] + to_end[route][at[route]] <= closes[route] for route, _, _ in steps):
            ended = Schedule(
                known.visits, reward, journeys + sum(to_end[route][place] for route, place in enumerate(at))
            )
            if ended.beats(best, tolerance):
                best, best_steps = ended, steps
        last = steps[-1][2] if steps else 0.0
        most = reward + sum(reward_at(terms[task], last) for task in left)
        for task in left:
            for crew in crews[task]:
                if (
                    not Schedule(known.visits, most, journeys).beats(best, tolerance)
                    or next(tried) > _MOST_CREWS
                ):
                    return
                legs = [travel[route][at[route]][site[task]] for route in crew]
                starts = sorted(
                    max(free[route] + leg, publish[task]) for route, leg in zip(crew, legs, strict=True)
                )
                finish = coalition_duration(terms[task], np.array(starts))
                if finish >= last and finish > starts[-1] and (earned := reward_at(terms[task], finish)) > 0:
                    extend(
                        [other for other in left if other != task],
                        [site[task] if route in crew else place for route, place in enumerate(at)],
                        [finish if route in crew else time for route, time in enumerate(free)],
                        steps + tuple((route, task, finish) for route in crew),
                        reward + earned,
                        journeys + sum(legs),
                    )

    extend(tasks.tolist(), day.routes["origin"].tolist(), day.routes["opens"].tolist(), (), 0.0, 0.0)
    if not best_steps:
        return known
    route, task, finish = map(np.array, zip(*best_steps, strict=True))
    return timed(day, Visits(route, task, finish, finish).in_order())
