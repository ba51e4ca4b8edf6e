"""The `exact` method: HiGHS on each connected part, from the answer and the prices of `guided`."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cta_dist.game.coalitions import seated
from cta_dist.game.demand import Bench
from cta_dist.game.enumeration import CoalitionList, minimal_coalitions
from cta_dist.game.prices import profit_bounds
from cta_dist.game.settling import settled
from cta_dist.methods import guided
from cta_dist.methods.answer import Answer
from cta_dist.methods.budget import Budget
from cta_dist.methods.options import Options
from cta_dist.milp.highs import Highs
from cta_dist.milp.programs import Program, compact_program, packing_program
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.board import Board, owners, restrict
from cta_dist.model.problem import Problem
from cta_dist.progress import Progress

_MOST_COALITIONS = 150_000  # past this, pairs take their place: a judgement, not a measurement
_FIRST_COALITIONS_PER_TASK = 20
_LARGEST_SCALED_REWARD = 1000.0  # HiGHS's tolerances are absolute
_PRECISION = {"mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-8}

play = guided.play


def improve(problem: Problem, answer: Answer, options: Options, budget: Budget, progress: Progress) -> None:
    if budget.interrupted:
        return
    with closing(Highs(lambda: budget.interrupted)) as highs:
        _close_the_gap(problem, answer, highs, options.gap or 0.0, budget, progress)


def _close_the_gap(
    problem: Problem, answer: Answer, highs: Highs, gap: float, budget: Budget, progress: Progress
) -> None:
    """Improve `answer` in place until it is within `gap` of the optimum, or the budget ends."""
    assert answer.prices is not None and answer.price_bound is not None
    board, tolerance = problem.board, problem.instance.tolerance
    task_of, prices = problem.from_rows(answer.assignment.task_of), answer.prices[problem.worker_row]
    rewards = seated(board, task_of).reward
    if rewards.sum() >= answer.price_bound * (1 - gap) - tolerance:
        return
    profits = profit_bounds(board, prices, board.tasks, Bench.for_board(board))
    parts = sorted(_connected_parts(board), key=lambda part: len(part[1]))
    bound, workers_left = 0.0, sum(len(workers) for _, workers in parts)
    for number, (tasks, workers) in enumerate(parts):
        progress.update("exact parts", number, len(parts))
        part_bound = profits[tasks].sum() + prices[workers].sum()
        # Small parts come first and seldom need their share, which leaves it to the large ones.
        seconds = budget.seconds_left * max(len(workers) / workers_left, 0.25)
        workers_left -= len(workers)
        if part_bound - rewards[tasks].sum() > tolerance and seconds > 0 and not budget.interrupted:
            start = np.where(task_of[workers] == IDLE, IDLE, np.searchsorted(tasks, task_of[workers]))
            part = _Part(restrict(board, tasks, workers, workers), prices[workers], profits[tasks], start)
            part.solve(highs, gap, budget, budget.elapsed + seconds, tolerance)
            task_of[workers], part_bound = np.append(tasks, IDLE)[part.task_of], part.bound
        bound += part_bound
    progress.update("exact parts", 1, 1)
    task_of = settled(board, task_of, tolerance)
    answer.assignment, answer.solver_bound = problem.to_rows(task_of), float(bound)
    total = float(seated(board, task_of).reward.sum())
    left = bound - total
    if left <= max(len(parts), 10) * tolerance:  # each part is solved to within the tolerance
        answer.solver_bound, answer.stats.stop = total, "done"
    elif gap and left <= gap * bound:
        answer.stats.stop = "gap"
    else:
        answer.stats.stop = "time limit" if budget.seconds < np.inf else "done"


class _Part:
    """An assignment falls short of the price bound by at least what any of its coalitions falls short of
    its task's profit. So the coalitions within a margin hold every assignment within that of the bound.
    """

    def __init__(self, board: Board, prices: Floats, profits: Floats, task_of: Ints) -> None:
        self._board, self._prices, self._profits, self.task_of = board, prices, profits, task_of
        self.bound = self._price_bound = float(profits.sum() + prices.sum())
        self._reward = float(seated(board, task_of).reward.sum())

    def solve(self, highs: Highs, gap: float, budget: Budget, until: float, tolerance: float) -> None:
        """Solve on ever wider margins; on pairs, once the coalitions are too many to list."""
        margin = self._price_bound - self._reward + 2 * tolerance
        few = min(_FIRST_COALITIONS_PER_TASK * self._board.task_count + 1000, _MOST_COALITIONS)
        listed = self._within(margin, few, tolerance)
        while listed is None and margin > 1000 * tolerance:
            margin /= 4
            listed = self._within(margin, few, tolerance)
        while self.bound * (1 - gap) - self._reward > tolerance and budget.elapsed < until:
            listed = listed or self._within(margin, _MOST_COALITIONS, tolerance)
            if listed is None:
                program, margin = compact_program(self._board, self.task_of), np.inf
            else:
                program = packing_program(self._board, listed, self.task_of)
            proven = self._run(highs, program, gap, until - budget.elapsed)
            self.bound = min(self.bound, max(proven, self._price_bound - margin, self._reward))
            if budget.interrupted or margin > self._price_bound - self._reward:
                break
            margin, listed = min(4 * margin, self._price_bound - self._reward + 2 * tolerance), None

    def _within(self, margin: float, limit: int, tolerance: float) -> CoalitionList | None:
        """The coalitions within the margin, and those that are no worse than the present ones."""
        busy = self.task_of != IDLE
        cost = np.bincount(self.task_of[busy], self._prices[busy], self._board.task_count)
        present = seated(self._board, self.task_of).reward - cost - tolerance
        floors = np.minimum(self._profits - margin, present)
        return minimal_coalitions(self._board, self._prices, floors, limit, tolerance)

    def _run(self, highs: Highs, program: Program, gap: float, seconds: float) -> float:
        """Keep the best assignment that HiGHS finds, and return its bound on the program."""
        if not program.objective.any():
            return 0.0
        scale, bound = _LARGEST_SCALED_REWARD / self._board.terms["max_reward"].max(), np.inf
        for x, proven in highs.reports(program, scale, max(seconds, 0.0), mip_rel_gap=gap, **_PRECISION):
            bound = min(bound, proven)
            if x is not None:
                found = seated(self._board, program.assignment(x))
                if found.reward.sum() > self._reward:
                    self.task_of, self._reward = found.task_of, float(found.reward.sum())
        return bound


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
