"""Why each task that a plan leaves out is unserved."""

from itertools import chain

import numpy as np

from cta_dist.answers.plan import Plan
from cta_dist.answers.result_lists import is_among, rows_of, texts
from cta_dist.errors import VerificationError
from cta_dist.model.arrays import Flags, Floats, Ints, Texts
from cta_dist.model.firm_columns import filled
from cta_dist.model.instance import Instance
from cta_dist.model.sifting import RANKED_REASONS, SERVABLE, Outlook, ranks_of
from cta_dist.verification.journeys import Journeys, Places
from cta_dist.verification.plan_crews import Served
from cta_dist.verification.plan_routes import Routes
from cta_dist.verification.plan_rule_reasons import RuleReasons, Trips
from cta_dist.verification.plan_visits import ids_in
from cta_dist.verification.rules import durations_of, job_table, rewards_at

_TAKEN = RANKED_REASONS[SERVABLE]
_NEIGHBOURS = 32
_ROUNDING = 1e-9  # of a finish; within it, either of two reasons may be given
_HOPE = 1e-6  # the share by which a bound errs on the hopeful side, which is far above any rounding
_LEAST_SPREAD = 1e-9  # of places that differ at all: on the globe, a distance is no more exact


def check_reasons(
    instance: Instance, plan: Plan, journeys: Journeys, routes: Routes, served: dict[int, Served]
) -> None:
    """The instance has a row a shift."""
    tasks = instance.tasks
    rows = rows_of([entry.task for entry in plan.unserved], tasks)
    stated = texts([entry.reason for entry in plan.unserved])
    if not np.array_equal(np.sort(rows), np.delete(np.arange(len(tasks)), list(served))):
        raise VerificationError("the list of unserved tasks is not that of the tasks without a visit")
    is_said_servable = np.zeros(len(tasks), bool)
    is_said_servable[rows] = stated == _TAKEN
    judge = _Judge(instance, journeys, routes, is_said_servable)
    present = np.flatnonzero(~is_among(instance.workers.id, ids_in(plan, "absent")))
    true = _plain_reasons(instance, plan, judge, rows, present)

    rules = RuleReasons(instance, served, routes.visit_counts)
    for at, task in enumerate(rows.tolist()):
        if stated[at] in rules.tests and true[at] != "cancelled":
            if rules.may_hold(stated[at], task, judge.trips(task, present)):
                true[at] = stated[at]
        elif true[at] == _TAKEN and rules.is_bound(task):
            true[at] = rules.certain(task, judge.trips(task, present)) or _TAKEN
    for at in np.flatnonzero(stated != true)[:1]:
        raise VerificationError(
            f"the reason of task {tasks.id[rows[at]]} is stated as {stated[at]!r} but is {true[at]!r}"
        )


def _plain_reasons(instance: Instance, plan: Plan, judge: "_Judge", rows: Ints, present: Ints) -> Texts:
    """Those that need none of a firm's rules."""
    tasks = instance.tasks
    conditions = {
        "cancelled": is_among(tasks.id[rows], ids_in(plan, "cancel")),
        "expired": tasks.deadline[rows] <= instance.now,
        "no reward": (tasks.max_reward[rows] <= 0) & ~judge.is_wanted[rows],
    }
    reasons = np.select(list(conditions.values()), list(conditions), "").astype(object)
    homes = np.column_stack([instance.workers.x[present], instance.workers.y[present]])
    is_asked = reasons == ""
    ranks = ranks_of(judge, rows[is_asked], present, homes, _NEIGHBOURS)
    reasons[is_asked] = np.array(RANKED_REASONS, object)[ranks]
    return reasons


