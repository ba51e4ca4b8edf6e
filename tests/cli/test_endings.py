"""Exit codes, signals and failing outputs, mostly within this process."""

import json
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import typer

from cta_dist import CtaError, VerificationError, generate, read_result, solve
from cta_dist.cli.app import app
from cta_dist.cli.exit_codes import exit_code_of
from cta_dist.cli.reading import Reading
from cta_dist.io.instances import write_folder
from tests.support import ROOT

needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


def cta(*arguments):
    return exit_code_of(partial(app, [str(argument) for argument in arguments]))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    write_folder(generate(40, 90, side=15, period=2), folder)
    return folder


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it


@pytest.fixture
def fill_disk_under(monkeypatch):
    """Writes to files whose names hold the given text find no space."""

    def fill(name):
        def open_path(path, mode="r", *rest, real=Path.open, **options):
            file = real(path, mode, *rest, **options)
            if name in path.name and "w" in mode:
                with open("/dev/full", "wb") as full:
                    os.dup2(full.fileno(), file.fileno())
            return file

        monkeypatch.setattr(Path, "open", open_path)

    return fill


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (VerificationError("wrong"), 1, "error: wrong"),
        (CtaError("stuck"), 4, "error: stuck"),
        (MemoryError(), 4, "out of memory"),
        (OSError(24, "Too many open files"), 4, "Too many open files"),
        (BrokenPipeError(32, "Broken pipe"), 4, "Broken pipe"),
        (EOFError(), 4, "ended too early"),
        (typer.Abort(), 4, "ended too early"),
        (KeyError("x"), 5, "unexpected KeyError at " + __file__),
        (BaseException("a panic"), 5, "a panic"),
        (SystemExit(signal.SIGTERM), 143, ""),
    ],
    ids=repr,
)
def test_each_failure_has_its_code_and_a_message(monkeypatch, capsys, error, code, message):
    def load(*_):
        raise error

    monkeypatch.setattr(Reading, "load", load)
    assert cta("solve", "anything") == code
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_sigterm_while_reading_exits_143_whatever_it_is_turned_into(monkeypatch, capsys, command):
    def load(*_, **__):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise ImportError("as an extension module would") from None

    monkeypatch.setattr(Reading, "load", load)
    assert (cta(command, "anything"), capsys.readouterr().err) == (143, "")


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("solve {} --method br --out r.json --report r.html", ["r.html", "r.json"]),
        ("generate --tasks 3 --workers 4 --out .", ["tasks.csv", "workers.csv"]),
    ],
)
def test_sigterm_while_writing_lets_the_files_be_finished(town, monkeypatch, command, files):
    solve(generate(2, 2), "br")  # storing compiled kernels would sync too
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    assert cta(*(word.format(town) for word in command.split())) == 143
    assert sorted(os.listdir()) == files


@pytest.mark.parametrize("module", ["cta_dist.runtime.interrupts", "typer"])
def test_ctrl_c_during_the_first_imports_prints_nothing(module):
    script = f"""if True:
        import runpy, signal, sys
        def interrupt(event, about):
            if event == "import" and about[0] == {module!r}:
                signal.raise_signal(signal.SIGINT)
        sys.addaudithook(interrupt)
        runpy.run_module("cta_dist", run_name="__main__")
    """
    run = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True, cwd=ROOT)
    assert (run.returncode, run.stdout, run.stderr) == (130, "", "")


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w", buffering=1)


@pytest.mark.parametrize(
    ("stream", "opener", "code"),
    [
        ("stdout", closed_pipe, 141),
        ("stderr", closed_pipe, 0),
        pytest.param("stdout", partial(open, "/dev/full", "w"), 2, marks=needs_full_device),
    ],
)
def test_a_failing_standard_stream_loses_no_file(town, monkeypatch, stream, opener, code):
    monkeypatch.setattr("cta_dist.study.simulation.outcome.can_draw", bool)
    with opener() as file, monkeypatch.context() as patch:
        patch.setattr(sys, stream, file)
        # --stay has no effect here, which makes a note on standard error.
        assert cta("simulate", town, "--method=greedy", "--interval=1", "--stay=1", "--out=.") == code
    assert json.loads(Path("summary.json").read_text())["served"] > 0


@needs_full_device
@pytest.mark.parametrize("rounds", [1, 300])  # a short trace fails only as it is closed
def test_a_full_disk_under_the_trace_loses_nothing_else(town, fill_disk_under, capsys, rounds):
    Path("moves.trace").write_text("from an older run")
    fill_disk_under("moves.trace")
    outputs = ["--trace=moves.trace", "--out=r.json", "--report=r.html"]
    assert cta("solve", town, "--now=2", "--method=br-sa", "--rounds", rounds, *outputs) == 0
    output, errors = capsys.readouterr()
    assert errors.count("moves.trace: cannot write: No space left on device") == 1
    assert "r.html" in output and "moves.trace" not in output
    assert sorted(os.listdir()) == ["moves.trace", "r.html", "r.json"]
    assert Path("moves.trace").read_text() == "from an older run"
    assert read_result("r.json").total_reward > 0


def test_a_trace_that_replaces_an_older_one_is_named(town, capsys):
    Path("moves.trace").write_text("from an older run")
    assert cta("solve", town, "--method=br", "--trace=moves.trace") == 0
    assert "moves.trace" in capsys.readouterr().out


@needs_full_device
@pytest.mark.parametrize(
    ("command", "lost", "kept"),
    [
        ("solve {} --method br --out r.json --report r.html", "r.json", "r.html"),
        ("simulate {} --method greedy --interval 1 --out .", "summary.json", "trips.csv"),
    ],
)
def test_one_failed_output_does_not_lose_the_next(
    town, fill_disk_under, monkeypatch, capsys, command, lost, kept
):
    monkeypatch.setattr("cta_dist.study.simulation.outcome.can_draw", bool)
    fill_disk_under(lost)
    assert cta(*(word.format(town) for word in command.split())) == 2
    assert f"{lost}: cannot write: No space" in capsys.readouterr().err
    assert (os.path.exists(lost), os.path.exists(kept)) == (False, True)
