from dataclasses import replace

import numpy as np
import pytest

from cta_dist import InputError, generate, read, solve, write
from cta_dist.model.arrays import IDLE
from cta_dist.study.report import frames, write_report
from cta_dist.study.report.scene import Scene
from tests.support import ROOT, run_cta

INSTANCE = generate(tasks=40, workers=90, side=20, seed=3)


@pytest.mark.parametrize("most_changes", [frames.MOST_CHANGES, 500])
def test_frames_follow_the_potential_and_end_in_the_result(most_changes, tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "MOST_CHANGES", most_changes)
    result = solve(INSTANCE, "br-sa", shards=3, restarts=2, rounds=45, trace=tmp_path / "trace")
    final, task_of = Scene.of(INSTANCE, result).seating.task_of, np.full(90, IDLE)
    shown = frames.frames_of(INSTANCE, final, tmp_path / "trace")
    assert len(shown) == 5 if most_changes == 500 else len(shown) > 45
    for frame in shown:
        task_of[frame["workers"]] = frame["tasks"]
        potential = result.stats.restarts[result.stats.best_restart].potential
        assert frame["potential"] == pytest.approx(potential[frame["round"]])
    assert np.array_equal(task_of, final)


@pytest.mark.parametrize(("lon", "lat"), [([179.99, -179.99], [0.0, 0.0]), ([0.0, 180.0], [89.99, 89.99])])
def test_neighbours_stay_neighbours_at_the_date_line_and_the_pole(lon, lat):
    instance = generate(tasks=0, workers=2)
    instance = replace(
        instance, workers=replace(instance.workers, x=np.array(lon), y=np.array(lat)), geographic=True
    )
    first, second = Scene.of(instance, solve(instance, "greedy")).workers
    assert np.linalg.norm(first - second) == pytest.approx(0.02 * 111.195, rel=1e-4)


def test_what_does_not_fit_is_refused_and_nothing_is_written(tmp_path):
    result, page = solve(INSTANCE, "br"), tmp_path / "page.html"
    solve(INSTANCE, "br", seed=1, trace=tmp_path / "trace")
    with pytest.raises(InputError, match="trace of the same run"):
        write_report(INSTANCE, result, page, trace=tmp_path / "trace")
    with pytest.raises(InputError, match="does not fit this instance"):
        write_report(generate(tasks=40, workers=90), result, page)
    with pytest.raises(InputError, match=r"end the name in \.html"):
        write_report(INSTANCE, result, tmp_path / "page.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["trace"]


def test_the_command_writes_the_same_page_from_a_saved_result(tmp_path):
    folder, trace = ROOT / "examples" / "removals", tmp_path / "trace"
    result = solve(read(folder), "br", trace=trace)
    write(result, tmp_path / "result.json")
    write_report(read(folder), result, tmp_path / "direct.html", trace=trace)
    run = run_cta(
        "report", folder, tmp_path / "result.json", "--out", tmp_path / "saved.html", "--trace", trace
    )
    assert run.returncode == 0, run.stderr
    assert (tmp_path / "saved.html").read_text() == (tmp_path / "direct.html").read_text()
