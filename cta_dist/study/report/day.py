"""What the page of a plan shows: each worker's timeline, and the routes on a map."""

import math
from typing import Any

import numpy as np

from cta_dist.answers.plan import Plan
from cta_dist.answers.result_lists import UNKNOWN, rows_of
from cta_dist.errors import InputError, VerificationError
from cta_dist.model.arrays import Floats
from cta_dist.model.instance import Instance
from cta_dist.study.report.headline import amount_text, share_text
from cta_dist.study.report.scene import IDLE_COLOUR, REGION_COLOURS, UNSERVED_COLOUR, flat_places
from cta_dist.verification import verify

_MOST_TICKS = 14
_ROUND_HOURS = (1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24)
_DESCRIBED_COLUMNS = 3


def day_data(instance: Instance, plan: Plan) -> dict[str, Any]:
    try:
        verify(instance, plan)
    except VerificationError as violation:
        raise InputError(f"the plan does not fit this instance: {violation}") from None
    homes, sites, centre = flat_places(instance)
    places = np.vstack([homes, sites])
    corner = places.min(axis=0) if len(places) else np.zeros(2)
    worker = rows_of([visit.worker for visit in plan.visits], instance.workers)
    known = np.flatnonzero(worker != UNKNOWN)
    times = np.reshape([(v.depart, v.start, v.finish) for v in plan.visits], (-1, 3))[known]
    order = np.lexsort((times[:, 1], worker[known]))
    task = rows_of([visit.task for visit in plan.visits], instance.tasks)[known]
    ways_home = np.full((len(homes), 2), np.nan)
    ways_home[rows_of([trip.worker for trip in plan.returns], instance.workers)] = np.reshape(
        [(trip.depart, trip.arrive) for trip in plan.returns], (-1, 2)
    )
    moments = np.append(times, ways_home)
    first, last = np.nanmin(moments, initial=instance.now), np.nanmax(moments, initial=instance.now)
    last = last if last > first else first + 1
    shifts = [
        np.full(len(homes), end) if column is None else column.clip(first, last)
        for column, end in ((instance.workers.shift_start, first), (instance.workers.shift_end, last))
    ]

    def share(times: Floats) -> Floats:
        return (times - first) / (last - first)

    options = plan.options
    return {
        "setting": " · ".join(
            [*(f"{name} {options[name]}" for name in ("shards", "restarts", "seed") if name in options)]
            + ["return home"] * bool(options.get("return_home"))
            + ["replanned"] * plan.replanned
            + ["interrupted"] * plan.interrupted
        ),
        "warnings": plan.warnings,
        "figures": _figures(instance, plan),
        "extent": (places - corner).max(axis=0, initial=0.0).tolist(),
        "centre": centre,
        "colours": {"routes": REGION_COLOURS, "unserved": UNSERVED_COLOUR, "idle": IDLE_COLOUR},
        "ticks": [(float(share(np.array(at))), text) for at, text in _ticks(instance, first, last)],
        "now": float(share(np.array(instance.now))),
        "workers": {
            "id": instance.workers.id.tolist(),
            "about": _descriptions(instance, "workers"),
            "place": homes - corner,
            "shift": share(np.column_stack(shifts)),
            "wayHome": share(ways_home),
        },
        "tasks": {"id": instance.tasks.id.tolist(), "place": sites - corner, **_about_tasks(instance, plan)},
        "visits": {"worker": worker[known][order], "task": task[order], "times": share(times[order])},
    }


def _figures(instance: Instance, plan: Plan) -> list[tuple[str, str, str]]:
    busy, served = len({visit.worker for visit in plan.visits}), len({visit.task for visit in plan.visits})
    travel, unit = sum(visit.start - visit.depart for visit in plan.visits), " h" * bool(instance.clock)
    work = sum(visit.finish - visit.start for visit in plan.visits)
    cards = [
        (
            "Total reward",
            amount_text(plan.total_reward),
            f"of {amount_text(instance.tasks.max_reward.sum())} on offer",
        ),
        ("Tasks served", f"{served:,}", share_text(served, len(instance.tasks))),
        ("Workers used", f"{busy:,}", share_text(busy, len(instance.workers))),
        ("Travel", amount_text(plan.total_travel or travel) + unit, f"for {amount_text(work)}{unit} of work"),
    ]
    search = (
        "Search",
        f"{plan.stats.solve_seconds:.3g} s",
        f"{plan.stats.steps:,} steps, {plan.stats.engine} engine",
    )
    return [*cards, search] if plan.stats.solve_seconds else cards


def _about_tasks(instance: Instance, plan: Plan) -> dict[str, Any]:
    tasks, reasons = instance.tasks, {task.task: task.reason for task in plan.unserved}
    served, about = {task.task: task for task in plan.served}, _descriptions(instance, "tasks")
    for row, (name, offer) in enumerate(zip(tasks.id, tasks.max_reward.tolist(), strict=True)):
        lines = [f"unserved: {reasons.get(name, 'no reason stated')}", f"offers {offer:,.6g}"]
        if task := served.get(name):
            lines = [
                f"{_time(instance, task.start)} to {_time(instance, task.finish)}",
                f"earns {task.reward:,.6g} of {offer:,.6g}",
            ]
        about[row] = "\n".join(filter(None, [about[row], *lines]))
    return {"about": about, "reason": [reasons.get(name) for name in tasks.id]}


def _descriptions(instance: Instance, kind: str) -> list[str]:
    """The first few of the input's own columns."""
    ids, own = getattr(instance, kind).id, instance.own_columns.get(kind)
    columns = list(own.cells.items())[:_DESCRIBED_COLUMNS] if own else []
    texts = {
        name: "\n".join(f"{header}: {cells[row]}" for header, cells in columns if cells[row])
        for row, name in enumerate(own.id if own else ())
    }
    return [texts.get(name, "") for name in ids]


def _ticks(instance: Instance, first: float, last: float) -> list[tuple[float, str]]:
    least, origin = (last - first) / _MOST_TICKS, 0.0
    power = 10.0 ** math.floor(math.log10(least))
    steps = [power * factor for factor in (1, 2, 5, 10)]
    if instance.clock:
        start = instance.clock.moment(0.0)
        steps, origin = (
            [*_ROUND_HOURS, 24 * math.ceil(least / 24)],
            -start.hour - start.minute / 60 - start.second / 3600,
        )
    step = next(step for step in steps if step >= least)
    moments = origin + step * np.arange(
        math.ceil((first - origin) / step), math.floor((last - origin) / step) + 1
    )
    return [(moment, _time(instance, moment)) for moment in moments.tolist()]


def _time(instance: Instance, moment: float) -> str:
    if not (clock := instance.clock):
        return f"{moment:.{12 if abs(moment) > 1e5 else 4}g}"
    then = clock.moment(moment)
    return (
        f"{then:%H:%M}" if then.date() == clock.moment(0.0).date() or not clock.dated else f"{then:%a %H:%M}"
    )
