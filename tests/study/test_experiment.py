import signal
import subprocess
import sys
import time
from dataclasses import replace

import polars as pl
import pytest
from scipy import stats
from typer.testing import CliRunner

from cta_dist import InputError, LocalEngine, generate, solve
from cta_dist.cli.app import app
from cta_dist.io.instances import write_folder
from cta_dist.study.experiment.grid import read_grid
from cta_dist.study.experiment.paper import claims_text, paper_grid
from cta_dist.study.experiment.runs import run_grid
from cta_dist.study.experiment.tables import results_table, summary_table
from tests.support import ROOT, run_cta

SMALL = "[[instances]]\ngenerate = { tasks = 12, workers = [10, 20], side = 8 }\n"
BR = 'methods = ["br"]\n'


def grid_file(folder, text):
    (folder / "grid.toml").write_text(text, "utf-8")
    return folder / "grid.toml"


def run(folder, text):
    """The table, and how many runs it took."""
    done = []

    def counting(jobs):
        done.extend(jobs)
        return LocalEngine(1).run_each(jobs)

    return results_table(run_grid(read_grid(grid_file(folder, text)), folder / "out", counting)), len(done)


def test_rows_equal_solve_and_bands_are_students(tmp_path):
    table, _ = run(
        tmp_path, 'seeds = [1, 4, 6]\nmethods = ["br", "exact"]\n[options]\nrestarts = [1, 2]\n' + SMALL
    )
    assert table.height == 3 * 2 * 2 * 2
    for row in table.filter(method="br").iter_rows(named=True):
        instance = generate(12, row["generate.workers"], side=8, seed=row["seed"])
        reward = solve(instance, "br", seed=row["seed"], restarts=row["options.restarts"]).total_reward
        assert (row["reward"], row["reference_kind"]) == (reward, "optimum")
        assert row["share"] == pytest.approx(reward / solve(instance, "exact").total_reward)
    point, rewards = summary_table(table).row(0, named=True), table["reward"].to_numpy()[[0, 4, 8]]
    interval = stats.t.interval(0.95, 2, rewards.mean(), stats.sem(rewards))
    assert (point["reward"] - point["reward_ci"], point["reward"] + point["reward_ci"]) == pytest.approx(
        interval
    )


def test_only_what_changed_is_run_again(tmp_path):
    write_folder(generate(9, 9, side=5), tmp_path / "town")
    text = BR + SMALL + '[[instances]]\npath = "town"\n'
    first, count = run(tmp_path, "seeds = 2\n" + text)
    again, recount = run(tmp_path, "seeds = 2\n" + text)
    assert (count, recount) == (6, 0) and again.equals(first)
    assert run(tmp_path, "seeds = 3\n" + text + 'name = "renamed"\n[options]\nrestarts = 1')[1] == 3
    write_folder(generate(9, 9, side=6), tmp_path / "town")
    assert run(tmp_path, "seeds = 3\n" + text)[1] == 3
    (tmp_path / "out/runs" / f"{first['run'][0]}.json").write_text('{"format": 1, "ru')
    assert run(tmp_path, "seeds = 3\n" + text)[1] == 1


def test_a_refused_run_is_a_marked_row(tmp_path):
    table, _ = run(tmp_path, 'seeds = 1\nmethods = [{ method = "ota", max_coalitions = 1 }, "br"]\n' + SMALL)
    assert table["status"].to_list() == ["refused", "ok"] * 2
    assert "too large for ota" in table["refusal"][0]
    assert summary_table(table)["refused"].to_list() == [1, 0] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BR + "seeds = = 3", "not valid TOML.*line 2"),
        (BR + "seed = 3\n" + SMALL, "did you mean seeds"),
        (BR + "seeds = [1, 1]\n" + SMALL, "distinct"),
        (BR + "format = 2\n" + SMALL, "reads format = 1"),
        (SMALL, "methods should list"),
        ('methods = ["br", "best"]\n' + SMALL, "method 2: method 'best'"),
        ('methods = ["br", "br"]\n' + SMALL, "method 2: 'br' is listed twice"),
        (BR + "[options]\nrestarts = [1, 0]\n" + SMALL, "restarts 0"),
        (BR + "[options]\nrestarts = []\n" + SMALL, "options: restarts: the list is empty"),
        (BR + SMALL + SMALL.replace("side", "sied"), "instance 2: generate: .*did you mean side"),
        (BR + SMALL + SMALL.replace("8", "-8"), "instance 2.*side -8"),
        (BR + SMALL.replace("side = 8", "workload = [[1, [2]]]"), "workload"),
        (BR + SMALL + '[[instances]]\npath = "absent"', "instance 2.*no such file"),
    ],
)
def test_a_bad_file_is_refused_before_anything_runs(tmp_path, text, message):
    with pytest.raises(InputError, match=f"grid.toml.*{message}"):
        run(tmp_path, text)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    expected = read_grid(path := grid_file(tmp_path, BR + SMALL))
    path.write_text(BR + SMALL, encoding, newline="\r\n")
    assert read_grid(path) == expected


