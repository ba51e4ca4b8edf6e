import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import msgpack
import psutil
import pytest

from cta_dist import __version__, read, read_result, solve, verify
from cta_dist.cli.engines import Engines
from cta_dist.options.solve import Options
from tests.support import SHARED, needs_shared, run_cta, teams

LONG_RUN = {"method": "br-sa", "restarts": 6, "rounds": 2500}


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    assert (
        run_cta("generate", "--tasks", 400, "--workers", 900, "--side", 45, "--out", folder).returncode == 0
    )
    return folder


def long_run(city, engine, folder):
    flags = [f"--{name}={value}" for name, value in LONG_RUN.items()]
    return [
        "solve",
        city,
        *flags,
        "--engine",
        engine,
        "--checkpoint",
        folder,
        "--out",
        folder / "result.json",
    ]


def start_and_wait_for_a_game(arguments, folder):
    command = [sys.executable, "-m", "cta_dist", *map(str, arguments)]
    process = subprocess.Popen(
        command, start_new_session=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    file = folder / "checkpoint.msgpack"
    while not (file.exists() and msgpack.packb("potential") in file.read_bytes()):
        assert process.poll() is None, process.communicate()
        time.sleep(0.01)
    return process


@needs_shared
@pytest.mark.slow
def test_the_main_job_on_real_data(tmp_path):
    data, out = SHARED / "data/gmission.txt", tmp_path / "result.json"
    run = run_cta(
        "solve", data, "--method=br-sa", "--engine=ray", "--shards=4", "--restarts=8", "--out", out, "--quiet"
    )
    assert run.returncode == 0, run.stderr
    for label in (
        "ray engine",
        "Total reward",
        "Tasks served",
        "Workers used",
        "Restarts",
        "Updates",
        "Rounds",
        "time",
    ):
        assert label in run.stdout
    assert all("compiling" in line for line in run.stderr.splitlines())
    assert run_cta("verify", data, out).returncode == 0
    assert teams(read_result(out)) == teams(solve(read(data), "br-sa", shards=4, restarts=8))


def test_verify_repeats_the_reading_and_exits_1_on_a_violation(city, tmp_path):
    out = tmp_path / "result.json"
    assert "local engine" in run_cta("solve", city, "--sample-tasks", 50, "--now", 1, "--out", out).stdout
    assert "upper bound" in run_cta("verify", city, out).stdout
    out.write_text(json.dumps(json.loads(out.read_text()) | {"total_reward": 1.0}))
    run = run_cta("verify", city, out)
    assert (run.returncode, run.stdout.split(" is stated")[0]) == (1, "Invalid: the total reward")


@pytest.mark.parametrize("engine", ["local", pytest.param("ray", marks=pytest.mark.slow)])
def test_the_same_command_resumes_after_sigkill(city, tmp_path, engine):
    process = start_and_wait_for_a_game(long_run(city, engine, tmp_path), tmp_path)
    process.kill()
    process.communicate()
    assert not (tmp_path / "result.json").exists()
    assert "resuming" in run_cta(*long_run(city, engine, tmp_path)).stderr
    assert teams(read_result(tmp_path / "result.json")) == teams(solve(read(city), **LONG_RUN))


@pytest.mark.parametrize(("ending", "engine"), [(signal.SIGINT, "local"), (signal.SIGTERM, "ray")])
def test_a_signal_writes_the_best_so_far(city, tmp_path, ending, engine):
    flags = ["--restarts=500", "--trace", tmp_path / "moves.trace"]
    process = start_and_wait_for_a_game([*long_run(city, engine, tmp_path), *flags], tmp_path)
    children = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, ending)
    for child in children if ending == signal.SIGTERM else ():  # Slurm sends it to Ray's processes too
        with suppress(psutil.NoSuchProcess):
            child.terminate()
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, "interrupted" in output, "Traceback" in errors) == (128 + ending, True, False)
    assert sorted(os.listdir(tmp_path)) == ["checkpoint.msgpack", "moves.trace", "result.json"]
    result = read_result(tmp_path / "result.json")
    assert result.interrupted and result.total_reward > 0
    verify(read(city), result)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--shards", 0], "--shards"),
        (["--engine", "gpu"], "--engine"),
        (["--initial", "nowhere.json"], "nowhere.json"),
        (["--out", "a.json", "--trace", "a.json"], "different paths"),
    ],
)
def test_bad_options_exit_2(city, tmp_path, flags, message):
    run = run_cta("solve", city, *flags, cwd=tmp_path)
    assert (run.returncode, message in run.stderr, "Traceback" in run.stderr) == (2, True, False)


def test_help_loads_neither_ray_nor_numba():
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    for arguments in (["--help"], ["solve", "--help"]):
        imported = {
            line.split("|")[-1].strip() for line in run_cta(*arguments, env=environment).stderr.splitlines()
        }
        assert "typer" in imported
        assert not imported & {"ray", "numba", "numpy"}
    assert run_cta("--version").stdout == f"cta-dist {__version__}\n"


def test_auto_takes_ray_only_where_it_pays(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    options = Options(method="br", shards=16)
    assert Engines().choose(options, pairs=10**8).name == "local"
    assert Engines().choose(options, pairs=10**5, has_policies=True).name == "local"
    assert Engines().choose(options, pairs=10**8, has_policies=True).name == "ray"
    assert Engines(jobs=1).choose(options, pairs=10**8, has_policies=True).jobs == 1
    assert Engines(address="127.0.0.1:1").choose(options, pairs=1).name == "ray"


@pytest.mark.parametrize("method", ["guided", "br-sa"])
def test_a_tiny_instance_needs_no_numba_and_gets_the_compiled_answer(tmp_path, method):
    run_cta("generate", "--tasks", 8, "--workers", 14, "--side", 7, "--out", tmp_path / "tiny")
    environment, out = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, tmp_path / "result.json"
    run = run_cta("solve", tmp_path / "tiny", "--method", method, "--out", out, env=environment)
    assert run.returncode == 0 and "numpy" in run.stderr
    assert "numba" not in run.stderr and "Warning" not in run.stderr
    plain, compiled = read_result(out), solve(read(tmp_path / "tiny"), method)
    assert (plain.assignments, plain.prices) == (compiled.assignments, compiled.prices)
