"""Writing results, reading them back, and refusing output paths."""

import csv
import json
import os
from datetime import datetime, time

import openpyxl
import polars as pl
import pytest

from cta_dist import InputError, read, read_result, solve, write
from cta_dist.answers.result import Coalition, Member, Result, Source, Unserved
from cta_dist.io.results import RESULT_EXTENSIONS, check_output
from cta_dist.model.clock import Clock
from tests.io.samples import ONE_WORKER, one_task

PARIS = Clock("2026-03-29T01:00:00+01:00", "Europe/Paris")  # an hour before the clocks go forward
IDS = ["=1+1", "007", "<r>Zoë</r>"]


def result_with(clock):
    members = [Member(IDS[0], 0.25, 1.75, 7.0), Member(IDS[1], 1.25, 0.75, 3.0)]
    return Result(
        method="br",
        total_reward=10.0,
        instance=Source(fingerprint="f", workers=3, tasks=2, pairs=2, now=0.0, clock=clock),
        assignments=[Coalition("@t", 10.0, 2.0, members)],
        unserved=[Unserved("late", "expired")],
        idle_workers=IDS[2:],
    )


def csv_rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("clock", [None, PARIS])
def test_json_reads_back(tmp_path, clock):
    (path,) = write(result_with(clock), tmp_path / "r.json")
    assert read_result(path) == result_with(clock)
    coalition = json.loads(path.read_bytes())["assignments"][0]
    assert (coalition["finish_time"], coalition.get("finish")) == (2, clock and "2026-03-29T04:00:00+02:00")


def test_csv(tmp_path):
    workers, unserved = map(csv_rows, write(result_with(PARIS), tmp_path / "r.csv"))
    assert [(row["worker"], row["task"]) for row in workers] == [
        ("'=1+1", "'@t"),
        ("007", "'@t"),
        (IDS[2], ""),
    ]
    assert [row["arrival"] for row in workers] == [
        "2026-03-29T01:15:00+01:00",
        "2026-03-29T03:15:00+02:00",
        "",
    ]
    assert unserved == [{"task": "late", "reason": "expired", "format": "1"}]


def test_xlsx(tmp_path):
    book = openpyxl.load_workbook(*write(result_with(PARIS), tmp_path / "r.xlsx"))
    assert [(cell.value, cell.data_type) for cell in book["workers"]["A"][1:]] == [
        (name, "s") for name in IDS
    ]
    assert book["workers"]["F2"].value == datetime(2026, 3, 29, 4)
    assert book["tasks"]["F3"].value == "expired"
    assert dict(book["summary"].values)["format"] == 2


def test_a_workbook_for_the_crews(tmp_path):
    workers = {"id": ["1", "2"], "Name": ["Ann", None], "x": [0, 2.5], "y": 0, "Phone": ["0113", "=1+1"]}
    job = {"deadline": "10:00", "workload": "3h", "Address": "1 Mill Lane", "Phone": "007", "Crew": 2}
    instance = read(workers=workers, tasks=one_task(**job, Priority=1), now="2026-05-15 08:00")
    book = openpyxl.load_workbook(*write(solve(instance), tmp_path / "r.xlsx", instance=instance))
    worker, task = (
        {title.value: cell for title, *_, cell in book[name].columns} for name in ("workers", "tasks")
    )
    shown = {name: (cell.value, cell.number_format) for name, cell in (task | worker).items()}
    assert shown["crew"] == ("Ann (1), 2", "@") and shown["Address"] == ("1 Mill Lane", "@")
    assert (worker["Phone"].value, worker["Phone"].data_type, shown["Phone (tasks)"][0]) == (
        "=1+1",
        "s",
        "007",
    )
    assert (shown["travel (min)"], shown["reward"]) == ((30, "0"), (10, "#,##0.00"))
    assert [shown[name] for name in ("start", "finish", "due")] == [
        (datetime(2026, 5, 15, *time), "hh:mm") for time in ((8, 30), (10, 0), (10, 0))
    ]
    assert "'Priority' looks like a constraint" in book.active["B2"].value


