"""`explain`: the options round one worker or one task, and what follows from them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches

from cta_dist.answers.result import Result
from cta_dist.errors import InputError
from cta_dist.model.arrays import IDLE
from cta_dist.model.instance import Instance, Tasks, Workers
from cta_dist.study.explain.crews import best_crew
from cta_dist.study.explain.explanation import Crew, Explanation, Move
from cta_dist.study.explain.standing import Standing
from cta_dist.study.fit import seating_of, unserved_reasons
from cta_dist.verification.rules import as_made, is_function

_MOST_IDS_SEARCHED = 20_000  # for a near miss
_STAKES = {
    "marginal": "Without it the task would lose",
    "selfish": "Its share by workload is",
    "equal": "Its equal share is",
    "shapley": "Its Shapley value is",
}


def explain(
    instance: Instance, result: Result, *, worker: str | None = None, task: str | None = None
) -> Explanation:
    """List the moves open to one worker, or into and out of one task, and whether anyone gains by them.

    Parameters
    ----------
    instance, result
        A result that does not fit the instance raises `InputError`.
    worker, task
        The id of one or the other.

    Returns
    -------
    Explanation
        Print it, or read its `options`. Utilities are the run's, but marginal in place of a function.

    Examples
    --------
    >>> from cta_dist import explain, generate, solve
    >>> town = generate(tasks=4, workers=7, side=4)
    >>> moves = explain(town, solve(town), worker="w0").options
    >>> any(move.utility > 1e-6 for move in moves)
    False
    """
    if (worker is None) == (task is None):
        raise InputError("name one worker or one task: --worker ID or --task ID")
    seating = seating_of(instance, result)
    instance = as_made(instance, result)
    utility = str(result.options.get("utility", "marginal"))
    if utility not in _STAKES and not is_function(utility):
        raise InputError(f"the result's utility {utility!r} is unknown")
    standing = Standing(
        instance, seating, utility if utility in _STAKES else "marginal", result.options.get("seed", 0)
    )
    explanation = _explained(standing, result, worker, task)
    if utility in _STAKES:
        return explanation
    caveat = f"The run used the function {utility}, which is not at hand: all here is by marginal utility."
    return replace(explanation, situation=f"{caveat}\n{explanation.situation}")


def _explained(standing: Standing, result: Result, worker: str | None, task: str | None) -> Explanation:
    instance = standing.instance
    if worker is not None:
        return _of_worker(standing, _row(instance.workers, "worker", str(worker)))
    row = _row(instance.tasks, "task", str(task))
    if standing.reward(row, standing.members(row)) > 0:
        return _of_served(standing, row)
    return _of_unserved(standing, row, unserved_reasons(instance, result, standing.task_of)[str(task)])


def _row(table: Workers | Tasks, kind: str, name: str) -> int:
    row = table.row_of().get(name)
    if row is None:
        near = get_close_matches(name, table.id[:_MOST_IDS_SEARCHED].tolist(), 1)
        raise InputError(
            f"the instance has no {kind} {name!r}" + (f"; did you mean {near[0]!r}?" if near else "")
        )
    return row


def _of_worker(standing: Standing, worker: int) -> Explanation:
    instance, task = standing.instance, int(standing.task_of[worker])
    name, options = instance.workers.id[worker], _ranked(standing.moves_of(worker))
    situation = f"Worker {name} is idle."
    if task != IDLE:
        crew, payoff = standing.members(task), standing.payoff(worker)
        stake = _STAKES[standing.utility]
        situation = (
            f"Worker {name} is on task {instance.tasks.id[task]}, in a crew of {len(crew)} that earns "
            f"{standing.reward(task, crew):.6g}. {stake} {payoff:.6g}."
        )
    if instance.off_shift is not None and instance.off_shift[worker]:
        verdict = f"It has no option: it is not on shift at {_moment(instance, instance.now)}."
    elif not options:
        skilled = "" if instance.tasks.skills is None else " for which it has the skills"
        verdict = (
            f"It has no option: no published task{skilled} is within its radius and reachable before its "
            "deadline."
        )
    elif task == IDLE and not any(move.gain for move in options):
        verdict = (
            "It stays idle: each task in reach would earn no more with it, or needs more than one newcomer."
        )
    else:
        verdict = _verdict(standing, options, "It stays")
    return Explanation(situation, options, verdict)


def _of_served(standing: Standing, task: int) -> Explanation:
    instance, crew = standing.instance, standing.members(task)
    finish = instance.now + standing.duration(task, crew)
    names = ", ".join(instance.workers.id[worker] for worker in sorted(crew, key=crew.__getitem__))
    situation = (
        f"Task {instance.tasks.id[task]} is served by {names}. It earns {standing.reward(task, crew):.6g} of "
        f"{instance.tasks.max_reward[task]:.6g}, and is finished at {_moment(instance, finish)} "
        f"(expected {_moment(instance, instance.tasks.expected[task])}). "
        "The options are each outsider's move in, and each member's best move out."
    )
    exits = (_ranked(standing.moves_of(member))[0] for member in crew)
    options = _ranked([*_entries(standing, task), *exits])
    return Explanation(situation, options, _verdict(standing, options, "Nobody joins or leaves"))


def _of_unserved(standing: Standing, task: int, reason: str) -> Explanation:
    instance, tasks, options = standing.instance, standing.instance.tasks, _ranked(_entries(standing, task))
    idle, crew = sum(move.origin is None for move in options), best_crew(standing, task)
    situation = (
        f"Task {tasks.id[task]} is unserved: {reason}. It offers up to {tasks.max_reward[task]:.6g} for a "
        f"workload of {tasks.workload[task]:.6g}, from {_moment(instance, tasks.publish[task])} until "
        f"{_moment(instance, tasks.deadline[task])}; now is {_moment(instance, instance.now)}. "
        f"Workers in reach: {len(options):,}, of whom {idle:,} idle."
    )
    if waiting := standing.members(task):
        situation += f" Waiting there, and not counted: {', '.join(instance.workers.id[list(waiting)])}."
    situation = " ".join([situation, *_constraints(standing, task)])
    lines = [_verdict(standing, options, "Nobody joins alone")] if options else []
    lines.append(_price_of(standing, crew) if crew else "No crew can earn a reward from it, at any cost.")
    return Explanation(situation, options, "\n".join(lines), reason, crew)


def _constraints(standing: Standing, task: int) -> Iterator[str]:
    """A sentence for each rule of crews, skills and shifts that bears on the task."""
    job, skills = standing.job(task), standing.instance.tasks.skills
    unskilled, off_shift = standing.kept_away(task)
    if job.min_crew > 1:
        yield f"Work starts only when {job.min_crew:g} have arrived (min_crew)."
    if math.isfinite(job.max_crew):
        yield f"At most {job.max_crew:g} can work on it (max_crew)."
    if skills is not None and skills[task]:
        yield f"It needs the skills {', '.join(sorted(skills[task]))}."
    if unskilled:
        yield f"Near enough, but without them all: {unskilled:,}."
    if off_shift:
        yield f"Able to go, but not on shift: {off_shift:,}."


def _entries(standing: Standing, task: int) -> list[Move]:
    candidates, crew = standing.candidates(task).items(), standing.members(task)
    return [standing.move(worker, task, travel) for worker, travel in candidates if worker not in crew]


def _ranked(moves: Iterable[Move]) -> tuple[Move, ...]:
    return tuple(sorted(moves, key=lambda move: (-move.utility, move.travel_time)))


def _verdict(standing: Standing, options: tuple[Move, ...], staying: str) -> str:
    best = options[0]
    measure = "the total reward" if standing.utility == "marginal" else "the mover's own payout"
    if not best.improves:
        return f"{staying}: no option raises {measure}; the best changes it by {best.utility:.6g}."
    target = "go idle" if best.task is None else f"move to task {best.task}"
    gain = f"raises {measure} by {best.utility:.6g}"
    return f"This is no equilibrium: worker {best.worker} would {target}, which {gain}."


def _price_of(standing: Standing, crew: Crew) -> str:
    net = crew.reward - crew.cost
    text = (
        f"The best crew found for it is {', '.join(crew.workers)}. It would earn {crew.reward:.6g} and cost "
        f"other tasks {crew.cost:.6g}: a change of {net:+.6g}, before those left behind find other work."
    )
    needs_several = net > standing.allowance and len(crew.workers) > 1
    return text + (" That takes several workers moving together." if needs_several else "")


def _moment(instance: Instance, time: float) -> str:
    if math.isinf(time):
        return "any time"
    digits = 12 if abs(time) > 1e5 else 6  # seconds since 1970 differ only in their last digits
    return instance.clock.text(float(time)) if instance.clock else f"{time:.{digits}g}"
