"""A simulation that is stopped anywhere resumes from its checkpoint, and ends as if undisturbed."""

import signal
import sys
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from cta_dist import InputError, generate, simulate, solve
from cta_dist.io.formats.goma import WorkersWithCapacity
from cta_dist.progress import Progress
from cta_dist.runtime import checkpoint
from cta_dist.study.simulation import SimulationInterrupted, field, run
from tests.support import run_cta

DAY = generate(40, 20, side=6, period=8, shift=6, workload=(1, 5), expected=2, slack=2, crew=(1, 2))
OPTIONS = {"interval": 0.5, "method": "br", "seed": 3}


def with_capacity(capacity):
    workers = WorkersWithCapacity(**vars(DAY.workers), capacity=np.full(len(DAY.workers), capacity))
    return replace(DAY, workers=workers)


def outputs(simulation):
    frames = simulation.trips_frame(), simulation.workers_frame(), simulation.timeline_frame()
    return [simulation.summary() | {"solve_seconds": 0}, *(frame.rows() for frame in frames)]


class At(Progress):
    """Acts before the batch of this number."""

    def __init__(self, batch, act):
        self.numbers, self.batch, self.act = count(), batch, act

    def update(self, activity, done, total):
        if next(self.numbers) == self.batch:
            self.act()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(("day", "until"), [(DAY, None), (with_capacity(2.0), 6.2)])
def test_a_signal_saves_and_each_resume_goes_further(tmp_path, number, day, until):
    options, stops = OPTIONS | {"until": until}, []
    for _ in range(30):
        try:
            progress = At(3, lambda: signal.raise_signal(number))
            resumed = simulate(day, checkpoint=tmp_path, progress=progress, **options)
            break
        except SimulationInterrupted as stop:
            stops.append(stop.simulation.summary()["end"])
    assert len(stops) > 2 and stops == sorted(set(stops))
    assert outputs(resumed) == outputs(simulate(day, **options))


def test_a_killed_run_loses_no_saved_batch_and_a_finished_one_solves_nothing(tmp_path, monkeypatch):
    whole, solved = simulate(DAY, **OPTIONS), []
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN", 0)
    monkeypatch.setattr(checkpoint, "_MOST_TIME_WRITING", float("inf"))
    monkeypatch.setattr(run, "solve", lambda batch, **rest: solved.append(batch) or solve(batch, **rest))
    with pytest.raises(SystemExit):
        simulate(DAY, checkpoint=tmp_path, progress=At(8, sys.exit), **OPTIONS)
    assert 0 < len(solved) < whole.batches
    for _ in range(2):
        assert outputs(simulate(DAY, checkpoint=tmp_path, **OPTIONS)) == outputs(whole)
        assert len(solved) == whole.batches


def test_an_interrupt_at_any_line_of_a_batch_leaves_a_whole_state(tmp_path):
    options = OPTIONS | {"until": 2.2}
    whole, files = outputs(simulate(DAY, **options)), (run.__file__, field.__file__)
    lines, stops = count(), 0

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace if frame.f_code.co_filename in files else None

    for line in range(80):
        lines, folder, before = count(), tmp_path / str(line), sys.gettrace()
        try:
            simulate(DAY, checkpoint=folder, progress=At(2, lambda: sys.settrace(trace)), **options)
        except SimulationInterrupted:
            stops += 1
        finally:
            sys.settrace(before)
        assert outputs(simulate(DAY, checkpoint=folder, **options)) == whole
    assert stops == 80


def own_method(setting):
    return lambda game: {} if setting else None


@pytest.mark.parametrize(
    ("day", "changes", "message"),
    [
        (DAY.with_tasks(max_reward=1), {}, "another instance"),
        (DAY.with_workers(shift_end=DAY.workers.shift_end + 1), {}, "another instance"),
        (with_capacity(1.0), {}, "another instance"),
        (DAY, {"seed": 4}, "seed 3, now 4"),
        (DAY, {"interval": 1}, "interval 0.5, now 1"),
        (DAY, {"until": 5}, "until inf, now 5"),
        (DAY, {"method": own_method(2)}, "code"),
    ],
)
def test_another_run_is_refused_and_the_file_left_alone(tmp_path, day, changes, message):
    options = OPTIONS | {"method": own_method(1) if "method" in changes else "br"}
    simulate(DAY, checkpoint=tmp_path, **options)
    stored = (tmp_path / checkpoint.CHECKPOINT_FILE).read_bytes()
    with pytest.raises(InputError, match=message):
        simulate(day, checkpoint=tmp_path, **options | changes)
    with pytest.raises(InputError, match="is not a cta-dist checkpoint"):
        solve(DAY, "br", checkpoint=tmp_path)
    assert (tmp_path / checkpoint.CHECKPOINT_FILE).read_bytes() == stored


def test_the_command_resumes(tmp_path):
    DAY.write(tmp_path / "day")
    command = "simulate", tmp_path / "day", "--method", "br", "--checkpoint", tmp_path / "progress"
    first, second = run_cta(*command), run_cta(*command)
    assert (second.returncode, second.stdout) == (0, first.stdout)
    assert "resuming from" in second.stderr
