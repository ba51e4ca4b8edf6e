"""A user's own assignment, algorithm and experiment."""

import json
import sys

import polars as pl
import pytest
from typer.testing import CliRunner

from cta_dist import InputError, evaluate, experiment, generate, read_result, simulate, solve, verify, write
from cta_dist.cli.app import app
from cta_dist.cli.evaluate import evaluate as evaluate_command
from cta_dist.progress import Progress
from cta_dist.study.experiment.runs import Outcome
from cta_dist.study.replay import replay
from tests.support import on_a_line

INSTANCE = generate(12, 20, side=8)
LINE = on_a_line([0, 0, 5], [(0, 2, 2, 4, 5, 0), (5, 2, 2, 1, 3, 0)])
MINE = "def nearest(game):\n    return {w: game.tasks_of(w)[%d] for w in game.workers if game.tasks_of(w)}\n"


def at_random(game):
    return {worker: game.random.choice([None, *game.tasks_of(worker)]) for worker in game.workers}


class Notes(Progress):
    def note(self, message):
        self.last = message


def test_evaluate_gives_back_what_solve_found():
    solved = solve(INSTANCE, "br", bound=True)
    result = evaluate(INSTANCE, solved.profile, bound=True)
    for name in ("assignments", "unserved", "idle_workers", "gap", "equilibrium", "minimal", "fairness"):
        assert getattr(result, name) == getattr(solved, name)
    assert "from the prices" in verify(INSTANCE, result)[-1]


def test_all_that_is_infeasible_is_named():
    with pytest.raises(InputError) as refusal:
        evaluate(LINE, {"w0": "t1", "w1": "t9", "t0": "w2", "w2": None})
    assert str(refusal.value).split("\n  ")[1:3] == [
        "task t1 is not available to worker w0: the worker cannot arrive before the deadline",
        "the instance has no task 't9'",
    ]
    assert "the worker comes first" in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "worker,task\nw0,t0\nw1,t0\nw2,\n"),
        ("a.csv", "w0,t0\nw1,t0\n"),
        ("a.csv", "w2,\nw0,t0\nw1,t0\n"),
        ("a.csv", "\ufeffMy plan\r\n\r\nJob;Note;Worker ID\r\nt0;;w0\r\nt0;late; w1 \r\n"),
        ("a.tsv", "who\twhat\nw0\tt0\nw1\tt0"),
        ("a.txt", "w0 t0\nw1  t0\n"),
        ("a.json", '{"w0": "t0", "w1": "t0", "w2": null}'),
        ("a.json", '[["w0", "t0"], ["w1", "t0"]]'),
        ("a.json", '[["worker", "task"], ["w0", "t0"], ["w1", "t0"]]'),
        ("a.json", '{"worker": ["w0", "w1"], "task": ["t0", "t0"]}'),
        ("a.jsonl", '{"worker": "w0", "task": "t0"}\n{"worker": "w1", "task": "t0"}'),
        *((f"ours.{extension}", None) for extension in ("csv", "xlsx", "parquet", "json")),
    ],
)
def test_the_command_reads_a_table_in_any_form(tmp_path, capsys, name, text):
    LINE.write(tmp_path / "line")
    if text is None:
        write(evaluate(LINE, {"w0": "t0", "w1": "t0"}), tmp_path / name)
    else:
        (tmp_path / name).write_bytes(text.encode())
    evaluate_command(paths=[tmp_path / "line", tmp_path / name], out=tmp_path / "out.json", bound=True)
    result = read_result(tmp_path / "out.json")
    assert (result.profile, result.gap) == ({"w0": "t0", "w1": "t0"}, pytest.approx(3 / 8, abs=0.01))
    assert ("WARNING" in capsys.readouterr().out) == str(text).startswith(("who", "w2,"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "worker,task\nw0,t0\nw0,t0\nw7,t0\n,t1",
            "(?s)row 3: .*twice, first in row 2.*row 4: .*'w7'.*row 5: .*missing",
        ),
        ("w0,t1\n", "a.csv is not feasible:\n  row 1: task t1 is not available"),
        ("t0,w0\n", "row 1: .*the worker comes first"),
        ("w0,t0\nw1,Task\n", "start it with the headers"),
        ("a,b,c\n1,2,3\n", "two columns"),
        ("", "empty"),
    ],
)
def test_the_command_names_each_bad_row(tmp_path, text, message):
    LINE.write(tmp_path / "line")
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        evaluate_command(paths=[tmp_path / "line", tmp_path / "a.csv"])


def test_ids_that_our_csv_made_inert_read_back(tmp_path):
    instance = LINE.with_workers(id=["=a", "007", "@c"])
    instance.write(tmp_path / "line.json")
    write(result := solve(instance), tmp_path / "plan.csv")
    evaluate_command(paths=[tmp_path / "line.json", tmp_path / "plan.csv"], out=tmp_path / "out.json")
    assert read_result(tmp_path / "out.json").profile == result.profile


