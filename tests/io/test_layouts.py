"""Tables as people have them: overrides, matrices, no header, units in cells, and workbooks' oddities."""

import json
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import MAC_EPOCH

from cta_dist import InputError, read
from tests.io.samples import ONE_WORKER, TASKS, WORKERS, one_task

NOW = "2026-05-15 08:00"
TWO_WORKERS, THREE_TASKS = "id\nA\nB\n", "id,deadline,workload,fee\nJ,9,1,5\nK,9,1,6\nL,9,1,7\n"
HOURS = {"AJ": 1, "AK": 2, "BJ": 0.5, "BK": 3, "BL": 4}
SECONDS = [[3600, 7200, None], [1800, 10800, 14400]]


def pairs(instance):
    table = instance.travel_times
    return dict(
        zip(instance.workers.id[table.worker] + instance.tasks.id[table.task], table.time, strict=True)
    )


def in_traffic(time):
    times = {"duration": {"value": 1}, "duration_in_traffic": {"value": time}}
    return times if time else {"status": "ZERO_RESULTS"}


def route(origin, destination, time):
    indices = {"originIndex": origin, "destinationIndex": destination}
    element = {"duration": f"{time or 0}s", "condition": "ROUTE_EXISTS" if time else "ROUTE_NOT_FOUND"}
    return element | {name: index for name, index in indices.items() if index}


@pytest.mark.parametrize(
    "travel",
    [
        "L,K,J,Worker,Note\n,2,1,A,checked\n,,,,\n4,3,0.5,B,\n",
        ",J,K,L\nA,1,2,\nB,0.5,3,4\n",
        "task (min);B;A;Z\nJ;30;60;1\nK;180;120;1\nL;240;;1\nM;1;1;1\n",
        "from,A,B,J,K,L\nA,0,1,1,2,\nB,1,0,0.5,3,4\nJ,9,9,0,9,9\nK,9,9,9,0,9\nL,9,9,9,9,0\n",
        "A J 1\nA K 2\nB J 0.5\nB K 3\nB L 4\nZ J 1\n",
        json.dumps({"durations": SECONDS}),
        json.dumps({"durations": [[0, 0, *row] for row in SECONDS] + [[9] * 5] * 3}),
        json.dumps({"sources_to_targets": [[{"time": time} for time in row] for row in SECONDS]}),
        json.dumps({"rows": [{"elements": [{"duration": {"value": t}} for t in row]} for row in SECONDS]}),
        json.dumps({"status": "finished", "solution": {"times": SECONDS}}),
        json.dumps({"sources_to_targets": {"durations": SECONDS}}),
        json.dumps({"rows": [{"elements": [in_traffic(time) for time in row]} for row in SECONDS]}),
        json.dumps([route(w, t, time) for w, row in enumerate(SECONDS) for t, time in enumerate(row)][::-1]),
    ],
)
def test_matrices(read_files, travel):
    assert pairs(read_files(TWO_WORKERS, THREE_TASKS, travel, strict=True)) == HOURS
    assert pairs(read_files(TWO_WORKERS, THREE_TASKS, travel, where=["fee>5", "workers.id=b"])) == {
        "BK": 3,
        "BL": 4,
    }


def test_unclear_matrices(read_files):
    with pytest.raises(InputError, match="1 by 2, but there are 2 workers and 3 tasks"):
        read_files(TWO_WORKERS, THREE_TASKS, '{"durations": [[1, 2]]}')
    with pytest.raises(InputError, match="workers or tasks"):
        read_files("id\nJ\nK\n", THREE_TASKS, ",J,K\nJ,1,2\nK,3,4\n")
    assert "it lacks B, L" in read_files(TWO_WORKERS, THREE_TASKS, ",J,K\nA,1,2\nb,3,4\n").warnings[0]
    slip = read_files(TWO_WORKERS, THREE_TASKS, "worker,task,time\nA,J,1\nb,J,1\n")
    assert "'b' is not among the workers, and there is no time for B" in slip.warnings[0]


def test_no_header_and_spaces(read_files):
    clean = read_files(WORKERS, TASKS).fingerprint()
    assert read_files(WORKERS.partition("\n")[2], TASKS.partition("\n")[2]).fingerprint() == clean
    assert read_files(WORKERS.replace(",", "   "), TASKS.replace(",", " ")).fingerprint() == clean


def test_rows_keep_their_numbers_when_others_are_left_out(read_files):
    assert read_files("x,y\n0,0\nNULL,1\n2,2\n", TASKS, skip_bad_rows=True).workers.id.tolist() == [
        "w1",
        "w3",
    ]


def test_a_job_that_is_named_like_a_total_stays(read_files):
    tasks = "id,x,y,deadline,workload,fee\nAcme,1,1,8,1,5\nTotal Fitness,1,1,8,1,5\n"
    assert len(read_files(WORKERS, tasks).tasks) == 2


