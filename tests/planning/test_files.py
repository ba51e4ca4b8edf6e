"""A plan from files and to files."""

import csv
import json

import openpyxl
import pytest

from cta_dist import InputError, generate, plan, read, read_plan, read_result, solve, verify, write
from tests.support import ROOT, run_cta

FIRM = ROOT / "tests/io/cases/firm-day"
TODAY = "--where", "tasks.Status!=cancelled", "--where", "workers.Status=available"
WORKERS = [{"id": "A", "shift_end": 9}]
TASKS = [{"id": name, "deadline": 9, "workload": 1, "max_reward": 1} for name in "PQ"]
# From row to column. P first is nearer at the start, and Q first is better for the way home.
HOURS = {"A": [0, 1, 2], "P": [1, 0, 1], "Q": [4, 1, 0]}
ROADS = {
    "long": [
        {"from": a, "to": b, "time": t} for a, row in HOURS.items() for b, t in zip("APQ", row, strict=True)
    ],
    "wide": {"from": list("APQ"), **{to: [row[at] for row in HOURS.values()] for at, to in enumerate("APQ")}},
    "by column": {"task": list("APQ"), **HOURS},
    "router": {"durations": [[3600 * time for time in row] for row in HOURS.values()]},
}


@pytest.mark.parametrize("form", ROADS)
def test_road_times_among_all_places(form, tmp_path):
    day = read(workers=WORKERS, tasks=TASKS, travel_times=ROADS[form])
    day.write(tmp_path / "day")
    for each in (day, read(tmp_path / "day")):
        for return_home, order, travel in ((False, "PQ", 2), (True, "QP", 4)):
            verify(each, made := plan(each, return_home=return_home))
            assert ("".join(visit.task for visit in made.visits), made.total_travel) == (order, travel)
        assert not each.warnings and solve(each, "greedy").total_reward == 1


@pytest.mark.parametrize(
    ("roads", "message"),
    [
        ({"from": ["A"], "P": [1], "Q": [2]}, "between tasks"),
        (ROADS["wide"] | {"Q": ["2", "far", "-"]}, "row 2: travel_time 'far'"),
        ([*ROADS["long"], {"from": "P", "to": "Q", "time": 3}], "two times from P to Q"),
    ],
)
def test_roads_that_serve_a_solve_but_no_plan(roads, message):
    day = read(workers=WORKERS, tasks=TASKS, travel_times=roads)
    assert solve(day, "greedy").total_reward == 1
    with pytest.raises(InputError, match=message):
        plan(day)


@pytest.mark.parametrize(
    ("missing", "warning"),
    [
        ({"QP", "RP", "RQ"}, "one way only"),
        ({"QP", "QR"}, "leads from Q to"),
        ({"PB", "QB", "RB"}, "home for B"),
        ({"QP"}, ""),
    ],
)
def test_gaps_in_the_roads_that_are_hardly_meant(missing, warning):
    roads = [{"from": a, "to": b, "time": 1} for a in "ABPQR" for b in "ABPQR" if a + b not in missing]
    day = read(workers=[*WORKERS, {"id": "B"}], tasks=[*TASKS, TASKS[0] | {"id": "R"}], travel_times=roads)
    assert [warning in warning for warning in plan(day, return_home=True).warnings] == [True] * bool(warning)


def test_the_day_starts_with_its_first_shift():
    assert read(FIRM, whole_day=True).clock.origin == "07:00:00"


def test_each_format(tmp_path):
    day = generate(12, 4, side=6, period=8, radius=9).with_workers(id=["=1+1", "b", "c", "d"])
    made = plan(day, return_home=True, steps=300)
    for extension in ("json", "csv", "parquet", "geojson", "xlsx"):
        write(made, tmp_path / f"plan.{extension}", instance=day)
    assert read_plan(tmp_path / "plan.json").model_dump() == made.model_dump()
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert len(rows) == len(made.visits) and rows[0]["worker"] == "'=1+1"
    lines = [
        f["geometry"]["coordinates"]
        for f in json.loads((tmp_path / "plan.geojson").read_text())["features"][12:]
    ]
    assert sum(map(len, lines)) == len(made.visits) + 2 * len(made.returns)
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx")["workers"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    with pytest.raises(InputError, match="read_plan"):
        read_result(tmp_path / "plan.json")
    write(solve(day, "greedy"), tmp_path / "result.json")
    with pytest.raises(InputError, match="not a plan"):
        read_plan(tmp_path / "result.json")


def test_a_firm_plans_its_day_and_replans_at_noon(tmp_path):
    morning, noon, page = tmp_path / "morning.json", tmp_path / "noon.xlsx", tmp_path / "day.html"
    at_seven = FIRM, "--now", "2026-05-15 07:00", *TODAY
    assert "`cta plan`" in run_cta("solve", *at_seven, "--method", "greedy").stdout
    run = run_cta("plan", *at_seven, "--steps", 2000, "--out", morning, "--report", page, "--strict")
    assert run.returncode == 0 and "Tasks served" in run.stdout and page.exists(), run.stderr
    assert run_cta("verify", FIRM, morning).stdout.startswith("Valid")

    later = FIRM, "--now", "2026-05-15 11:30", *TODAY, "--initial", morning, "--absent", "W4", "--steps", 500
    assert run_cta("plan", *later, "--out", noon).returncode == 0
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(noon)}
    days, tasks = (
        [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        for rows in map(sheets.get, ("workers", "tasks"))
    )
    assert [row["note"] for row in days if row["worker"] == "W4"] == ["no work"]
    for task in (task for task in tasks if task["served"]):
        crew = [row for row in days if row["task"] == task["task"]]
        assert task["crew"] == ", ".join(row["worker"] for row in crew) and len(crew) == int(
            task["Crew size"]
        )
        assert {(row["start"], row["finish"], row["Description"]) for row in crew} == {
            (task["start"], task["finish"], task["Description"])
        }

    document = json.loads(morning.read_text())
    document["visits"].pop()
    morning.write_text(json.dumps(document))
    assert run_cta("verify", FIRM, morning).returncode == 1
