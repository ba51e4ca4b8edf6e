import errno
import os
import signal

import msgpack
import pytest

from cta_dist import InputError, Interrupted, generate, solve, verify
from cta_dist.progress import Progress
from tests.support import teams

INSTANCE = generate(120, 160, side=22, seed=3)


class CtrlC(Progress):
    """Presses Ctrl-C at the given report on an activity."""

    def __init__(self, activity, count):
        self.activity, self.count, self.notes = activity, count, []

    def update(self, activity, done, total):
        self.count -= activity == self.activity
        if self.count == 0 and activity == self.activity:
            signal.raise_signal(signal.SIGINT)

    def note(self, message):
        self.notes.append(message)


@pytest.mark.parametrize(
    ("options", "activity", "count"),
    [
        ({"method": "guided"}, "prices", 40),
        ({"method": "guided"}, "restarts", 7),
        ({"method": "br-sa"}, "restarts", 9),
        ({"method": "br-sa"}, "restarts", 20),
        ({"method": "br", "lag": 2, "max_rounds": 8}, "restarts", 12),
    ],
)
def test_ctrl_c_gives_a_valid_result_and_the_same_call_resumes(tmp_path, options, activity, count):
    options = {"shards": 4, "restarts": 3, **options}
    with pytest.raises(Interrupted) as interruption:
        solve(INSTANCE, checkpoint=tmp_path, progress=CtrlC(activity, count), **options)
    partial = interruption.value.result
    verify(INSTANCE, partial)
    assert partial.interrupted and not partial.equilibrium and partial.total_reward > 0
    resumed, whole = solve(INSTANCE, checkpoint=tmp_path, **options), solve(INSTANCE, **options)
    assert teams(resumed) == teams(whole)
    assert (resumed.stats.restarts, resumed.upper_bound) == (whole.stats.restarts, whole.upper_bound)
    assert resumed.stats.traffic.messages < whole.stats.traffic.messages


def newer(data):
    return data.replace(msgpack.packb("format") + b"\x03", msgpack.packb("format") + b"\x63", 1)


@pytest.mark.parametrize(
    ("damage", "instance", "seed", "message"),
    [
        (lambda data: data[:-9], INSTANCE, 0, "truncated"),
        (lambda data: data[:30], INSTANCE, 0, "truncated"),
        (lambda data: b"", INSTANCE, 0, "truncated"),
        (lambda data: data[:-40] + b"?" + data[-39:], INSTANCE, 0, "damaged"),
        (lambda data: b"some notes", INSTANCE, 0, "not a cta-dist checkpoint"),
        (newer, INSTANCE, 0, "format 99"),
        (bytes, generate(120, 160), 0, "another instance"),
        (bytes, INSTANCE, 5, r"other options \(seed 0, now 5\)"),
    ],
)
def test_a_wrong_checkpoint_is_named_and_kept(tmp_path, damage, instance, seed, message):
    solve(INSTANCE, "br", checkpoint=tmp_path)
    [file] = tmp_path.iterdir()
    file.write_bytes(damaged := damage(file.read_bytes()))
    with pytest.raises(InputError, match=message):
        solve(instance, "br", seed=seed, checkpoint=tmp_path)
    assert file.read_bytes() == damaged


def test_a_full_disk_leaves_the_last_good_checkpoint(tmp_path, monkeypatch):
    real_sync, writes, progress = os.fsync, [], CtrlC("nothing", 1)

    def sync_twice(file):
        writes.append(file)
        if len(writes) > 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        real_sync(file)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync_twice)
        patch.setattr("cta_dist.runtime.checkpoint._SECONDS_BETWEEN", 0)
        patch.setattr("cta_dist.runtime.checkpoint._MOST_TIME_WRITING", float("inf"))
        patch.setattr("cta_dist.runtime.budget._LONGEST_JOB_SECONDS", 0)
        whole = solve(INSTANCE, "br", restarts=4, checkpoint=tmp_path, progress=progress)
    assert [path.name for path in tmp_path.iterdir()] == ["checkpoint.msgpack"]
    assert teams(solve(INSTANCE, "br", restarts=4, checkpoint=tmp_path, progress=progress)) == teams(whole)
    assert "No space left" in progress.notes[-2]
    assert "resuming" in progress.notes[-1]
