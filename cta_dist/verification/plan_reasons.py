"""Why each task that a plan leaves out is unserved."""

import numpy as np

from cta_dist.answers.plan import Plan
from cta_dist.answers.result_lists import rows_of, texts
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.verification.journeys import Journeys, Places
from cta_dist.verification.rules import durations_of, job_table, rewards_at

_NEAREST, _PAIRS_AT_ONCE = 32, 500_000
_ROUNDING = 1e-9  # of a finish; within it, either of two reasons may be given


def check_reasons(
    instance: Instance, plan: Plan, journeys: Journeys, origins: Places, unserved: Ints
) -> None:
    tasks, workers = instance.tasks, instance.workers
    rows, stated = (
        rows_of([entry.task for entry in plan.unserved], tasks),
        texts([e.reason for e in plan.unserved]),
    )
    if not np.array_equal(np.sort(rows), unserved):
        raise VerificationError("the list of unserved tasks is not that of the tasks without a visit")
    true = np.select(
        [
            np.isin(tasks.id[rows], plan.options.get("cancel", [])),
            tasks.deadline[rows] <= instance.now,
            tasks.max_reward[rows] <= 0,
        ],
        ["cancelled", "expired", "no reward"],
        "",
    ).astype(object)
    present = np.flatnonzero(~np.isin(workers.id, plan.options.get("absent", [])))
    asked, returns_home = np.flatnonzero(true == ""), bool(plan.options.get("return_home"))

    def judge(entries: Ints, worker: Ints) -> Flags:
        holds = _reasons(instance, journeys, origins, rows[entries], worker, returns_home)
        is_right = np.any([(stated[entries] == reason) & flags for reason, flags in holds.items()], axis=0)
        true[entries] = np.where(is_right, stated[entries], np.select(list(holds.values()), list(holds), ""))
        return holds["workers taken"] & is_right

    if len(asked) * len(present) > _PAIRS_AT_ONCE and len(present) > _NEAREST:  # what a few can do, all can
        from scipy.spatial import cKDTree

        tree = cKDTree(np.column_stack([workers.x[present], workers.y[present]]))
        near = tree.query(np.column_stack([tasks.x[rows[asked]], tasks.y[rows[asked]]]), _NEAREST)[1]
        asked = asked[~judge(asked, present[near])]
    for entries in np.array_split(asked, len(asked) * len(present) // _PAIRS_AT_ONCE + 1):
        judge(entries, np.broadcast_to(present, (len(entries), len(present))))
    for at in np.flatnonzero(stated != true)[:1]:
        raise VerificationError(
            f"the reason of task {tasks.id[rows[at]]} is stated as {stated[at]!r} but is {true[at]!r}"
        )


def _reasons(
    instance: Instance, journeys: Journeys, origins: Places, tasks: Ints, worker: Ints, returns_home: bool
) -> dict[str, Flags]:
    """Which hold for each task, if the workers in its row of `worker` had nothing else to do."""
    task, now, jobs = tasks[:, None], instance.now, job_table(instance)[tasks]
    origin, site = origins.take(worker), journeys.of_tasks(task, np.zeros(task.shape))
    travel = journeys.times(worker, origin, site)
    arrival = origin.time - now + travel
    start = np.maximum(arrival, instance.tasks.publish[task] - now)
    end = journeys.shift_end[worker] - now
    if returns_home:
        back = journeys.times(worker, site, journeys.homes().take(worker))
        end = np.where(np.isinf(back), -np.inf, end - np.where(np.isinf(back), 0.0, back))
    in_reach = journeys.is_near(worker, task) & (travel < jobs[:, 2:3])
    skilled = in_reach & journeys.is_skilled(worker, task)
    on_shift = skilled & (arrival < jobs[:, 2:3]) & (start < end * (1 - _ROUNDING))
    reached, able, free = in_reach.any(axis=1), skilled.any(axis=1), on_shift.sum(axis=1)
    may, must = (
        _can_earn(jobs, np.where(on_shift, start, np.inf), end, 1 + side * _ROUNDING) for side in (-1, 1)
    )
    return {
        "workers taken": may,
        "nobody in reach": ~reached,
        "nobody with the skills": reached & ~able,
        "nobody on shift": able & (free == 0),
        "too few for min_crew": (free > 0) & (free < jobs[:, 5]),
        "too little time": (free >= jobs[:, 5]) & ~must,
    }


def _can_earn(jobs: Floats, start: Floats, end: Floats, scale: float) -> Flags:
    """Drop those who must leave before the finish, for as long as there are any."""
    while True:
        finish = durations_of(jobs, np.sort(start, axis=1)) * scale
        leavers = np.isfinite(start) & (end < finish[:, None]) & np.isfinite(finish[:, None])
        if not leavers.any():
            return rewards_at(jobs, finish) > 0
        start = np.where(leavers, np.inf, start)
