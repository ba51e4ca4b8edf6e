"""What serving an unserved task would cost. The search is greedy; the figures of its answer are exact."""

import math
from collections.abc import Iterator

from cta_dist.model.arrays import IDLE
from cta_dist.study.explain.explanation import Crew
from cta_dist.study.explain.standing import Standing, without


def best_crew(standing: Standing, task: int) -> Crew | None:
    """Of the crews that grow by the cheapest worker, or by the nearest, the one of most reward less cost."""
    crews = [crew for by_cost in (True, False) for crew in _growing(standing, task, by_cost)]
    if not crews:
        return None
    crew = max(crews, key=lambda crew: standing.reward(task, crew) - _cost(standing, crew))
    reward = standing.reward(task, crew)
    for worker in sorted(crew, key=crew.__getitem__, reverse=True):
        if standing.reward(task, without(crew, [worker])) >= reward:
            crew = without(crew, [worker])
    names = tuple(standing.instance.workers.id[worker] for worker in sorted(crew, key=crew.__getitem__))
    return Crew(names, reward, _cost(standing, crew))


def _growing(standing: Standing, task: int, by_cost: bool) -> Iterator[dict[int, float]]:
    """Each crew on the way that earns a reward."""
    waiting, job = standing.candidates(task), standing.job(task)
    price = {worker: _price(standing, worker, {}) if by_cost else 0.0 for worker in waiting}
    crew: dict[int, float] = {}
    while waiting:
        worker = min(waiting, key=lambda worker: (price[worker], waiting[worker]))
        crew = crew | {worker: waiting.pop(worker)}
        duration = standing.duration(task, crew)
        if job.reward(duration) > 0:
            yield crew
        if job.reward(duration) >= job.max_reward or len(crew) >= job.max_crew:
            return
        waiting = {other: travel for other, travel in waiting.items() if travel < duration}
        origin = int(standing.task_of[worker])
        if by_cost and origin != IDLE:
            price |= _prices_of_mates(standing, origin, waiting, crew)


def _prices_of_mates(
    standing: Standing, origin: int, waiting: dict[int, float], taken: dict[int, float]
) -> dict[int, float]:
    """A coalition misses its farthest member least, or else all alike; so only its two ends are priced."""
    members = standing.members(origin)
    mates = sorted(members.keys() & waiting.keys(), key=members.__getitem__)
    ends = {mate: _price(standing, mate, taken) for mate in mates[:1] + mates[-1:]}
    return dict.fromkeys(mates, math.inf) | ends


def _price(standing: Standing, worker: int, taken: dict[int, float]) -> float:
    origin = int(standing.task_of[worker])
    return standing.loss_without(origin, {*taken, worker}) - standing.loss_without(origin, taken)


def _cost(standing: Standing, crew: dict[int, float]) -> float:
    origins = {int(standing.task_of[worker]) for worker in crew}
    return math.fsum(standing.loss_without(origin, crew) for origin in origins)
