"""What a method finds, on the board's numbering, and its translation into a `Result`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cta_dist.game.best_response import is_equilibrium
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, duration_if, seated
from cta_dist.game.staffing import nearest_idle
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.compiled import allocating_kernel
from cta_dist.model.problem import Problem, inverse
from cta_dist.model.result import Result, Source, Stats
from cta_dist.model.result_columns import ResultColumns
from cta_dist.model.reward import coalition_reward


@dataclass
class Answer:
    task_of: Ints  # minimal coalitions
    stats: Stats = field(default_factory=Stats)
    prices: Floats | None = None
    price_bound: float | None = None
    solver_bound: float | None = None  # proven by other means than prices


def result_of(problem: Problem, answer: Answer, options: dict[str, Any]) -> Result:
    instance, board = problem.instance, problem.board
    coalitions, interrupted = seated(board, answer.task_of), answer.stats.stop == "interrupted"
    total = float(coalitions.reward.sum())
    # Rounding may put a tight bound a hair below the reward.
    price_bound = None if answer.price_bound is None else max(answer.price_bound, total)
    bounds = [max(bound, total) for bound in (price_bound, answer.solver_bound) if bound is not None]
    bound = min(bounds, default=None)
    claims_equilibrium = options["method"] != "greedy" and not interrupted and answer.stats.stop != "cycle"
    return Result.from_columns(
        _columns(problem, coalitions, answer.prices),
        method=options["method"],
        total_reward=total,
        upper_bound=bound,
        gap=None if bound is None else (bound - total) / bound if bound else 0.0,
        optimal=bound is not None and bound - total <= instance.tolerance,
        equilibrium=claims_equilibrium and is_equilibrium(board, coalitions, 2 * instance.tolerance),
        interrupted=interrupted,
        options=options,
        instance=_source(problem),
        stats=answer.stats,
        price_bound=price_bound,
    )


def _source(problem: Problem) -> Source:
    instance = problem.instance
    return Source(
        fingerprint=instance.fingerprint(),
        workers=len(instance.workers),
        tasks=len(instance.tasks),
        pairs=len(problem.board.candidate),
        now=instance.now,
        clock=instance.clock,
        read_options=dict(instance.read_options),
        notes=list(instance.notes),
    )


def _columns(problem: Problem, coalitions: Coalitions, prices: Floats | None) -> ResultColumns:
    on_board = inverse(problem.task_row)
    return ResultColumns(
        problem.instance,
        task_of=problem.to_rows(coalitions.task_of),
        travel_time=problem.by_row(coalitions.travel_time),
        prices=None if prices is None else problem.by_row(prices),
        reward=coalitions.reward[on_board],
        duration=_durations(problem.board, coalitions)[on_board],
        reason=_reasons(problem, coalitions),
    )


@allocating_kernel
def _durations(board: Board, coalitions: Coalitions) -> Floats:
    durations = np.empty(len(board.terms))
    for task in range(len(durations)):
        durations[task] = duration_if(board.terms, coalitions, task, NOBODY, NO_JOINER)
    return durations


def _reasons(problem: Problem, coalitions: Coalitions) -> Ints:
    tasks, now, board = problem.instance.tasks, problem.instance.now, problem.board
    on_board = inverse(problem.task_row)
    rows = np.flatnonzero(coalitions.first_member[on_board] == NOBODY)
    with_all, with_idle = _possible_rewards(board, coalitions.task_of, on_board[rows])
    candidates = np.diff(board.task_start)[on_board[rows]]
    worthless = tasks.max_reward[rows] <= problem.instance.tolerance
    holds = [tasks.publish[rows] > now, tasks.deadline[rows] <= now, candidates == 0]
    holds += [(with_all == 0) & ~worthless, (with_idle == 0) & ~worthless]
    reasons = np.zeros(len(tasks), np.int8)
    reasons[rows] = np.select(holds, list(range(len(holds))), len(holds))  # in the order of REASONS
    return reasons


@allocating_kernel
def _possible_rewards(board: Board, task_of: Ints, tasks: Ints) -> tuple[Floats, Floats]:
    """What each task could earn with all its candidates, and with the idle ones."""
    with_all, with_idle = np.empty(len(tasks)), np.empty(len(tasks))
    for number, task in enumerate(tasks):
        travel = board.candidate_travel[board.task_start[task] : board.task_start[task + 1]]
        with_all[number] = coalition_reward(board.terms[task], travel)
        with_idle[number] = nearest_idle(board, task_of, task, 0.0)[2]
    return with_all, with_idle
