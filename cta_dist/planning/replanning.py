"""What an earlier plan settles: the visits that stay, where each worker is, and a start for the rest."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import groupby
from operator import attrgetter

from cta_dist.answers.plan import Plan, Position, Visit
from cta_dist.answers.result_lists import UNKNOWN
from cta_dist.errors import InputError
from cta_dist.model.firm_columns import filled
from cta_dist.model.instance import Instance
from cta_dist.planning.options import PlanOptions
from cta_dist.planning.roster import Roster

_ROUNDING = 1e-9


@dataclass
class Carried:
    """Times are on the present instance's scale."""

    past: list[Visit] = field(default_factory=list)  # their workers have set out
    fixed: list[Visit] = field(default_factory=list)  # still to come, but of a task that stays as it is
    movable: list[Visit] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)
    breaks: dict[int, float] = field(default_factory=dict)  # by shift: when the earlier plan starts each
    earlier_travel: float = 0.0  # as in a `Plan`, as is the next
    earlier_cost: float = 0.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def carried_over(
    instance: Instance, earlier: Plan | None, options: PlanOptions, unable: Collection[tuple[str, str]]
) -> Carried:
    """A task has begun once a member has set out for it. The instance has a row a shift.

    Ids are matched; those that are gone count as cancelled or absent. `unable` has each worker and task whose
    visit can no longer be made.
    """
    worker_row = instance.workers.row_of()
    task_row = instance.tasks.row_of()
    _check_ids(options, earlier, set(worker_row), set(task_row))
    carried = Carried()
    if earlier is None:
        return carried
    now = instance.now - _ROUNDING
    lead = _lead(instance, earlier)
    present = set(worker_row) - set(options.absent)
    cancelled = set(options.cancel)
    pinned = set(options.pin)
    visits = [
        replace(v, depart=v.depart + lead, start=v.start + lead, finish=v.finish + lead)
        for v in earlier.visits
    ]
    sound: dict[str, list[Visit]] = {}
    for task, group in groupby(sorted(visits, key=attrgetter("task")), attrgetter("task")):
        members = list(group)
        crew = [visit for visit in members if visit.worker in present or visit.start < now]
        crew = [visit for visit in crew if (visit.worker, task) not in unable]
        is_gone = task not in task_row or (task in cancelled and members[0].finish > instance.now)
        least = 1 if is_gone or instance.tasks.min_crew is None else instance.tasks.min_crew[task_row[task]]
        is_under_way = len(crew) >= least and any(visit.start < now for visit in crew)
        is_sound = not is_gone and (len(crew) == len(members) or is_under_way)
        if task in pinned and not is_sound:
            raise InputError(
                f"--pin {task}: it is cancelled, or one of its crew is absent or cannot be there in time"
            )
        if is_sound:
            sound[task] = crew
    begun = {task for task, crew in sound.items() if any(visit.depart < now for visit in crew)}
    kept = _with_predecessors(instance, begun | pinned)
    for task, crew in sound.items():
        if task in kept:
            _keep(carried, crew, instance.tasks.workload[task_row[task]], now, present)
        else:
            carried.movable += crew
    roster = Roster(instance)
    carried.positions = _positions(instance, roster, earlier, lead, visits, carried.past, present)
    carried.breaks = {
        roster.shift_at(route.worker, route.depart + lead + _ROUNDING): route.break_start + lead
        for route in earlier.routes
        if route.break_start is not None
    }
    _add_what_is_over(carried, instance, roster, earlier, lead)
    carried.notes += _changes(visits, set(task_row), set(worker_row), carried)
    for kind, known in (("task", task_row), ("worker", worker_row)):
        if visits and known and known.keys().isdisjoint(getattr(visit, kind) for visit in visits):
            carried.warnings.append(
                f"none of the {kind}s of --initial is in the files; give today's plan, and keep the ids"
            )
    return carried


def _add_what_is_over(
    carried: Carried, instance: Instance, roster: Roster, earlier: Plan, lead: float
) -> None:
    """Count what the new plan's lists will not show: returns that were made, and shifts that are gone."""
    carried.earlier_travel = earlier.earlier_travel
    carried.earlier_cost = earlier.earlier_cost
    now = instance.now - lead - _ROUNDING  # on the earlier plan's scale
    rates = filled(instance.workers, "travel_cost")
    for trip in earlier.returns:
        shift = roster.shift_at(trip.worker, trip.depart + lead - _ROUNDING)
        if trip.depart < now and shift != UNKNOWN:
            carried.earlier_travel += trip.arrive - trip.depart
            carried.earlier_cost += float(rates[shift]) * (trip.arrive - trip.depart)
    visits_of: dict[str, list[Visit]] = {}
    for visit in earlier.visits:
        visits_of.setdefault(visit.worker, []).append(visit)
    for route in earlier.routes:
        if route.depart >= now or roster.shift_at(route.worker, route.depart + lead + _ROUNDING) != UNKNOWN:
            continue
        own = [visit for visit in visits_of.get(route.worker, []) if route.depart <= visit.depart < route.end]
        if own and own[-1].finish < now:
            carried.earlier_travel += route.travel - sum(visit.start - visit.depart for visit in own)
            carried.earlier_cost += route.cost
        elif route.cost:
            carried.warnings.append(
                f"the shift that {route.worker} has begun is not in the files, so the net lacks its costs; "
                f"keep its row, and give --absent {route.worker}"
            )


