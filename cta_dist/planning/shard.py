"""What a shard does with a token: it searches the leased region for a while, and reports its routes."""

import time
from typing import NamedTuple

import numpy as np

from cta_dist.model.arrays import Floats
from cta_dist.model.scale import compressed, ordinary_reward
from cta_dist.planning.cooling import RoundBudget
from cta_dist.planning.day import Day, Visits
from cta_dist.planning.linking import routes_of, visits_in
from cta_dist.planning.regions import Lease
from cta_dist.planning.road_times import NO_ROAD
from cta_dist.planning.search.annealing import Criterion, History, anneal, construct
from cta_dist.planning.search.routes import Routes
from cta_dist.planning.search.state import Search, scratch_for
from cta_dist.planning.surroundings import Surroundings, surroundings_of
from cta_dist.runtime.interrupts import StopRequest
from cta_dist.runtime.tokens import Commit, Token

# From the start of a cycle to its end: shares of a typical reward, and of the reward for a unit of time.
_TEMPERATURE, _TRAVEL_COST = (0.2, 0.005), (0.65, 0.3)
_WAITING_SHARE = 0.5  # of the cost of travel
_COST_BY_CYCLE = (1.0, 0.3, 1.0, 0.01)  # time is worth less where workers have some to spare
# While travel is shortened: the temperature against a typical journey, and how little travel then costs.
_TRAVEL_TEMPERATURE, _TIE = (0.3, 0.01), 1e-6
_STEPS_AT_ONCE = 50
_JUST_BEFORE = 0.999  # the very end of a cycle is the start of the next


class RegionSearch(NamedTuple):
    """What a token on a region's tasks and routes carries."""

    lease: Lease
    bonus: Floats
    stream: int
    budget: RoundBudget
    tolerance: float

    def as_it_is(self) -> "RegionRoutes":
        visits = self.lease.in_whole(self.lease.visits)
        return RegionRoutes(visits, visits, self.bonus, 0, 0.0, 1.0)


class RegionRoutes(NamedTuple):
    """What a commit carries. The visits name the tasks and routes of the whole day."""

    last: Visits
    best: Visits
    bonus: Floats
    steps: int
    seconds: float
    share_used: float  # of its budget; it ends early once all its rewards are earned
    travel_cost: float = 0.0  # as its search ended


class _Scale(NamedTuple):
    """Typical amounts of a region, so that no constant has a unit."""

    reward: float
    travel: float
    time_value: float  # the reward for a unit of a worker's time


class DayShard:
    """It keeps only what lies near the tasks of its last region: a day of one region has it each round."""

    def __init__(self, stop: StopRequest) -> None:
        self.stop = stop
        self._known: dict[bytes, Surroundings] = {}

    def surroundings(self, day: Day) -> Surroundings:
        rows = day.tasks.tobytes() + day.routes.tobytes()
        around = self._known.get(rows) or surroundings_of(day)
        self._known = {rows: around}
        return around


def search_region(shard: DayShard, token: Token[RegionSearch]) -> Commit[RegionRoutes]:
    started, leased = time.monotonic(), token.content
    lease, budget = leased.lease, leased.budget
    if shard.stop.is_overdue:
        return Commit(token.number, leased.as_it_is())
    day = _with_ordinary_rewards(lease.day)
    routes = routes_of(day, lease.visits)
    search, scale = _search_of(day, routes, shard.surroundings(day), leased)
    history = History.of(routes, leased.tolerance)
    unearned = (day.terms["max_reward"] - routes.stops["reward"][: len(day.tasks)]).sum() - leased.tolerance

    construct(routes, search, history, _criterion(scale, budget, 0.0))
    steps = 0
    while (used := budget.share_used(steps, time.monotonic() - started)) < 1 and not shard.stop.is_overdue:
        if history.totals[0]["best_reward"] >= unearned and not budget.shortens_travel:
            break
        batch = int(min(_STEPS_AT_ONCE, 1 + steps // 8, budget.steps - steps))
        anneal(routes, search, history, _criterion(scale, budget, used), batch)
        steps += batch

    last, best = (
        lease.in_whole(visits_in(routes.sites, *copy, len(day.tasks)))
        for copy in (history.accepted, history.best)
    )
    seconds = time.monotonic() - started
    used = min(used, 1.0)
    travel_cost = _criterion(scale, budget, used * _JUST_BEFORE).travel_cost
    return Commit(token.number, RegionRoutes(last, best, search.bonus, steps, seconds, used, travel_cost))


def _criterion(scale: _Scale, budget: RoundBudget, share_used: float) -> Criterion:
    cooled = budget.cooled[0] + share_used * (budget.cooled[1] - budget.cooled[0])
    cycle = int(cooled)

    def between(first: float, last: float) -> float:
        return float(first * (last / first) ** (cooled - cycle))

    if budget.shortens_travel:
        cost = _TIE * scale.time_value
        return Criterion(cost * scale.travel * between(*_TRAVEL_TEMPERATURE), cost, 0.0, 0.0)
    cost = scale.time_value * between(*_TRAVEL_COST) * _COST_BY_CYCLE[cycle % len(_COST_BY_CYCLE)]
    return Criterion(scale.reward * between(*_TEMPERATURE), cost, cost * _WAITING_SHARE, 1.0)


def _with_ordinary_rewards(day: Day) -> Day:
    terms, rewards = day.terms.copy(), day.terms["max_reward"]
    terms["max_reward"] = compressed(rewards, rewards)
    terms["penalty_rate"] *= terms["max_reward"] / rewards
    return day._replace(terms=terms)


def _search_of(day: Day, routes: Routes, around: Surroundings, leased: RegionSearch) -> tuple[Search, _Scale]:
    terms = day.terms
    window = np.maximum(day.tasks["cutoff"] - day.tasks["publish"], routes.sites["shortest"][: len(terms)])
    crew = np.maximum(terms["min_crew"], 2 * terms["workload"] / window).clip(max=day.tasks["largest_crew"])
    legs = around.legs[around.legs < NO_ROAD]
    travel = float(legs.mean() if legs.any() else terms["workload"].mean() / 10)
    reward = float(np.minimum(terms["max_reward"], ordinary_reward(terms["max_reward"])).mean())
    scale = _Scale(reward, travel, reward / float(np.mean(terms["workload"] + travel * crew)))
    duration, chance = float(np.mean(terms["workload"] / crew)) + travel, np.array([leased.stream, 0])
    near = around.allowed, around.near_tasks, around.near_routes
    return Search._make((*near, leased.bonus.copy(), travel, duration, chance, *scratch_for(routes))), scale
