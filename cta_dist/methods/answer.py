"""What a method finds, on the board's numbering, and its translation into a `Result`."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from cta_dist.game.best_response import is_equilibrium
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, duration_if, seated
from cta_dist.game.staffing import nearest_idle
from cta_dist.memory import without_collection
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.compiled import allocating_kernel
from cta_dist.model.problem import Problem, inverse
from cta_dist.model.result import Coalition, Member, Reason, Result, Source, Stats, Unserved
from cta_dist.model.reward import coalition_reward, payout_of

_REASONS: tuple[Reason, ...] = (
    "not yet published",
    "expired",
    "nobody in reach",
    "too few in reach",
    "workers taken",
    "left open",
)


@dataclass
class Answer:
    task_of: Ints  # minimal coalitions
    stats: Stats = field(default_factory=Stats)
    prices: Floats | None = None
    price_bound: float | None = None
    solver_bound: float | None = None  # proven by other means than prices


@without_collection()
def result_of(problem: Problem, answer: Answer, options: dict[str, Any]) -> Result:
    instance, board = problem.instance, problem.board
    coalitions, interrupted = seated(board, answer.task_of), answer.stats.stop == "interrupted"
    total = float(coalitions.reward.sum())
    # Rounding may put a tight bound a hair below the reward.
    price_bound = None if answer.price_bound is None else max(answer.price_bound, total)
    bounds = [max(bound, total) for bound in (price_bound, answer.solver_bound) if bound is not None]
    bound = min(bounds, default=None)
    claims_equilibrium = options["method"] != "greedy" and not interrupted and answer.stats.stop != "cycle"
    return Result.model_construct(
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
        assignments=_assignments(problem, coalitions),
        unserved=_unserved(problem, coalitions),
        idle_workers=instance.workers.id[problem.by_row(coalitions.task_of) == IDLE].tolist(),
        prices=None if answer.prices is None else _prices_by_id(problem, answer.prices),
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


def _prices_by_id(problem: Problem, prices: Floats) -> dict[str, float]:
    by_row = problem.by_row(prices)
    return dict(
        zip(problem.instance.workers.id[by_row > 0].tolist(), by_row[by_row > 0].tolist(), strict=True)
    )


def _assignments(problem: Problem, coalitions: Coalitions) -> list[Coalition]:
    instance, tasks = problem.instance, inverse(problem.task_row)
    served = tasks[coalitions.first_member[tasks] != NOBODY]
    starts, durations, workers, worked, payouts = _roster(problem.board, coalitions, served)
    columns = (
        instance.workers.id[problem.worker_row[workers]],
        coalitions.travel_time[workers],
        worked,
        payouts,
    )
    members = list(map(Member, *(column.tolist() for column in columns)))
    teams = [members[first:end] for first, end in pairwise(starts.tolist())]
    columns_by_task = (
        instance.tasks.id[problem.task_row[served]],
        coalitions.reward[served],
        instance.now + durations,
    )
    ids, rewards, finishes = (column.tolist() for column in columns_by_task)
    return list(map(Coalition, ids, rewards, finishes, teams))


@allocating_kernel
def _roster(board: Board, coalitions: Coalitions, served: Ints) -> tuple[Ints, Floats, Ints, Floats, Floats]:
    """Where each coalition's members start, its duration; and each member, its time worked and payout."""
    starts, durations = np.zeros(len(served) + 1, np.int64), np.empty(len(served))
    room = len(coalitions.task_of)
    workers, worked, payouts, count = np.empty(room, np.int32), np.empty(room), np.empty(room), 0
    for number, task in enumerate(served):
        durations[number] = duration_if(board.terms, coalitions, task, NOBODY, NO_JOINER)
        member = coalitions.first_member[task]
        while member != NOBODY:
            workers[count], worked[count] = member, durations[number] - coalitions.travel_time[member]
            payouts[count] = payout_of(coalitions.reward[task], worked[count], board.terms[task]["workload"])
            member, count = coalitions.next_member[member], count + 1
        starts[number + 1] = count
    return starts, durations, workers[:count], worked[:count], payouts[:count]


def _unserved(problem: Problem, coalitions: Coalitions) -> list[Unserved]:
    tasks, now, board = problem.instance.tasks, problem.instance.now, problem.board
    on_board = inverse(problem.task_row)
    rows = np.flatnonzero(coalitions.first_member[on_board] == NOBODY)
    with_all, with_idle = _possible_rewards(board, coalitions.task_of, on_board[rows])
    candidates = np.diff(board.task_start)[on_board[rows]]
    worthless = tasks.max_reward[rows] <= problem.instance.tolerance
    holds = [tasks.publish[rows] > now, tasks.deadline[rows] <= now, candidates == 0]
    holds += [(with_all == 0) & ~worthless, (with_idle == 0) & ~worthless]
    reasons = np.select(holds, list(range(len(holds))), len(holds)).tolist()
    return [Unserved(task, _REASONS[reason]) for task, reason in zip(tasks.id[rows], reasons, strict=True)]


@allocating_kernel
def _possible_rewards(board: Board, task_of: Ints, tasks: Ints) -> tuple[Floats, Floats]:
    """What each task could earn with all its candidates, and with the idle ones."""
    with_all, with_idle = np.empty(len(tasks)), np.empty(len(tasks))
    for number, task in enumerate(tasks):
        travel = board.candidate_travel[board.task_start[task] : board.task_start[task + 1]]
        with_all[number] = coalition_reward(board.terms[task], travel)
        with_idle[number] = nearest_idle(board, task_of, task, 0.0)[2]
    return with_all, with_idle