class _Judge:
    """The verifier's rules, for `model.sifting`. A rank is the number of hurdles that a task clears.

    A task `is_wanted` whatever it earns if it is required, or if another comes after it.
    """

    def __init__(
        self, instance: Instance, journeys: Journeys, routes: Routes, is_said_servable: Flags
    ) -> None:
        tasks = instance.tasks
        self._instance = instance
        self._journeys = journeys
        self._origins = routes.origins._replace(time=routes.origins.time - instance.now)
        self._homes = journeys.homes()
        self._ends = journeys.ends()
        self._has_end = routes.has_end
        self.is_wanted = filled(tasks, "required") | is_among(tasks.id, chain(*filled(tasks, "after")))
        self._jobs = job_table(instance)
        self._jobs[self.is_wanted, 3:5] = 1.0, 0.0  # a reward, and no penalty
        self._benefit_of_doubt = np.where(is_said_servable, 1 - _ROUNDING, 1 + _ROUNDING)
        no_skills = np.zeros((len(instance.workers), 1), "u1"), np.zeros((len(tasks), 1), "u1")
        self._lacked, self._needed = journeys.skills or no_skills
        self.places = np.column_stack([tasks.x, tasks.y])
        self.needs = np.unique(self._needed, axis=0, return_inverse=True)[1].ravel()
        self.publish = tasks.publish - instance.now
        self.has_roads = instance.travel_times is not None

    def ranks(self, tasks: Ints, workers: Ints) -> Ints:
        jobs = self._jobs[tasks]
        trips, in_reach, skilled, on_shift = self._lone_trips(tasks[:, None], workers)
        free = on_shift.sum(axis=1)
        start = np.where(on_shift, trips.start, np.inf)
        earns = _can_earn(jobs, start, trips.end, self._benefit_of_doubt[tasks])
        return _cleared(in_reach.any(axis=1), skilled.any(axis=1), free > 0, free >= jobs[:, 5], earns)

    def trips(self, task: int, shifts: Ints) -> Trips:
        trips, *_, on_shift = self._lone_trips(np.array([task]), shifts)
        return Trips._make(column[on_shift] for column in trips)

    def _lone_trips(self, task: Ints, workers: Ints) -> tuple[Trips, Flags, Flags, Flags]:
        """Also whether each worker is in reach, has the skills too, and is on shift too."""
        journeys = self._journeys
        deadline = self._jobs[task, 2]
        origin = self._origins.take(workers)
        site = journeys.of_tasks(task, np.zeros(task.shape))
        travel = journeys.times(workers, origin, site)
        arrival = origin.time + travel
        start = np.maximum(arrival, self.publish[task])
        back = np.zeros(workers.shape)
        end = journeys.shift_end[workers] - self._instance.now
        if self._has_end.any():
            back = np.where(
                self._has_end[workers], journeys.times(workers, site, self._ends.take(workers)), 0.0
            )
            end = np.where(np.isinf(back), -np.inf, end - np.where(np.isinf(back), 0.0, back))
        in_reach = journeys.is_near(workers, task) & (travel < deadline)
        skilled = in_reach & journeys.is_skilled(workers, task)
        on_shift = skilled & (arrival < deadline) & (start < end * (1 - _ROUNDING))
        return Trips(workers, travel, back, start, end), in_reach, skilled, on_shift

    def outlook(self, tasks: Ints, workers: Ints) -> Outlook:
        workload, _, deadline, _, _, least, most = self._jobs[tasks].T
        publish, needed, lacked = self.publish[tasks], self._needed[tasks], self._lacked[workers]
        speed, radius = self._instance.workers.speed[workers], self._instance.workers.radius[workers]
        origin = self._origins.take(workers)
        spread, from_home = self._least_distances(tasks, self._homes.take(workers))
        travel = self._least_distances(tasks, origin)[1] / speed
        arrival = origin.time + travel
        back = self._has_end[workers] * self._least_distances(tasks, self._ends.take(workers))[1] / speed
        end = self._journeys.shift_end[workers] - self._instance.now - back
        last_start = end * (1 - _ROUNDING)

        in_reach = (from_home <= radius) & (travel < deadline.max())
        skilled = in_reach & ~(lacked & np.bitwise_and.reduce(needed)).any(axis=1)
        on_shift = skilled & (arrival < deadline.max()) & (np.maximum(arrival, publish.min()) < last_start)

        is_reached = travel.min(initial=np.inf, where=in_reach) < deadline
        has_skills = ~(needed & np.bitwise_and.reduce(lacked[in_reach])).any(axis=1)
        has_skills &= travel.min(initial=np.inf, where=skilled) < deadline
        come = np.sort(arrival[on_shift]).searchsorted(deadline)
        gone = np.sort(last_start[on_shift]).searchsorted(np.minimum(publish, deadline), "right")
        free = come - gone

        # No crew does better than the largest, if all of it starts with the first and stays with the last.
        start = np.maximum(arrival.min(initial=np.inf, where=on_shift), publish)
        duration = workload / np.minimum(free, most).clip(1)
        finish = (start + duration) * (1 - _HOPE)
        earns = (rewards_at(self._jobs[tasks], finish) > 0) & (finish <= end.max(initial=0, where=on_shift))
        earns &= duration <= (end * (1 + _HOPE) - arrival).max(initial=0, where=on_shift)

        time_left = np.minimum(deadline, end.max(initial=0, where=on_shift)) - start
        for_work = np.divide(workload, time_left, out=np.ones(len(tasks)), where=earns & (time_left > 0))
        return Outlook(
            task_rank=_cleared(is_reached, has_skills, free > 0, free >= least, earns),
            crew=np.where(free >= least, np.maximum(least, for_work), 1),
            worker_rank=np.where(on_shift, SERVABLE, _cleared(in_reach, skilled)),
            arrival=arrival,
            end=end,
            is_compact=bool(spread <= np.median(np.minimum(radius, speed * deadline.max()))),
        )

    def _least_distances(self, tasks: Ints, places: Places) -> tuple[float, Floats]:
        """The radius of a circle round the tasks, and how far outside it each place lies."""
        x, y = self.places[tasks].T
        middle_x, middle_y = np.median(x, keepdims=True), np.median(y, keepdims=True)
        spread = float(self._journeys.distance(x, y, middle_x, middle_y).max())
        spread += _HOPE * spread + _LEAST_SPREAD * (spread > 0)
        to_middle = self._journeys.distance(places.x, places.y, middle_x, middle_y)
        return spread, (to_middle * (1 - _HOPE * (spread > 0)) - spread).clip(0)


def _cleared(*hurdles: Flags | np.bool_) -> Ints:
    """How many hold before the first that does not."""
    return np.asarray(np.logical_and.accumulate(np.array(hurdles)).sum(axis=0))


def _can_earn(jobs: Floats, start: Floats, end: Floats, scale: Floats) -> Flags:
    """Drop those who must leave before the finish, for as long as there are any."""
    while True:
        finish = durations_of(jobs, np.sort(start, axis=1)) * scale
        leavers = np.isfinite(start) & (end < finish[:, None]) & np.isfinite(finish[:, None])
        if not leavers.any():
            return rewards_at(jobs, finish) > 0
        start = np.where(leavers, np.inf, start)