def test_a_function_as_method_has_restarts_a_trace_and_a_checkpoint(tmp_path):
    options = {"restarts": 5, "utility": "equal", "checkpoint": tmp_path / "saved", "bound": True}
    result = solve(INSTANCE, at_random, trace=tmp_path / "trace", **options)
    rewards = [restart.reward for restart in result.stats.restarts]
    assert len(set(rewards)) == 5 and result.total_reward == max(rewards) < result.upper_bound
    assert result.method.endswith("test_own:at_random") and result.stats.stop == "done"
    assert result.assignments == evaluate(INSTANCE, result.profile, utility="equal").assignments
    assert replay(INSTANCE, tmp_path / "trace").result().profile == result.profile
    verify(INSTANCE, result)
    assert solve(INSTANCE, at_random, **options).profile == result.profile

    def edited(game):
        return {}

    edited.__qualname__ = "at_random"
    with pytest.raises(InputError, match=r"other options \(code"):
        solve(INSTANCE, edited, **options)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (lambda game: None, {}, "returned should be a mapping"),
        (lambda game: {"w0": "t1"}, {}, "not available to worker w0"),
        (lambda game: game.value("t1", ["w0"]), {}, "(?s)raised.*cannot arrive"),
        (at_random, {"lag": 1}, "need --method br"),
        ("no_such_module:f", {}, "cannot be imported: ModuleNotFoundError"),
        ("given", {}, "result of evaluate"),
    ],
)
def test_a_faulty_method_is_reported(method, options, message):
    with pytest.raises(InputError, match=message):
        solve(LINE, method, **options)


def test_a_function_assigns_each_batch_of_a_simulation():
    day = generate(15, 10, side=5, period=6)
    mine = simulate(day, method=lambda game: solve(game.instance, "greedy").profile, interval=1)
    assert mine.trips_frame().equals(simulate(day, method="greedy", interval=1).trips_frame())
    assert mine.total_reward > 0


def test_the_command_imports_a_method_and_a_policy_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    INSTANCE.write("town")
    (tmp_path / "my_rules.py").write_text(
        MINE % 0 + "class Stay:\n    def __call__(self, turn): return turn.current\n"
    )
    for flags in (["--method", "my_rules:nearest"], ["--policy", "my_rules:Stay@1", "--policy", "best@3"]):
        done = CliRunner().invoke(app, ["solve", "town", "--out", "out.json", *flags])
        assert done.exit_code == 0, done.output
        result = read_result("out.json")
        assert solve(INSTANCE, **result.options).profile == result.profile


def test_an_experiment_imports_from_its_folder_and_runs_edited_code_again(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)  # figures take most of the time
    notes, grid = Notes(), 'seeds = 2\nmethods = ["mine:nearest", "br"]\n[[instances]]\npath = "../town"\n'
    INSTANCE.write(tmp_path / "town")
    rewards = []
    for folder, code, to_do in (("a", MINE % 0, 4), ("b", "# moved\n" + MINE % 0, 0), ("c", MINE % -1, 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.py").write_text(code)
        (tmp_path / folder / "grid.toml").write_text(grid)
        found = experiment(tmp_path / folder / "grid.toml", out=tmp_path / "out", progress=notes)
        rewards.append(found.summary.filter(label="mine:nearest")["reward"].item())
        assert notes.last.endswith(f"{to_do} to do")
    assert rewards[0] == rewards[1] != rewards[2] and str(tmp_path) not in "".join(sys.path)


def test_an_experiment_of_python_values_sweeps_simulations():
    day = generate(15, 10, side=5, period=6)
    methods = [at_random, {"method": "br", "utility": ["equal", "marginal"]}]
    found = experiment(methods=methods, instances={"day": day}, seeds=[3], simulate={"interval": [0.5, 2]})
    assert found.results["label"].unique(maintain_order=True).to_list()[:2] == [
        "at_random",
        "br utility=equal",
    ]
    row = found.results.filter(pl.col("simulate.interval") == 2, label="at_random").row(0, named=True)
    alone = simulate(day, method=at_random, interval=2, seed=3)
    assert (row["reward"], row["gini"]) == (alone.total_reward, alone.fairness.gini) and row["reward"] > 0
    assert "15 of 15 tasks are published after now" in str(experiment(methods=["br"], instances=day, seeds=1))
    with pytest.raises(InputError, match=r"period = 24.*\[simulate\]"):
        experiment(methods=["br"], instances=[{"generate": {"tasks": 5, "workers": 5, "period": 24}}])
    with pytest.raises(InputError, match="simulate: interval -1"):
        experiment(methods=["br"], instances=day, simulate={"interval": -1})


def test_simulations_that_differ_only_in_shifts_are_different_runs():
    day = generate(15, 10, side=5, period=6)
    instances = [day.with_workers(shift_end=end) for end in (1, 9)]
    short, long = experiment(methods=["br"], instances=instances, seeds=1, simulate={}).results["reward"]
    assert short < long


def test_a_run_of_format_1_opens():
    stored = {"format": 1, "run": "key", "status": "ok", "reward": 2.5, "refusal": None}
    assert Outcome.model_validate_json(json.dumps(stored)).gini is None


@pytest.mark.parametrize("has_last_word", [False, True])
def test_a_method_records_its_rounds(tmp_path, has_last_word):
    def method(game):
        profile = {"w2": "t1"}
        game.record(profile, messages=3)
        profile |= {"w0": "t0", "w1": "t0"}
        game.record(profile, messages=4)
        return profile | {"w2": None} if has_last_word else profile

    result = solve(LINE, method, trace=tmp_path / "trace")
    rows = [(0, 0, 0, 0), (1, 3, 1, 3), (2, 8, 2, 4), *[(3, 5, 1, 0)] * has_last_word]
    assert result.rounds_frame().rows() == rows
    assert (result.stats.agent_messages, result.stats.settled_round) == (7, rows[-1][0])
    assert replay(LINE, tmp_path / "trace").result().profile == result.profile
    verify(LINE, result)


@pytest.mark.parametrize(("profile", "messages"), [({"w0": "t1"}, 0), ({}, -1), ({}, 0.5)])
def test_a_faulty_record_is_refused(profile, messages):
    with pytest.raises(InputError, match=r"recorded profile|messages should"):
        solve(LINE, lambda game: game.record(profile, messages))