def _with_predecessors(instance: Instance, tasks: set[str]) -> set[str]:
    """These tasks, and all that they come `after`."""
    after = dict(zip(instance.tasks.id.tolist(), filled(instance.tasks, "after"), strict=True))
    found = set(tasks)
    while tasks := {earlier for task in tasks for earlier in after.get(task, ())} - found:
        found |= tasks
    return found


def _check_ids(options: PlanOptions, earlier: Plan | None, workers: set[str], tasks: set[str]) -> None:
    visits = earlier.visits if earlier else []
    planned = {visit.task for visit in visits}
    for flag, known, cause in (
        ("absent", workers | {visit.worker for visit in visits}, "there is no such worker"),
        ("cancel", tasks | planned, "there is no such task"),
        (
            "pin",
            planned,
            "only a task that the plan of --initial serves can be pinned; mark any other as required",
        ),
    ):
        for name in [name for name in getattr(options, flag) if name not in known][:1]:
            raise InputError(f"--{flag} {name}: {cause}")


def _lead(instance: Instance, earlier: Plan) -> float:
    """What to add to the earlier plan's times. With dates, each plan counts hours from its own `now`."""
    then = earlier.clock
    now = instance.clock
    if earlier.instance is None or (then is None and now is None):
        return 0.0
    if not (then and now and then.dated == now.dated and bool(then.start.tzinfo) == bool(now.start.tzinfo)):
        raise InputError(
            "--initial: that plan's times are written in another way; give --now and --zone as you did for it"
        )
    lead = (then.start - now.start) / timedelta(hours=1)
    return lead - 24 if lead > 0 and not now.dated and lead > 8 else lead  # past midnight


def _keep(carried: Carried, crew: list[Visit], workload: float, now: float, present: set[str]) -> None:
    """The starts stay, and the finish follows from the workload, which may have been corrected."""
    finish = (workload + sum(visit.start for visit in crew)) / len(crew)
    if abs(finish - crew[0].finish) > _ROUNDING * max(1.0, abs(finish)):
        crew = [replace(visit, finish=float(finish)) for visit in crew]
        carried.notes.append(f"the finish of {crew[0].task} has moved, as its work or its crew has changed")
    for visit in crew:
        (carried.past if visit.depart < now else carried.fixed).append(visit)
        if visit.worker not in present and visit.finish > now + 2 * _ROUNDING:
            carried.warnings.append(
                f"{visit.worker} is absent, but has started on {visit.task}, and is taken to finish it. "
                "If not, cancel that task and add the rest of its work as a new one"
            )


def _positions(
    instance: Instance,
    roster: Roster,
    earlier: Plan,
    lead: float,
    visits: list[Visit],
    past: list[Visit],
    present: set[str],
) -> list[Position]:
    """A worker on its way to a task that was dropped is free once it is there."""
    now = instance.now
    kept = {(visit.worker, visit.task) for visit in past}
    places = {task.task: (task.x, task.y) for task in earlier.served}
    places |= zip(
        instance.tasks.id, zip(instance.tasks.x.tolist(), instance.tasks.y.tolist(), strict=True), strict=True
    )
    made = (earlier.instance.now if earlier.instance else 0.0) + lead - _ROUNDING
    moves: list[tuple[float, str, Position | None]] = [
        (made, old.worker, replace(old, free_from=old.free_from + lead)) for old in earlier.positions
    ]
    moves += [
        (r.depart + lead, r.worker, Position(r.worker, None, r.arrive + lead, 0, 0)) for r in earlier.returns
    ]
    for visit in visits:
        if visit.task not in places and visit.depart < now - _ROUNDING:
            raise InputError(
                f"--initial: the place of task {visit.task} is neither in that plan nor in the files"
            )
        position = None
        if (visit.worker, visit.task) not in kept and visit.task in places:
            position = Position(
                visit.worker, visit.task, min(max(visit.start, now), visit.finish), *places[visit.task]
            )
        moves.append((visit.depart, visit.worker, position))
    last: dict[tuple[str, int], Position | None] = {}
    for when, worker, position in sorted(moves, key=lambda move: move[0]):
        if when < now - _ROUNDING / 2:
            shift = (
                roster.shift_of_position(position) if position else roster.shift_at(worker, when + _ROUNDING)
            )
            last[worker, shift] = position
    return [
        position
        for (worker, shift), position in last.items()
        if position and worker in present and shift != UNKNOWN
    ]


def _changes(visits: list[Visit], tasks: set[str], workers: set[str], carried: Carried) -> list[str]:
    kept, planned = ({visit.task for visit in own} for own in (carried.past + carried.fixed, visits))
    notes = [f"{len(kept):,} of the earlier plan's {len(planned):,} tasks have begun or are pinned, and stay"]
    if gone := planned - tasks:
        notes.append(f"{len(gone):,} of its tasks are not in the files, and count as cancelled")
    if gone := {visit.worker for visit in visits} - workers:
        notes.append(f"{len(gone):,} of its workers are not in the files, and count as absent")
    return notes
