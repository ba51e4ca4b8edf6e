"""Dates, clock times, zones and lengths of time."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from cta_dist import InputError, read
from tests.io.samples import GEO_TASKS, GEO_WORKERS, ONE_WORKER, one_task


def task_read(now, options=None, **cells):
    return read(workers=ONE_WORKER, tasks=one_task(**cells), now=now, **(options or {}))


@pytest.mark.parametrize(
    "workload",
    [
        "90min",
        "1.5h",
        "1,5 h",
        "1:30",
        "01:30:00",
        "1h30",
        "1 hr 30 mins",
        "PT1H30M",
        1.5,
        timedelta(hours=1.5),
    ],
)
def test_workloads(workload):
    assert task_read("08:00", deadline="12:00", workload=workload).tasks.workload[0] == 1.5


@pytest.mark.parametrize(
    ("now", "deadline", "options", "hours", "written"),
    [
        ("8:00", "2:30 pm", {}, 6.5, "14:30:00"),
        ("2026-03-04 08:00", "24:00", {}, 16, "2026-03-05T00:00:00"),
        ("08:00", "March 4th, 2026 12 pm", {}, 4, "2026-03-04T12:00:00"),
        ("2026-03-04T08:00Z", "2026-03-04 15:00+05:30", {}, 1.5, "2026-03-04T15:00:00+05:30"),
        ("2026-03-04 08:00", "2026-03-04T09:00:00.000-0500", {}, 1, "2026-03-04T09:00:00-05:00"),
        ("2026-03-29 00:00", "2026-03-29 04:00", {"zone": "Europe/Paris"}, 3, "2026-03-29T04:00:00+02:00"),
        ("2026-04-03 08:00", "03/04/2026 09:00", {"date_order": "dmy"}, 1, "2026-04-03T09:00:00"),
        ("13/03/2026 08:00", "03/04/2026 08:00", {}, 21 * 24, "2026-04-03T08:00:00"),
        (datetime(2026, 3, 4, 8), np.datetime64("2026-03-04T10:00", "ns"), {}, 2, "2026-03-04T10:00:00"),
    ],
)
def test_times_become_hours_and_come_back(now, deadline, options, hours, written):
    instance = task_read(now, options, deadline=deadline)
    assert instance.tasks.deadline[0] - instance.now == hours
    assert instance.clock.text(instance.tasks.deadline[0]) == written


@pytest.mark.parametrize(
    ("now", "cells", "options", "cure"),
    [
        ("2026-03-04 08:00", {"deadline": "03/04/2026 09:00"}, {}, "--date-order dmy"),
        (None, {"deadline": "12:00"}, {}, "--now"),
        (3, {"deadline": "12:00"}, {}, "--now"),
        ("08:00", {"deadline": 12}, {}, "plain numbers"),
        ("22:00", {"deadline": "01:00"}, {}, "past midnight"),
        ("08:00", {"deadline": "12:00", "workload": 90}, {}, "--duration-unit"),
        ("08:00", {"deadline": "12:00", "workload": "1,500 min"}, {}, "--decimal"),
        ("08:00", {"deadline": "12:00", "expected": 3}, {}, "expected '3' is not a date"),
        (None, {"deadline": 46085.5, "workload": "1h"}, {}, "serial number"),
        ("2026-03-04", {"deadline": "2026-03-04 12:00Z", "expected": "2026-03-04 11:00"}, {}, "--zone"),
        ("2026-10-25", {"deadline": "2026-10-25 02:30"}, {"zone": "Europe/Paris"}, "clocks change"),
    ],
)
def test_ambiguity_is_named(now, cells, options, cure):
    with pytest.raises(InputError, match=cure):
        task_read(now, options, **cells)


def test_a_date_column_dates_the_clock_times():
    assert task_read("2026-03-04 08:00", date="2026-03-05", deadline="09:00").tasks.deadline[0] == 25


def test_a_chosen_now_is_stored(read_files):
    latest, earliest = (read_files(GEO_WORKERS, GEO_TASKS, arrivals=flag) for flag in (False, True))
    assert (latest.tasks.publish.tolist(), earliest.tasks.publish.tolist()) == ([-1, 0], [0, 1])
    assert latest.read_options == {"now": "2026-03-24T08:00:00", "rules": 3}


def test_a_frame_keeps_its_zone():
    deadline = datetime(2026, 7, 1, 12, tzinfo=ZoneInfo("America/New_York"))
    tasks = pd.DataFrame(one_task(deadline=deadline, publish=deadline - timedelta(hours=2)))
    instance = read(workers=ONE_WORKER, tasks=tasks)
    assert (instance.clock.zone, instance.tasks.deadline[0]) == ("America/New_York", 2)
    assert read(workers=ONE_WORKER, tasks=tasks, **instance.read_options).clock == instance.clock


def test_blank_shifts_are_open_ended(read_files):
    workers = "lat,lon,shift start,shift end\n0,0,09:00,\n0,0,,17:30\n"
    shifts = read_files(workers, GEO_TASKS, now="2026-03-24 08:00").workers
    assert (shifts.shift_start.tolist(), shifts.shift_end.tolist()) == ([1, -np.inf], [np.inf, 9.5])