def test_parquet_equals_the_frame(tmp_path):
    result = result_with(PARIS)
    workers, _ = write(result, tmp_path / "r.parquet")
    assert pl.read_parquet(workers).drop("format").equals(result.workers_frame())


def test_geojson(tmp_path):
    workers = {"id": IDS, "lat": [1, 2, 3], "lon": [10, 20, 350]}
    tasks = {"id": ["late", "@t"], "lat": [4, 5], "lon": 0, "deadline": 1, "workload": 1, "reward": 1}
    (path,) = write(result_with(None), tmp_path / "r.geojson", instance=read(workers=workers, tasks=tasks))
    features = json.loads(path.read_bytes())["features"]
    assert [point["geometry"]["coordinates"] for point in features] == [
        [0, 5],
        [0, 4],
        [10, 1],
        [20, 2],
        [-10, 3],
    ]
    assert (features[1]["properties"]["reason"], features[2]["properties"]["payout"]) == ("expired", 7)


@pytest.mark.parametrize(
    "clock",
    [
        PARIS,
        Clock("2026-03-04T08:00:00+05:30", "+05:30"),
        Clock("2026-03-04T08:00:00-04:00", "-04:00"),
        Clock("2026-03-04T08:00:00"),
    ],
)
@pytest.mark.parametrize("pandas", [False, True])
def test_frames_keep_the_zone(clock, pandas):
    result = result_with(clock)
    assert result.workers_frame(pandas=pandas)["arrival"][1].isoformat() == clock.text(1.25)
    assert list(result.tasks_frame(pandas=pandas)["workers"]) == [2, 0]


def test_clock_times_come_back_without_a_date():
    assert result_with(Clock("08:00:00")).tasks_frame()["finish"][0] == time(10)


@pytest.mark.parametrize("extension", RESULT_EXTENSIONS)
def test_an_empty_result(tmp_path, extension):
    result, instance = (
        Result(method="br", total_reward=0, assignments=[]),
        read(workers=ONE_WORKER, tasks=one_task()),
    )
    assert all(path.stat().st_size for path in write(result, tmp_path / f"r{extension}", instance=instance))
    assert result.workers_frame().height == result.tasks_frame().height == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-9], "not a valid result"),
        (lambda text: "\0" + text, "not a valid result"),
        (lambda text: '{"workers": []}', "not a result of cta-dist"),
        (lambda text: '{"format": 3}', "newer"),
        (lambda text: text.replace('"format":2', '"format":3'), "newer"),
        (lambda text: text.replace("0.25", "NaN"), "assignments/0/workers/0/travel_time"),
        (lambda text: text.replace("Europe/", "Nowhere/"), "not a time zone"),
    ],
)
def test_broken_results(tmp_path, change, message):
    (tmp_path / "r.json").write_text(change(result_with(PARIS).model_dump_json()), "utf-8")
    with pytest.raises(InputError, match=message):
        read_result(tmp_path / "r.json")


def test_output_paths(tmp_path):
    folder, other = tmp_path / "day", tmp_path / "plan.unserved.csv"
    folder.mkdir()
    for path in (folder / "tasks.csv", other):
        path.write_text("kept")
    (tmp_path / "soft.csv").symlink_to(folder / "tasks.csv")
    os.link(folder / "tasks.csv", tmp_path / "hard.csv")
    for name in ("day/tasks.csv", "day/../day/workers.xlsx", "soft.csv", "hard.csv", "plan.csv"):
        with pytest.raises(InputError, match="input"):
            check_output(tmp_path / name, [folder, other])
    for name in ("absent/r.json", "r.pdf"):
        with pytest.raises(InputError, match="cannot write"):
            check_output(tmp_path / name, [])
    check_output(folder / "result.csv", [folder])
    assert os.listdir(folder) == ["tasks.csv"]
