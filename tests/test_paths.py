"""`~` is the home folder wherever a path is taken."""

import sys

import pytest
from typer.testing import CliRunner

from cta_dist import (
    experiment,
    generate,
    plan,
    read,
    read_plan,
    read_result,
    read_trace,
    simulate,
    solve,
    write,
)
from cta_dist.cli.app import app
from cta_dist.study.replay import replay
from cta_dist.study.report import write_report

TOWN = generate(4, 6, side=4)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Nothing may appear in the working folder."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.chdir(tmp_path / "work")
    TOWN.write("~/town")
    yield tmp_path / "home"
    assert not any((tmp_path / "work").iterdir())


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def test_instances_results_and_traces(home):
    TOWN.write("~/town.json")
    tables = {"workers": "~/town/workers.csv", "tasks": "~/town/tasks.csv"}
    assert {town.fingerprint() for town in (read("~/town"), read("~/town.json"), read(**tables))} == {
        TOWN.fingerprint()
    }
    result = solve(TOWN, "br", checkpoint="~/saved", trace="~/trace")
    assert write(result, "~/result.json") == [home / "result.json"]
    write(result, "~/result.csv")
    write_report(TOWN, result, "~/page.html", trace="~/trace")
    assert read_result("~/result.json").profile == replay(TOWN, "~/trace").result().profile
    assert solve(TOWN, "br", initial="~/result.json").total_reward == result.total_reward
    assert read_trace("~/trace").height
    assert names_in(home) > {"saved", "trace", "result.unserved.csv", "page.html"}


def test_plans(home):
    write(made := plan(TOWN, steps=10, checkpoint="~/saved"), "~/plan.json")
    assert read_plan("~/plan.json").visits == made.visits
    assert plan(TOWN, steps=0, initial="~/plan.json").total_reward >= made.total_reward
    assert names_in(home / "saved") == {"checkpoint.msgpack"}


def test_experiments_and_simulations(home):
    tables = 'read = { workers = "~/town/workers.csv", tasks = "~/town/tasks.csv" }'
    grid = f'seeds = 1\nmethods = ["br"]\n[[instances]]\npath = "~/town"\n[[instances]]\n{tables}'
    (home / "grid.toml").write_text(grid)
    assert experiment("~/grid.toml", out="~/found").results["status"].to_list() == ["ok", "ok"]
    simulate(TOWN, method="br", checkpoint="~/saved").write("~/day")
    assert names_in(home) == {"town", "grid.toml", "found", "saved", "day"}
    assert CliRunner().invoke(app, ["experiment", "~/grid.toml", "--out=~/found"]).exit_code == 0


def test_the_commands_flags(home):
    for command in (
        "generate --tasks=3 --workers=3 --out=~/made",
        "simulate --workers=~/town/workers.csv --tasks=~/town/tasks.csv --method=br --out=~/day",
        "solve ~/town --method=br --bound --out=~/result.json --trace=~/trace --checkpoint=~/saved",
        "report ~/town ~/result.json --trace=~/trace --out=~/page.html",
    ):
        done = CliRunner().invoke(app, command.split())
        assert done.exit_code == 0, done.output
    assert names_in(home) == {"town", "made", "day", "result.json", "trace", "saved", "page.html"}


def test_a_folder_that_is_named_so_can_still_be_reached(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    TOWN.write("./~/town")
    assert names_in(tmp_path) == {"~"} and read("./~/town").fingerprint() == TOWN.fingerprint()
