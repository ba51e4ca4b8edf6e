"""What tasks do at given worker prices: whom they ask for, and the most they could profit."""

import numpy as np

from cta_dist.game.demand import Bench, quick_demand, search_demand
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.compiled import allocating_kernel, inline_kernel, kernel
from cta_dist.model.instance import PROOF_STEPS
from cta_dist.model.reward import coalition_reward

_BISECTIONS = 60


@allocating_kernel
def worth_of(board: Board, tasks: Ints) -> Floats:
    """The scale of each worker's price: the mean, over those of `tasks` it reaches, of the reward per
    worker needed."""
    worth, count = np.zeros(len(board.worker_start) - 1), np.zeros(len(board.worker_start) - 1)
    for task in tasks:
        terms = board.terms[task]
        value = terms["max_reward"] * min(terms["deadline"] / terms["workload"], 1.0)
        for pair in range(board.task_start[task], board.task_start[task + 1]):
            worth[board.candidate[pair]] += value
            count[board.candidate[pair]] += 1.0
    for worker in range(len(worth)):
        worth[worker] /= max(count[worker], 1.0)
    return worth


@kernel
def sweep_prices(
    board: Board,
    average: Floats,
    prices: Floats,
    worth: Floats,
    supply: Floats,
    turns: Ints,
    step: float,
    weight: float,
    bench: Bench,
) -> None:
    """Tasks ask for their best coalitions in turn. Each ask raises the price for the tasks that follow.

    Without that, all would ask for the same few among workers who are alike, and prices would not settle.
    """
    for task in turns:
        travel = board.candidate_travel[quote(board, task, prices, bench)]
        _, size = quick_demand(board.terms[task], travel, bench, 0.0)
        for position in bench.chosen[:size]:
            worker = board.candidate[board.task_start[task] + position]
            prices[worker] += step * worth[worker]
    for worker in range(len(prices)):
        prices[worker] = max(0.0, prices[worker] - step * worth[worker] * supply[worker])
        average[worker] += weight * (prices[worker] - average[worker])


@allocating_kernel
def profit_bounds(board: Board, prices: Floats, tasks: Ints, bench: Bench) -> Floats:
    """Each task's greatest profit: exact where a bounded search ends, and otherwise over-estimated."""
    profits = np.zeros(len(tasks))
    for number, task in enumerate(tasks):
        travel = board.candidate_travel[quote(board, task, prices, bench)]
        profits[number], _, exact = search_demand(board.terms[task], travel, bench, 0.0, PROOF_STEPS)
        if not exact:
            profits[number] = _relaxed_profit(board.terms[task], travel, bench.cost[: len(travel)])
    return profits


@inline_kernel
def quote(board: Board, task: int, prices: Floats, bench: Bench) -> slice:
    """Put the candidates' prices on the bench, and return where their pairs lie."""
    first, end = board.task_start[task], board.task_start[task + 1]
    for pair in range(first, end):
        bench.cost[pair - first] = prices[board.candidate[pair]]
    return slice(first, end)


@allocating_kernel
def _relaxed_profit(terms: np.void, travel: Floats, cost: Floats) -> float:
    best, order = 0.0, np.arange(len(travel))
    for size in range(1, len(travel) + 1):
        least_cost = _cheapest(travel, cost, 0.0, size, order)[0]
        if terms["max_reward"] - least_cost <= best:
            break
        if coalition_reward(terms, travel[:size]) - least_cost > best:
            best = max(best, _relaxed_size(terms, travel, cost, size, order, best))
    return best


@kernel
def _relaxed_size(
    terms: np.void, travel: Floats, cost: Floats, size: int, order: Ints, enough: float
) -> float:
    """A bound on the profit at one size: the least, over a price `rate` on travel, of

    max over total travel S of (reward(S) + rate * S) - the `size` least of (cost + rate * travel).
    """
    on_time, in_time = (
        size * terms["expected"] - terms["workload"],
        size * terms["deadline"] - terms["workload"],
    )
    last_reward = terms["max_reward"] - terms["penalty_rate"] * (terms["deadline"] - terms["expected"])
    unit, low, high, bound = terms["max_reward"] / (size * terms["deadline"]), 0.0, 1.0, np.inf
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rate = unit * middle / (1 - middle)
        spent, journeys = _cheapest(travel, cost, rate, size, order)
        prompt = terms["max_reward"] + rate * (on_time - journeys)
        late = last_reward + rate * (in_time - journeys)
        bound = min(bound, max(prompt, late) - spent)
        if bound <= enough or middle > 1 - 1e-6:  # past this, rounding in `rate * journeys` would count
            break
        if journeys > (on_time if prompt > late else in_time):
            low = middle
        else:
            high = middle
    return bound


@kernel
def _cheapest(travel: Floats, cost: Floats, rate: float, size: int, order: Ints) -> tuple[float, float]:
    """Total cost and travel of the `size` least in cost + rate * travel, by quickselect on `order`."""
    low, high = 0, len(order) - 1
    while low < high:
        pivot = cost[order[size - 1]] + rate * travel[order[size - 1]]
        left, right = low, high
        while left <= right:
            while cost[order[left]] + rate * travel[order[left]] < pivot:
                left += 1
            while cost[order[right]] + rate * travel[order[right]] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        low, high = left if right < size - 1 else low, right if left > size - 1 else high
    spent, journeys = 0.0, 0.0
    for position in order[:size]:
        spent, journeys = spent + cost[position], journeys + travel[position]
    return spent, journeys
