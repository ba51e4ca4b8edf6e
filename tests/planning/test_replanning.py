from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import InputError, plan, read, verify
from tests.planning.days import random_day
from tests.support import ROOT, on_a_line, with_tasks

QUICK = {"steps": 200, "restarts": 1}
FIRM = ROOT / "tests/io/cases/firm-day"
# One worker does t0 from 2 to 3, t1 from 5 to 6, and t2 from 8 to 9.
LINE = on_a_line([0], [(2, 20, 20, 1, 5, 0), (4, 20, 20, 1, 5, 0), (6, 20, 20, 1, 5, 0)])


def times(made):
    return [(visit.task, visit.depart, visit.start, visit.finish) for visit in made.visits]


@given(st.integers(0, 10**6), st.booleans(), st.floats(0.1, 6))
def test_what_has_begun_stays_and_the_rest_gets_no_worse(seed, return_home, later):
    day = random_day(seed, 8, 24)
    first = plan(day, return_home=return_home, **QUICK)
    day = replace(day, now=day.now + later)
    verify(day, second := plan(day, return_home=return_home, initial=first, shards=1 + seed % 2, **QUICK))
    begun = [visit for visit in first.visits if visit.depart < day.now]
    assert begun == [visit for visit in second.visits if visit.depart < day.now]
    assert second.total_reward >= first.total_reward - 1e-7


@given(st.integers(0, 10**6), st.booleans(), st.floats(0.1, 6))
def test_plans_verify_through_a_run_of_changes(seed, return_home, later):
    day, options = random_day(seed, 8, 24), QUICK | {"return_home": return_home}
    first = plan(day, **options)
    day, cancelled = replace(day, now=day.now + later), [task.task for task in first.served[:3]]
    verify(day, second := plan(day, initial=first, cancel=cancelled, absent=["w1"], **options))
    assert not [visit for visit in second.visits if visit.worker == "w1" and visit.start > day.now]
    if day.travel_times is None:
        day = replace(day, tasks=day.tasks.take(np.arange(6, 24)), workers=day.workers.take(np.arange(1, 8)))
    day = replace(day, now=day.now + 0.4)
    verify(day, plan(day, initial=second, **options))


@pytest.mark.parametrize("by_row", [False, True])
def test_a_worker_goes_on_from_a_cancelled_task_that_it_had_set_out_for(by_row):
    day = replace(LINE, now=4.0, tasks=LINE.tasks.take(np.array([0, 2])) if by_row else LINE.tasks)
    made = plan(day, initial=plan(LINE), cancel=[] if by_row else ["t1"])
    assert times(made) == [("t0", 0, 2, 3), ("t2", 5, 7, 8)]
    assert times(plan(replace(day, now=4.5), initial=made, cancel=["t1"] * (not by_row))) == times(made)


def test_a_worker_who_has_gone_home_sets_out_from_there():
    first = plan(replace(LINE, tasks=LINE.tasks.take(np.array([0]))), return_home=True)
    made = plan(replace(LINE, now=4.0), initial=first, return_home=True, cancel=["t2"])
    assert times(made) == [("t0", 0, 2, 3), ("t1", 5, 9, 10)]


def test_an_overrun_delays_what_follows():
    day = with_tasks(replace(LINE, now=2.5), workload=np.array([3.0, 1, 1]))
    assert times(plan(day, initial=plan(LINE))) == [("t0", 0, 2, 5), ("t1", 5, 7, 8), ("t2", 8, 10, 11)]
    with pytest.raises(InputError, match=r"--pin t1.*in time"):
        plan(day, initial=plan(LINE), pin=["t1"])


def test_a_pinned_task_keeps_its_time_although_a_new_one_pays_more():
    first = plan(replace(LINE, tasks=LINE.tasks.take(np.array([0, 1]))))
    day = with_tasks(
        replace(LINE, now=2.5), expected=np.array([20, 20, 8.0]), deadline=np.array([20, 20, 8.0])
    )
    assert [task for task, *_ in times(plan(day, initial=first))] == ["t0", "t2", "t1"]
    assert times(plan(day, initial=first, pin=["t1"])) == times(first)


def test_an_absent_worker_finishes_what_it_has_started_with_a_warning():
    made = plan(replace(LINE, now=2.5), initial=plan(LINE), absent=["w0"])
    assert times(made) == [("t0", 0, 2, 3)] and "w0 is absent" in made.warnings[0]


def test_dates_are_carried_from_one_now_to_the_next():
    where = ["tasks.Status!=cancelled", "workers.Status=available"]
    morning, noon = (read(FIRM, now=f"2026-05-15 {now}", where=where) for now in ("07:00", "11:30"))
    verify(noon, second := plan(noon, initial=(first := plan(morning, **QUICK)), **QUICK))
    begun = [
        made.visits_frame().filter(np.array([v.depart < now for v in made.visits]))
        for made, now in ((first, 4.5), (second, 0))
    ]
    assert begun[0].height > 10 and begun[0].equals(begun[1])
    with pytest.raises(InputError, match="another way"):
        plan(read(FIRM, now="11:30", where=where), initial=first)


def test_the_plan_of_other_files_gets_a_warning():
    renamed = replace(LINE, now=1.0).with_tasks(id=["a", "b", "c"])
    assert "none of the tasks of --initial" in plan(renamed, initial=plan(LINE)).warnings[0]
