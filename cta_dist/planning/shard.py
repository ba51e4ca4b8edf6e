"""What a shard does with a token: it searches the leased region for a while, and reports its routes."""

import time
from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Floats
from cta_dist.model.scale import compressed, ordinary_reward
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.effort import Effort
from cta_dist.planning.road_times import NO_ROAD
from cta_dist.planning.search.annealing import Criterion, History, anneal, construct
from cta_dist.planning.search.routes import Routes
from cta_dist.planning.search.state import Search, scratch_for
from cta_dist.planning.surroundings import surroundings_of
from cta_dist.planning.timetable import routes_of, visits_in

# From the start of a cycle to its end: shares of a typical reward, and of the reward for a unit of time.
_TEMPERATURE, _TRAVEL_COST = (0.2, 0.005), (0.65, 0.3)
_WAITING_SHARE = 0.5  # of the cost of travel
_COST_BY_CYCLE = (1.0, 0.3, 1.0, 0.01)  # time is worth less where workers have some to spare
# While travel is shortened: the temperature against a typical journey, and how little travel then costs.
_TRAVEL_TEMPERATURE, _TIE = (0.3, 0.01), 1e-6
_STEPS_AT_ONCE = 50


class Token(NamedTuple):
    day: Day
    visits: Visits
    bonus: Floats
    stream: int
    effort: Effort
    tolerance: float


class Commit(NamedTuple):
    last: Visits
    best: Visits
    bonus: Floats
    steps: int
    seconds: float
    done: float  # the share of its effort that it used; it ends early once all its rewards are earned


class _Scale(NamedTuple):
    """Typical amounts of a region, so that no constant has a unit."""

    reward: float
    travel: float
    time_value: float  # the reward for a unit of a worker's time


def search_region(_: None, token: Token) -> Commit:
    started, day, effort = time.monotonic(), _with_ordinary_rewards(token.day), token.effort
    routes = routes_of(day, token.visits)
    search, scale = _search_of(day, routes, token)
    history, steps = History.of(routes, token.tolerance), 0
    missing = (day.terms["max_reward"] - routes.stops["reward"][: len(day.tasks)]).sum() - token.tolerance
    construct(routes, search, history, _criterion(scale, effort, 0.0))
    while (done := effort.done_after(steps, time.monotonic() - started)) < 1:
        if history.totals[0]["best_reward"] >= missing and not effort.shortens_travel:
            break
        batch = int(min(_STEPS_AT_ONCE, 1 + steps // 8, effort.steps - steps))
        anneal(routes, search, history, _criterion(scale, effort, done), batch)
        steps += batch
    last, best = (visits_in(routes.sites, *copy, len(day.tasks)) for copy in (history.accepted, history.best))
    return Commit(last, best, search.bonus, steps, time.monotonic() - started, min(done, 1.0))


def _criterion(scale: _Scale, effort: Effort, done: float) -> Criterion:
    cooled = effort.cooling[0] + done * (effort.cooling[1] - effort.cooling[0])
    cycle = int(cooled)

    def between(first: float, last: float) -> float:
        return float(first * (last / first) ** (cooled - cycle))

    if effort.shortens_travel:
        cost = _TIE * scale.time_value
        return Criterion(cost * scale.travel * between(*_TRAVEL_TEMPERATURE), cost, 0.0, 0.0)
    cost = scale.time_value * between(*_TRAVEL_COST) * _COST_BY_CYCLE[cycle % len(_COST_BY_CYCLE)]
    return Criterion(scale.reward * between(*_TEMPERATURE), cost, cost * _WAITING_SHARE, 1.0)


def _with_ordinary_rewards(day: Day) -> Day:
    terms, rewards = day.terms.copy(), day.terms["max_reward"]
    terms["max_reward"] = compressed(rewards, rewards)
    terms["penalty_rate"] *= terms["max_reward"] / rewards
    return day._replace(terms=terms)


def _search_of(day: Day, routes: Routes, token: Token) -> tuple[Search, _Scale]:
    terms, around = day.terms, surroundings_of(day)
    window = np.maximum(day.tasks["cutoff"] - day.tasks["publish"], routes.sites["shortest"][: len(terms)])
    crew = np.maximum(terms["min_crew"], 2 * terms["workload"] / window).clip(max=day.tasks["largest_crew"])
    legs = around.legs[around.legs < NO_ROAD]
    travel = float(legs.mean() if legs.any() else terms["workload"].mean() / 10)
    reward = float(np.minimum(terms["max_reward"], ordinary_reward(terms["max_reward"])).mean())
    scale = _Scale(reward, travel, reward / float(np.mean(terms["workload"] + travel * crew)))
    duration, chance = float(np.mean(terms["workload"] / crew)) + travel, np.array([token.stream, 0])
    near = around.allowed, around.near_tasks, around.near_routes
    return Search._make((*near, token.bonus.copy(), travel, duration, chance, *scratch_for(routes))), scale
