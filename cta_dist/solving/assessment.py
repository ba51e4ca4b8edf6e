"""What the shards have to say about an answer, and the `Result` that the two make."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cta_dist.answers.answer import Answer
from cta_dist.answers.result import Result, Source
from cta_dist.answers.result_columns import REASONS, ResultColumns
from cta_dist.answers.warnings import warnings_about_answer, warnings_about_rules
from cta_dist.game.coalitions import NO_JOINER, NOBODY, Coalitions, coalitions_of, duration_if
from cta_dist.game.staffing import nearest_idle
from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import IDLE, Assignment, Floats, Ints
from cta_dist.model.board import Board
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import available_pairs
from cta_dist.model.reward import coalition_reward
from cta_dist.options.methods import METHODS
from cta_dist.pricing.market import excess_of, wages_of
from cta_dist.pricing.settling import trimmed
from cta_dist.protocol.shard import Shard
from cta_dist.protocol.shards import Shards
from cta_dist.runtime.calls import Watch

(
    _UNPUBLISHED,
    _EXPIRED,
    _NOBODY,
    _TOO_FEW,
    _TAKEN,
    _LEFT_OPEN,
    _NO_SKILLS,
    _OFF_SHIFT,
    _BELOW_MIN,
    _ABOVE_MAX,
) = range(len(REASONS))


class Assessment(NamedTuple):
    """What takes the pairs to know about an assignment."""

    reward: Floats  # by task, as are the next two
    duration: Floats
    reason: Ints
    is_equilibrium: bool
    pairs: int
    border_workers: int
    working: Ints  # by worker: its task, or IDLE unless that earns a reward
    is_minimal: bool
    excess: float | None  # under market pay


def assess(shards: Shards, watch: Watch, assignment: Assignment, prices: Floats | None) -> Assessment:
    """A coordinator's job. With `prices`, members are paid by the market."""
    working = assignment.task_of
    is_minimal = True
    if shards.settings.as_played:
        earns = np.append(coalitions_of(shards.terms, assignment.copy()).reward > 0, False)
        working = np.where(earns[working], working, np.int32(IDLE))
        needed = trimmed(shards.terms, assignment, shards.settings.tolerance).task_of
        is_minimal = np.array_equal(needed, working)
    count = len(shards.terms)
    replies = shards.ask_each(_assess, *assignment, working)
    reward = np.empty(count)
    duration = np.empty(count)
    reason = np.empty(count, np.int8)
    for shard, (*columns, _) in replies.items():
        rows = shards.regions[shard].own_task_rows
        reward[rows], duration[rows], reason[rows] = columns
    pairs = sum(region.pairs for region in shards.regions.values())
    border_workers = sum(outline.border_workers for outline in shards.outlines)
    is_stable = all(reply[-1] for reply in replies.values())
    excess = None if prices is None else excess_of(shards, wages_of(working, prices, reward), reward.sum())
    return Assessment(reward, duration, reason, is_stable, pairs, border_workers, working, is_minimal, excess)


def result_of(
    instance: Instance, fingerprint: str, answer: Answer, found: Assessment, options: dict[str, Any]
) -> Result:
    total = float(found.reward.sum())
    stop = answer.stats.stop
    tasks = instance.tasks
    # Rounding may put a tight bound a hair below the reward.
    price_bound = None if answer.price_bound is None else max(answer.price_bound, total)
    bounds = [max(bound, total) for bound in (price_bound, answer.solver_bound) if bound is not None]
    bound = min(bounds, default=None)
    method = METHODS.get(options["method"])
    claims_equilibrium = (not method or method.claims_equilibrium) and stop not in ("interrupted", "cycle")
    reason = np.select(
        [tasks.publish > instance.now, tasks.deadline <= instance.now], [_UNPUBLISHED, _EXPIRED], found.reason
    )
    is_overlooked = (reason == _LEFT_OPEN) & (found.reward == 0) & (tasks.max_reward > 0)
    answer.stats.traffic = answer.stats.traffic.model_copy(update={"border_workers": found.border_workers})
    (task_of, travel_time) = answer.assignment
    ids = instance.workers.id
    waiting = np.flatnonzero(task_of != found.working)
    result = Result.from_columns(
        ResultColumns(
            instance, found.working, travel_time, answer.prices, found.reward, found.duration, reason
        ),
        method=options["method"],
        total_reward=total,
        upper_bound=bound,
        gap=None if bound is None else (bound - total) / bound if bound else 0.0,
        optimal=bound is not None and bound - total <= instance.tolerance and not is_overlooked.any(),
        equilibrium=claims_equilibrium and found.is_equilibrium,
        minimal=found.is_minimal,
        excess=found.excess,
        waiting=dict(zip(ids[waiting].tolist(), tasks.id[task_of[waiting]].tolist(), strict=True)),
        interrupted=stop == "interrupted",
        warnings=[
            *instance.warnings,
            *warnings_about_rules(instance, "solve"),
            *_lost_in_rounding(instance),
            *warnings_about_answer(instance, found.working, reason),
        ],
        options=options,
        instance=Source(
            fingerprint=fingerprint,
            workers=len(instance.workers),
            tasks=len(tasks),
            pairs=found.pairs,
            now=instance.now,
            clock=instance.clock,
            read_options=dict(instance.read_options),
            notes=list(instance.notes),
        ),
        stats=answer.stats,
        price_bound=price_bound,
    )
    if answer.memories:
        result._memories = {ids[row]: memory for row, memory in sorted(answer.memories.items())}
    return result