def test_the_example_writes_tables_and_figures(tmp_path):
    done = CliRunner().invoke(
        app,
        ["experiment", str(ROOT / "examples/experiment.toml"), "--out", str(tmp_path), "--engine", "local"],
    )
    assert done.exit_code == 0, done.output
    assert pl.read_csv(tmp_path / "results.csv")["format"].to_list() == [1] * 125
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "uniform.generate-workers.png",
        "removals.methods.png",
    }


def test_without_matplotlib_the_table_is_still_written(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    path = grid_file(tmp_path, BR + SMALL + 'name = "=1+1"')
    done = CliRunner().invoke(app, ["experiment", str(path), "--out", str(tmp_path), "--engine", "local"])
    assert done.exit_code == 0 and "pip install matplotlib" in done.output
    assert set(pl.read_csv(tmp_path / "results.csv")["instance"]) == {"'=1+1"}


@pytest.mark.slow
def test_a_killed_experiment_resumes_on_ray_to_the_same_table(tmp_path):
    text = 'seeds = 20\nmethods = [{ method = "br-sa", rounds = 2000 }]\n' + SMALL
    arguments = ["experiment", grid_file(tmp_path, text), "--out", tmp_path / "killed", "--engine"]
    with subprocess.Popen([sys.executable, "-m", "cta_dist", *arguments, "local"]) as process:
        while process.poll() is None and not any(tmp_path.glob("killed/runs/*.json")):
            time.sleep(0.001)
        process.send_signal(signal.SIGKILL)
    stored = len(list(tmp_path.glob("killed/runs/*.json")))
    done = run_cta(*arguments, "ray")
    assert done.returncode == 0, done.stderr
    assert stored and f"{stored} stored" in done.stderr and f"running {40 - stored} on Ray" in done.stderr
    columns = ["run", "reward", "updates"]
    assert (
        pl.read_csv(tmp_path / "killed/results.csv")[columns].rows() == run(tmp_path, text)[0][columns].rows()
    )


def test_the_papers_sweeps_and_the_summary_of_its_claims(tmp_path):
    assert len(paper_grid(tmp_path / "gmission.txt", 1, 1).axes) == 7
    grid = paper_grid(None, 1, 30)
    assert (len(grid.axes), len(grid.sources)) == (5, 25)
    hundredths = [
        replace(
            source,
            keywords=given | {"tasks": given["tasks"] // 100, "workers": given["workers"] // 100, "side": 20},
        )
        for source in grid.sources
        for given in [source.keywords]
    ]
    table = results_table(run_grid(replace(grid, sources=hundredths), tmp_path, LocalEngine(1).run_each))
    text = " ".join(claims_text(grid, table, summary_table(table)).split())
    distinct = table.unique("run").sort("fingerprint")
    br, greedy = (distinct.filter(label=label) for label in ("br", "greedy"))
    assert "| synthetic | 21 | 21 | 0 |" in text
    assert (
        f"| br | {br['share'].min():.2%} | {br['share'].mean():.2%} | {br['share'].max():.2%} | 93% |" in text
    )
    assert f"| reward: br > greedy | {(br['reward'] > greedy['reward'] + 1e-6).sum()} of 21 (" in text
