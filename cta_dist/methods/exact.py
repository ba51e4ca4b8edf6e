"""The `exact` method: HiGHS on each connected part, from the answer and the prices of `guided`."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cta_dist.game.coalitions import seated
from cta_dist.game.demand import Bench
from cta_dist.game.enumeration import minimal_coalitions
from cta_dist.game.prices import profit_bounds
from cta_dist.game.settling import settled
from cta_dist.methods.answer import Answer
from cta_dist.methods.budget import Budget
from cta_dist.methods.highs import run_highs
from cta_dist.methods.milp import compact_program, packing_program
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.board import Board, owners, restrict
from cta_dist.model.problem import Problem
from cta_dist.progress import Progress

_COALITIONS_PER_PAIR, _MOST_COALITIONS = 5, 1_000_000  # past either, the compact program is the better one
_LARGEST_SCALED_REWARD = 1000.0  # HiGHS's tolerances are absolute


def close_the_gap(problem: Problem, answer: Answer, gap: float, budget: Budget, progress: Progress) -> None:
    """Improve `answer` in place until it is within `gap` of the optimum, or the budget ends."""
    assert answer.prices is not None and answer.price_bound is not None
    board, tolerance, task_of = problem.board, problem.instance.tolerance, answer.task_of.copy()
    rewards = seated(board, task_of).reward
    if rewards.sum() >= answer.price_bound * (1 - gap) - tolerance:
        return
    profits = profit_bounds(board, answer.prices, Bench.for_board(board))
    parts = sorted(_connected_parts(board), key=lambda part: len(part[1]))
    bound, workers_left = 0.0, sum(len(workers) for _, workers in parts)
    for number, (tasks, workers) in enumerate(parts):
        progress.update("exact parts", number, len(parts))
        part_bound = profits[tasks].sum() + answer.prices[workers].sum()
        # Small parts come first and seldom need their share, which leaves it to the large ones.
        seconds = budget.seconds_left * max(len(workers) / workers_left, 0.25)
        workers_left -= len(workers)
        if part_bound - rewards[tasks].sum() > tolerance and seconds > 0 and not budget.interrupted:
            start = np.where(task_of[workers] == IDLE, IDLE, np.searchsorted(tasks, task_of[workers]))
            part = restrict(board, tasks, workers, workers)
            found, proven = _solve_part(
                part, start, answer.prices[workers], profits[tasks], gap, seconds, budget, tolerance
            )
            task_of[workers], part_bound = (
                np.where(found == IDLE, IDLE, tasks[found]),
                min(part_bound, proven),
            )
        bound += part_bound
    progress.update("exact parts", 1, 1)
    answer.task_of, answer.solver_bound = settled(board, task_of, tolerance), float(bound)
    total = float(seated(board, answer.task_of).reward.sum())
    left = bound - total
    if left <= max(len(parts), 10) * tolerance:  # each part is solved to within the tolerance
        answer.solver_bound, answer.stats.stop = total, "done"
    elif gap and left <= gap * bound:
        answer.stats.stop = "gap"
    else:
        answer.stats.stop = "time limit" if budget.seconds < np.inf else "done"


def _solve_part(
    board: Board,
    start: Ints,
    prices: Floats,
    profits: Floats,
    gap: float,
    seconds: float,
    budget: Budget,
    tolerance: float,
) -> tuple[Ints, float]:
    """The best assignment found, and a bound.

    An assignment falls short of the price bound by at least what each of its coalitions falls short of its
    task's profit. So only coalitions within the present gap can matter; if those are few, they are listed.
    """
    reward = float(seated(board, start).reward.sum())
    shortfall = profits.sum() + prices.sum() - reward + 2 * tolerance
    limit = min(_COALITIONS_PER_PAIR * len(board.candidate) + 1000, _MOST_COALITIONS)
    listed = minimal_coalitions(board, prices, profits - shortfall, limit, tolerance)
    program = compact_program(board, start) if listed is None else packing_program(board, listed, start)
    if not program.objective.any():
        return start, reward
    scale = _LARGEST_SCALED_REWARD / board.terms["max_reward"].max()
    x, bound = run_highs(program, scale, gap, seconds, lambda: budget.interrupted)
    found = program.assignment(x)
    return found if seated(board, found).reward.sum() > reward else start, max(bound, reward)


def _connected_parts(board: Board) -> Iterator[tuple[Ints, Ints]]:
    """The tasks and workers, sorted, of each part that has a pair."""
    size = board.task_count + board.worker_count
    links = owners(board.task_start), board.candidate + board.task_count
    _, labels = connected_components(
        coo_array((np.ones(len(links[0]), bool), links), (size, size)), directed=False
    )
    order = np.argsort(labels, kind="stable")
    for nodes in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if len(nodes) > 1:
            yield nodes[nodes < board.task_count], nodes[nodes >= board.task_count] - board.task_count
