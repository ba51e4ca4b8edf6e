"""The `exact` method: HiGHS on each connected part, from the answer and the prices of `guided`."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from cta_dist.answers.answer import Answer
from cta_dist.game.coalitions import seated
from cta_dist.methods import guided
from cta_dist.milp.highs import Highs
from cta_dist.milp.programs import Program, compact_program, packing_program
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.problem import Problem
from cta_dist.model.reward import terms_of
from cta_dist.model.scale import ordinary_reward
from cta_dist.options.solve import Options
from cta_dist.pricing.branching import Scratch
from cta_dist.pricing.enumeration import CoalitionList
from cta_dist.pricing.parts import Part, connected_parts
from cta_dist.pricing.prices import profit_bounds
from cta_dist.pricing.settling import settled, trimmed
from cta_dist.progress import Progress
from cta_dist.runtime.background import GivenUp, awaited
from cta_dist.runtime.budget import Budget

_MOST_COALITIONS = 150_000  # past this, pairs take their place: a judgement, not a measurement
_FIRST_COALITIONS_PER_TASK = 20
_LARGEST_SCALED_REWARD = 1000.0  # HiGHS's tolerances are absolute
_PRECISION = {"mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-8}

Value = TypeVar("Value")

play = guided.play


def improve(problem: Problem, answer: Answer, options: Options, budget: Budget, progress: Progress) -> None:
    """Improve `answer` in place until it is within the gap of the optimum, or the budget ends."""
    board = problem.board
    tolerance = problem.instance.tolerance
    gap = options.gap or 0.0
    task_of = problem.from_rows(answer.assignment.task_of)
    rewards = seated(board, task_of).reward
    known_bound = answer.solver_bound or answer.price_bound or 0.0
    if budget.interrupted or answer.prices is None or rewards.sum() >= known_bound * (1 - gap) - tolerance:
        return
    prices = answer.prices[problem.worker_row]
    try:
        profits = _unless_interrupted(
            budget, profit_bounds, board, prices, board.tasks, Scratch.for_board(board)
        )
    except GivenUp:
        return
    whole = Part(board, prices, profits, task_of)
    ordinary = ordinary_reward(problem.instance.tasks.max_reward)
    parts = sorted(connected_parts(board), key=lambda part: len(part[1]))
    bound = 0.0
    workers_left = sum(len(workers) for _, workers in parts)
    with closing(Highs(lambda: budget.interrupted)) as highs:
        for number, (tasks, workers) in enumerate(parts):
            progress.update("exact parts", number, len(parts))
            part_bound = whole.profits[tasks].sum() + prices[workers].sum()
            # Small parts come first and seldom need their share, which leaves it to the large ones.
            seconds = budget.seconds_left * max(len(workers) / workers_left, 0.25)
            workers_left -= len(workers)
            if part_bound - rewards[tasks].sum() > tolerance and seconds > 0 and not budget.interrupted:
                part, set_aside = _without_sure_rewards(Part.of(whole, tasks, workers), ordinary)
                part, part_bound = _solved(part, highs, gap, budget, budget.elapsed + seconds, tolerance)
                part_bound += set_aside
                task_of[workers] = np.append(tasks, IDLE)[part.task_of]
            bound += part_bound
    progress.update("exact parts", 1, 1)
    task_of = _settled(problem, task_of, prices, budget)
    total = float(seated(board, task_of).reward.sum())
    bound = min(float(bound), known_bound)
    answer.assignment = problem.to_rows(task_of)
    answer.solver_bound = bound
    left = bound - total
    if left <= max(len(parts), 10) * tolerance:  # each part is solved to within the tolerance
        answer.solver_bound = total
        answer.stats.stop = "done"
    elif gap and left <= gap * bound:
        answer.stats.stop = "gap"
    else:
        answer.stats.stop = "time limit" if budget.seconds < np.inf else "done"


def _unless_interrupted(budget: Budget, function: Callable[..., Value], *arguments: Any) -> Value:
    """Call a function that can take long and cannot be stopped. Raises `GivenUp` after an interrupt."""
    return awaited(partial(function, *arguments), lambda: budget.interrupted)


def _settled(problem: Problem, task_of: Ints, prices: Floats, budget: Budget) -> Ints:
    """An equilibrium; or after an interrupt, the same rewards from minimal coalitions."""
    instance = problem.instance
    with suppress(GivenUp):
        return _unless_interrupted(budget, settled, problem.board, task_of.copy(), instance.tolerance, prices)
    minimal = trimmed(terms_of(instance.tasks, instance.now), problem.to_rows(task_of), instance.tolerance)
    return problem.from_rows(minimal.task_of)


def _without_sure_rewards(part: Part, ordinary: float) -> tuple[Part, float]:
    """A task whose profit exceeds the gap is in every better assignment. Taking most of a huge one off
    changes no choice, and keeps the ordinary rewards above HiGHS's tolerances. Also returns what was taken.
    """
    terms = part.board.terms.copy()
    sure = (part.profits - 2 * (part.price_bound - part.reward) - ordinary).clip(0)
    terms["max_reward"] -= sure
    return part._replace(board=part.board._replace(terms=terms), profits=part.profits - sure), float(
        sure.sum()
    )


def _solved(
    part: Part, highs: Highs, gap: float, budget: Budget, until: float, tolerance: float
) -> tuple[Part, float]:
    """Solve on ever wider margins; on pairs, once the coalitions are too many to list. Also the bound."""
    bound = part.price_bound
    margin = part.price_bound - part.reward + 2 * tolerance
    few = min(_FIRST_COALITIONS_PER_TASK * part.board.task_count + 1000, _MOST_COALITIONS)

    def within(margin: float, limit: int) -> CoalitionList | None:
        return _unless_interrupted(budget, part.within, margin, limit, tolerance)

    with suppress(GivenUp):
        while (listed := within(margin, few)) is None and margin > 1000 * tolerance:
            margin /= 4
        while bound * (1 - gap) - part.reward > tolerance and budget.elapsed < until:
            if listed := listed or within(margin, _MOST_COALITIONS):
                program = packing_program(part.board, listed, part.task_of)
            else:
                program = _unless_interrupted(budget, compact_program, part.board, part.task_of)
                margin = np.inf
            part, proven = _run(part, highs, program, gap, until - budget.elapsed)
            bound = min(bound, max(proven, part.price_bound - margin, part.reward))
            if budget.interrupted or margin > part.price_bound - part.reward:
                break
            margin = min(4 * margin, part.price_bound - part.reward + 2 * tolerance)
            listed = None
    return part, bound


def _run(part: Part, highs: Highs, program: Program, gap: float, seconds: float) -> tuple[Part, float]:
    """The part with the best assignment that HiGHS finds, and its bound on the program."""
    if not program.objective.any():
        return part, 0.0
    scale = _LARGEST_SCALED_REWARD / part.board.terms["max_reward"].max()
    bound = np.inf
    for x, proven in highs.reports(program, scale, max(seconds, 0.0), mip_rel_gap=gap, **_PRECISION):
        bound = min(bound, proven + _PRECISION["mip_abs_gap"] / scale)
        if x is not None and (found := part._replace(task_of=program.assignment(x))).reward > part.reward:
            part = found
    return part, bound
