"""What tasks do at given worker prices: whom they ask for, and the most they could profit."""

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.instance import PROOF_STEPS
from cta_dist.model.scale import ordinary_reward
from cta_dist.pricing.branching import Scratch, search_demand
from cta_dist.pricing.demand import demand_by_size, least_crew_demand, quick_demand

_MOMENTUM = 0.8
_MOMENTUM_GAIN = 2.0


def worth_of(board: Board, tasks: Ints) -> Floats:
    """The scale of each worker's price: the mean, over those of `tasks` it reaches, of the reward per
    worker needed. A huge reward counts as an ordinary one: it is the rivals that set a price."""
    total = np.zeros(board.worker_count)
    count = np.zeros(board.worker_count)
    _sum_worth(board, tasks, ordinary_reward(board.terms["max_reward"]), total, count)
    return total / np.maximum(count, 1.0)


@kernel
def _sum_worth(board: Board, tasks: Ints, largest_reward: float, total: Floats, count: Floats) -> None:
    for task in tasks:
        terms = board.terms[task]
        share = min(terms["deadline"] / terms["workload"], 1 / terms["min_crew"])
        value = min(terms["max_reward"], largest_reward) * share
        for pair in range(board.task_start[task], board.task_start[task + 1]):
            total[board.candidate[pair]] += value
            count[board.candidate[pair]] += 1.0


@kernel
def sweep_prices(
    board: Board,
    average: Floats,
    prices: Floats,
    trend: Floats,
    worth: Floats,
    supply: Floats,
    turns: Ints,
    step: float,
    weight: float,
    scratch: Scratch,
) -> None:
    """Tasks ask for their best coalitions in turn. Each ask raises the price for the tasks that follow.

    Without that, all would ask for the same few among workers who are alike, and prices would not settle.
    `trend` is a running mean of each price's change, which carries it on where many must move together.
    """
    for worker in range(len(prices)):
        trend[worker] = _MOMENTUM * trend[worker] - (1 - _MOMENTUM) * prices[worker]
    for task in turns:
        travel = board.candidate_travel[quote(board, task, prices, scratch)]
        _, size = quick_demand(board.terms[task], travel, scratch, 0.0)
        for position in scratch.chosen[:size]:
            worker = board.candidate[board.task_start[task] + position]
            prices[worker] += step * worth[worker]
    for worker in range(len(prices)):
        price = max(0.0, prices[worker] - step * worth[worker] * supply[worker])
        trend[worker] += (1 - _MOMENTUM) * price
        average[worker] += weight * (price - average[worker])
        prices[worker] = max(0.0, price + _MOMENTUM_GAIN * trend[worker])


def profit_bounds(board: Board, prices: Floats, tasks: Ints, scratch: Scratch) -> Floats:
    """Each task's greatest profit: exact where a bounded search ends, and otherwise over-estimated."""
    profits = np.zeros(len(tasks))
    _bound_profits(board, prices, tasks, scratch, profits)
    return profits


@kernel
def _bound_profits(board: Board, prices: Floats, tasks: Ints, scratch: Scratch, profits: Floats) -> None:
    for number, task in enumerate(tasks):
        travel = board.candidate_travel[quote(board, task, prices, scratch)]
        terms = board.terms[task]
        if 1 < terms["min_crew"] == terms["max_crew"]:
            profits[number] = least_crew_demand(terms, travel, scratch, 0.0)[0]
            continue
        found, _, profits[number] = demand_by_size(terms, travel, scratch, 0.0, 0)
        if found < profits[number] or terms["min_crew"] > 1:
            found, _, exact = search_demand(terms, travel, scratch, 0.0, PROOF_STEPS)
            if exact:
                profits[number] = found


@inline_kernel
def quote(board: Board, task: int, prices: Floats, scratch: Scratch) -> slice:
    """Put the candidates' prices into `scratch.cost`, and return where their pairs lie."""
    first = board.task_start[task]
    end = board.task_start[task + 1]
    for pair in range(first, end):
        scratch.cost[pair - first] = prices[board.candidate[pair]]
    return slice(first, end)