def test_units_in_cells(read_files):
    workers = "lat,lon,radius,speed\n50°,1,15 km,10 m/s\n51,1,500m,30km/h\n"
    tasks = "lat,lon,deadline,workload,fee,penalty\n50,1,8,1,20 EUR,2/min\n50,1,8,1,30,60 EUR/h\n"
    instance = read_files(workers, tasks)
    assert [*instance.workers.radius, *instance.workers.speed] == pytest.approx([15, 0.5, 36, 30])
    assert [*instance.tasks.max_reward, *instance.tasks.penalty_rate] == pytest.approx([20, 30, 120, 60])
    with pytest.raises(InputError, match="radius '15' has no unit"):
        read_files(workers.replace(" km,", ","), tasks)


def test_scaled_degrees(read_files):
    files = "lat,lon\n53800000,-1500000\n", "lat,lon,deadline,workload,fee\n53800000,0,8,1,5\n"
    with pytest.raises(InputError, match="--unit lat="):
        read_files(*files)
    assert read_files(*files, units={"lat": "e6"}).workers.x[0] == pytest.approx(-1.5)


@pytest.mark.parametrize(
    ("now", "cells", "values", "times"),
    [
        (NOW, {"publish": "07:00"}, {"deadline": "publish+2h", "expected": "deadline-30min"}, (-1, 0.5, 1)),
        (NOW, {}, {"deadline": "now + 90min"}, (0, 1.5, 1.5)),
        (3, {"publish": 1}, {"deadline": "publish+4"}, (1, 5, 5)),
        (NOW, {"deadline": "2026-05-15"}, {"deadline": "deadline+17h"}, (0, 9, 9)),
        (NOW, {"Published": "07:00", "Window start": "10:00", "deadline": "12:00"}, {}, (2, 4, 4)),
        (NOW, {"Job date": "2026-05-16", "deadline": "12:00"}, {}, (16, 28, 28)),
        ("23:00", {"Start": "22:00", "expected": "01:00", "deadline": "02:00"}, {}, (-1, 2, 3)),
        ("01:00", {"Start": "22:00", "expected": "23:00", "deadline": "02:00"}, {}, (-3, -2, 1)),
        ("2026-12-31 23:00", {"deadline": "1 Jan 02:00"}, {}, (0, 3, 3)),
    ],
)
def test_publish_expected_and_deadline(now, cells, values, times):
    tasks = read(workers=ONE_WORKER, tasks=one_task(**cells), now=now, set=values, strict=True).tasks
    assert (tasks.publish[0], tasks.expected[0], tasks.deadline[0]) == times


def test_a_night_shift_across_a_change_of_clocks():
    workers = [ONE_WORKER[0] | {"shift_start": "22:00", "shift_end": "06:00"}]
    tasks, now = one_task(deadline="23:00"), "2026-03-28 22:00"
    assert read(workers=workers, tasks=tasks, now=now, zone="Europe/Paris").workers.shift_end[0] == 7


def test_parquet_s_other_columns_can_be_tested(tmp_path):
    pl.DataFrame({"x": [1, 2], "y": 0, "Active": [True, False]}).write_parquet(tmp_path / "w.parquet")
    assert read(workers=tmp_path / "w.parquet", tasks=one_task(), where="Active=true").workers.x.tolist() == [
        1
    ]


def test_a_merged_date_counts_for_each_row():
    instance = read(Path(__file__).parent / "cases/merged-date.xlsx", now=NOW)
    assert [*instance.clock.texts(instance.tasks.deadline)] == ["2026-05-16T14:00:00", "2026-05-16T15:00:00"]


def test_a_formula_saved_as_zero_and_a_hidden_row(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "tasks.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [["x", "y", "deadline", "workload", "fee"], [0, 0, 8, 1, "=2*3"], [0, 0, 8, 1, 7]]
        ):
            sheet.write_row(number, 0, row)
        sheet.set_row(2, options={"hidden": True})
    formula, hidden = read(workers=ONE_WORKER, tasks=path).warnings
    assert "formula in E2" in formula and "hidden rows are planned too: 3" in hidden
    assert len(read(workers=ONE_WORKER, tasks=path, hidden_rows="skip").tasks) == 1


def test_the_1904_epoch_in_strict_open_xml(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = MAC_EPOCH
    book.active.append(["x", "y", "deadline", "workload", "fee"])
    book.active.append([0, 0, datetime(2026, 5, 15, 12), timedelta(hours=30), 5])
    book.active["D2"].number_format = "h:mm"
    book.save(tmp_path / "usual.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "s.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            xml = usual.read(name).decode()
            for part in ("spreadsheetml", "officeDocument"):
                xml = xml.replace(f"schemas.openxmlformats.org/{part}/2006", f"purl.oclc.org/ooxml/{part}")
            strict.writestr(name, xml)
    tasks = read(workers=ONE_WORKER, tasks=tmp_path / "s.xlsx", now=NOW).tasks
    assert (tasks.deadline[0], tasks.workload[0]) == (4, 30)
