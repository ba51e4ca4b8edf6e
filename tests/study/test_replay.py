import signal
from dataclasses import replace

import numpy as np
import pytest

from cta_dist import (
    InputError,
    Interrupted,
    VerificationError,
    generate,
    read,
    read_result,
    read_trace,
    solve,
)
from cta_dist.game.causes import MOVE
from cta_dist.io.trace import load_trace, writing_trace
from cta_dist.progress import Progress
from cta_dist.study.replay import replay
from tests.support import ROOT, random_instance, run_cta

INSTANCE = generate(tasks=40, workers=90, side=20, seed=3)
REMOVALS = ROOT / "examples" / "removals"


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "run.trace"
    solve(INSTANCE, "br", shards=3, restarts=2, trace=path)
    return load_trace(path)


def changed(trace, column, row, value):
    values = trace.moves[column].copy()
    values[row] = value
    return replace(trace, moves=trace.moves | {column: values})


def first_move(trace):
    return int(np.flatnonzero(trace.moves["cause"] == MOVE)[0])


@pytest.mark.parametrize(
    "options",
    [
        {"method": "greedy"},
        {"method": "br", "shards": 4, "restarts": 3, "payout": "shapley"},
        {"method": "br", "shards": 4, "token": "global", "order": "random"},
        {"method": "br-sa", "shards": 4, "rounds": 45},
        {"method": "guided", "shards": 2, "restarts": 2},
        {"method": "exact"},
        {"method": "ota"},
    ],
    ids=str,
)
def test_replay_rebuilds_the_assignment_of_every_method(options, tmp_path):
    instance = random_instance(1, 9, 5) if options["method"] in ("exact", "ota") else INSTANCE
    result = solve(instance, trace=tmp_path / "trace", **options)
    replayed = replay(instance, tmp_path / "trace")
    assert result.assignments and replayed.result().assignments == result.assignments
    assert replayed.result().equilibrium == result.equilibrium
    assert len(replayed.restarts) == options.get("restarts", 1)
    assert "the run equals this serial one" in str(replayed)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"token": "off"}, "token was off"), ({"lag": 2}, "lagged"), ({"utility": "selfish"}, "own payout")],
)
def test_runs_without_the_guarantee_are_named_as_such(options, words, tmp_path):
    result = solve(INSTANCE, shards=2, max_rounds=6, trace=tmp_path / "trace", **options)
    replayed = replay(INSTANCE, tmp_path / "trace")
    assert replayed.result().assignments == result.assignments
    assert replayed.best.misjudged > 0
    assert words in str(replayed) and "equals this serial one" not in str(replayed)


def test_warm_started_and_resumed_runs_replay(tmp_path):
    options = {"initial": solve(INSTANCE, "greedy"), "restarts": 3, "checkpoint": tmp_path / "saved"}
    for _ in range(2):
        result = solve(INSTANCE, "br", trace=tmp_path / "trace", **options)
        assert replay(INSTANCE, tmp_path / "trace").result().assignments == result.assignments


@pytest.mark.parametrize("after", [1, 3, 12])
def test_an_interrupted_run_replays(after, tmp_path):
    class Impatient(Progress):
        calls = 0

        def update(self, activity, done, total):
            self.calls += activity == "restarts"
            if activity == "restarts" and self.calls == after:
                signal.raise_signal(signal.SIGINT)

    with pytest.raises(Interrupted) as stopped:
        solve(INSTANCE, "br-sa", shards=3, restarts=2, trace=tmp_path / "trace", progress=Impatient())
    assert replay(INSTANCE, tmp_path / "trace").result().assignments == stopped.value.result.assignments


def test_a_run_without_moves_replays(tmp_path):
    instance = generate(tasks=0, workers=3)
    solve(instance, "br", trace=tmp_path / "trace")
    assert replay(instance, tmp_path / "trace").result().total_reward == 0
    assert read_trace(tmp_path / "trace").is_empty()


def test_each_kind_of_tampering_names_the_move(trace):
    row, workers, tasks = first_move(trace), INSTANCE.workers, INSTANCE.tasks
    worker = trace.moves["worker"][row]
    farthest = np.hypot(tasks.x - workers.x[worker], tasks.y - workers.y[worker]).argmax()
    for column, value, words in [
        ("from", farthest, "the worker's task was"),
        ("to", farthest, "beyond the worker's radius"),
        ("potential", trace.moves["potential"][row] + 0.001, "the potential is stated"),
        ("potential", np.nan, "the potential is stated"),
        ("utility", trace.moves["utility"][row] + 0.001, "the utility is stated"),
    ]:
        with pytest.raises(VerificationError, match=f"move {row} .*worker w{worker},.*{words}"):
            replay(INSTANCE, changed(trace, column, row, value))


def test_a_false_footer_is_found(trace):
    worst = min(replay(INSTANCE, trace).restarts, key=lambda restart: restart.reward)
    for footer in ({"total_reward": 1.0}, {"best_restart": worst.number, "total_reward": worst.reward}):
        with pytest.raises(VerificationError, match="best reward is stated"):
            replay(INSTANCE, replace(trace, footer=trace.footer | footer))


def test_the_trace_of_another_instance_is_refused(trace):
    with pytest.raises(InputError, match="does not fit this instance"):
        replay(generate(tasks=40, workers=90, side=20, seed=4), trace)


def test_damaged_files_raise_only_our_own_errors(tmp_path):
    instance, path = random_instance(1), tmp_path / "trace"
    solve(instance, "br", trace=path)
    whole, refused = path.read_bytes(), 0
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError):
            load_trace(path)
    for place, mask in enumerate(np.random.default_rng(0).integers(1, 256, len(whole)).tolist()):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ mask]) + whole[place + 1 :])
        try:
            replay(instance, path)
            read_trace(path)
        except (InputError, VerificationError):
            refused += 1
    assert refused > len(whole) / 2


def test_the_command_and_its_exit_codes(tmp_path):
    instance, path, out = read(REMOVALS), tmp_path / "trace", tmp_path / "replayed.json"
    result = solve(instance, "br", trace=path)
    assert run_cta("replay", REMOVALS, path, "--out", out).returncode == 0
    assert read_result(out).assignments == result.assignments
    assert run_cta("verify", REMOVALS, out).returncode == 0

    bad = changed(load_trace(path), "potential", 1, -5.0)
    with writing_trace(path, instance, bad.header["options"], Progress()) as writer:
        writer.write_block(0, 1, 0, bad.moves)
        writer.write(bad.footer)
    tampered = run_cta("replay", REMOVALS, path)
    assert tampered.returncode == 1 and tampered.stdout.startswith("Invalid: move 1 ")

    path.write_bytes(path.read_bytes()[:-3])
    truncated = run_cta("replay", REMOVALS, path)
    assert truncated.returncode == 2 and "truncated" in truncated.stderr