def _lost_in_rounding(instance: Instance) -> Iterator[str]:
    tasks = instance.tasks
    for lost in np.flatnonzero((tasks.max_reward > 0) & (tasks.max_reward <= 100 * instance.tolerance))[:1]:
        yield (
            f"beside the reward of task {tasks.id[tasks.max_reward.argmax()]}, one as small as that of "
            f"{tasks.id[lost]} is lost in rounding. A thousand times the others' rewards forces a task"
        )


def _assess(
    shard: Shard, task_rows: Ints, travel_time: Floats, working: Ints
) -> tuple[Floats, Floats, Ints, bool]:
    board = shard.board
    tasks = shard.own_tasks
    tolerance = shard.settings.tolerance
    task_rows = shard.on_board(task_rows)
    coalitions = coalitions_of(
        board.terms, Assignment(shard.task_numbers(task_rows), shard.on_board(travel_time))
    )
    duration = np.empty(len(tasks))
    reason = np.empty(len(tasks), np.int8)
    _describe(board, coalitions, shard.on_board(working), tasks, tolerance, duration, reason)
    reason[reason == _NOBODY] = _why_nobody(
        shard.rows, np.searchsorted(shard.region.task_rows, shard.task_rows[tasks[reason == _NOBODY]])
    )
    is_stable = shard.payoffs.is_equilibrium(
        shard.settings.utility, coalitions, shard.own_workers, 2 * shard.settings.utility_tolerance
    )
    return coalitions.reward[tasks], duration, reason, is_stable


def _why_nobody(rows: Instance, tasks: Ints) -> Ints:
    """For tasks without a pair: whether some are in reach, and have the skills, but for the other rules."""
    reason = np.full(len(rows.tasks), _NOBODY)
    asked = np.bincount(tasks, minlength=len(rows.tasks)) > 0
    any_time = replace(rows, ignores_shifts=True, max_pairs=sys.maxsize)
    if len(tasks) and rows.tasks.skills is not None:
        anyone = replace(any_time, tasks=replace(rows.tasks, skills=None))
        reason[available_pairs(anyone, tasks=asked).task] = _NO_SKILLS
    if len(tasks) and rows.off_shift is not None:
        reason[available_pairs(any_time, tasks=asked).task] = _OFF_SHIFT
    return reason[tasks]


@kernel
def _describe(
    board: Board,
    coalitions: Coalitions,
    task_rows: Ints,
    tasks: Ints,
    tolerance: float,
    duration: Floats,
    reason: Ints,
) -> None:
    """Each task's duration, and why nobody does it. `task_rows` also knows of tasks beyond the board."""
    for number, task in enumerate(tasks):
        terms = board.terms[task]
        reason[number] = _LEFT_OPEN
        travel = board.candidate_travel[board.task_start[task] : board.task_start[task + 1]]
        duration[number] = duration_if(board.terms, coalitions, task, NOBODY, NO_JOINER)
        if coalitions.reward[task] == 0.0:
            duration[number] = np.inf
        if not len(travel):
            reason[number] = _NOBODY
        elif coalitions.reward[task] == 0.0 and terms["max_reward"] > tolerance:
            if len(travel) < terms["min_crew"]:
                reason[number] = _BELOW_MIN
            elif coalition_reward(terms, travel) == 0:
                reason[number] = _ABOVE_MAX if len(travel) > terms["max_crew"] else _TOO_FEW
            elif nearest_idle(board, task_rows, task, 0.0)[2] == 0:
                reason[number] = _TAKEN
