"""An instance's frames, files and changed copies."""

import json
from dataclasses import replace

import numpy as np
import pytest

from cta_dist import InputError, evaluate, generate, read, simulate, solve, verify
from cta_dist.io.instances import write_folder
from tests.support import ROOT, random_instance, with_crews, with_tasks, with_workers

INSTANCE = generate(8, 12, side=6)
CASES = ROOT / "tests/io/cases"


def samples():
    yield "plain", with_crews(random_instance(1, now=7.25), 1).with_workers(shift_end=np.inf, radius=np.inf)
    yield "empty", generate(0, 0)
    yield "dated", read(ROOT / "examples/removals", now="2026-05-15 08:00", zone="Europe/London")
    yield "firm", read(CASES / "firm-day", now="2026-05-15 08:00")
    yield "night", read(CASES / "night-shift", now="23:00")
    yield "routed", read(CASES / "osrm")
    place = {"lat": [51.5], "lon": [-0.1]}
    yield (
        "minutes",
        read(workers=place, tasks=place | {"deadline (min)": [900], "workload": [45], "max_reward": [1.234]}),
    )


@pytest.mark.parametrize("name", ["folder", "file.json"])
def test_a_written_instance_reads_back_the_same(tmp_path, name):
    for label, instance in samples():
        instance.write(path := tmp_path / f"{label}-{name}")
        again = read(path)
        assert again.fingerprint() == instance.fingerprint(), label
        if label != "night":  # which needs dates, since it passes midnight
            assert again.clock == instance.clock, label
            assert again.workers_frame().equals(instance.workers_frame()), label


def test_writing_refuses_what_would_not_read_back(tmp_path):
    replace(INSTANCE, now=1.0).write(tmp_path)
    (tmp_path / "travel_times.csv").touch()
    with pytest.raises(InputError, match=r"travel_times\.csv would be read"):
        INSTANCE.write(tmp_path)
    (tmp_path / "travel_times.csv").unlink()
    with pytest.raises(InputError, match="would run '=1'"):
        INSTANCE.with_tasks(id=["=1", *"abcdefg"]).write(tmp_path)
    (tmp_path / "cta-instance.json").write_text(json.dumps({"kind": "cta-dist instance", "format": 3}))
    with pytest.raises(InputError, match="newer"):
        read(tmp_path)
    write_folder(INSTANCE, tmp_path)
    assert read(tmp_path).fingerprint() == INSTANCE.fingerprint()


@pytest.mark.parametrize("pandas", [False, True])
def test_the_frames_read_back(pandas):
    instance = read(CASES / "firm-day", now="2026-05-15 08:00")
    frames = {"workers": instance.workers_frame(pandas=pandas), "tasks": instance.tasks_frame(pandas=pandas)}
    assert read(**frames, now="2026-05-15 08:00").fingerprint() == instance.fingerprint()


def test_changed_columns_are_copies():
    rewards = np.arange(8.0)
    changed = INSTANCE.with_workers(speed=9, skills="Van").with_tasks(max_reward=rewards, min_crew=2)
    rewards[:] = -1
    assert set(changed.workers.speed) == {9} and set(INSTANCE.workers.speed) == {5}
    assert changed.workers.skills[3] == {"van"} and changed.tasks.max_reward[7] == 7
    assert {len(coalition.workers) > 1 for coalition in solve(changed).assignments} == {True}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"workload": [1] * 7 + [0]}, r"task t7 \(row 8\): workload 0.0 should be above 0"),
        ({"max_reward": np.nan}, "not a finite number; so it is for 7 more"),
        ({"deadline": 1}, "expected 4.0 exceeds its deadline"),
        ({"min_crew": 1.5}, "whole number"),
        ({"min_crew": 3, "max_crew": 2}, "exceeds its max_crew"),
        ({"id": "same"}, "two tasks have the id 'same'"),
        ({"id": range(8)}, "array of texts"),
        ({"x": [1, 2]}, "2 values, but there are 8"),
        ({"x": "far"}, "should be a number"),
        ({"x": None}, "array of numbers"),
        ({"dedline": 1}, "did you mean deadline"),
    ],
)
def test_a_bad_column_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        INSTANCE.with_tasks(**columns)


@pytest.mark.parametrize(
    "call", [solve, simulate, lambda bad: evaluate(bad, {}), lambda bad: verify(bad, solve(INSTANCE))]
)
def test_an_instance_made_by_replace_is_checked(call):
    for bad, message in (
        (with_workers(INSTANCE, speed=-INSTANCE.workers.speed), "speed -5.0 should be above 0"),
        (with_tasks(INSTANCE, workload=np.ones(3)), "one for each task"),
        (replace(INSTANCE, now=np.nan), "now should be"),
    ):
        with pytest.raises(InputError, match=message):
            call(bad)
