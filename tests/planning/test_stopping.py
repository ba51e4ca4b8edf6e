"""Ctrl-C, and resuming from a checkpoint."""

import os
import signal

import pytest

from cta_dist import InputError, LocalEngine, PlanInterrupted, generate, plan, verify
from cta_dist.planning import open_day, reasons
from cta_dist.progress import Progress

DAY = generate(90, 25, side=15, period=10, radius=20)
OPTIONS = {"steps": 1600, "shards": 2, "restarts": 2}


class CtrlC(Progress):
    def __init__(self, share):
        self.share = share

    def update(self, activity, done, total):
        if activity == "planning" and self.share is not None and done >= self.share * total:
            self.share = None
            os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize("share", [0.2, 0.7])
def test_an_interrupted_plan_is_valid_and_resumes_to_the_same_end(share, tmp_path):
    with pytest.raises(PlanInterrupted) as interruption:
        plan(DAY, engine=LocalEngine(1), checkpoint=tmp_path, progress=CtrlC(share), **OPTIONS)
    verify(DAY, stopped := interruption.value.plan)
    assert stopped.interrupted and stopped.total_reward > 0
    whole, resumed = plan(DAY, **OPTIONS), plan(DAY, checkpoint=tmp_path, **OPTIONS)
    assert (resumed.visits, resumed.stats.rewards) == (whole.visits, whole.stats.rewards)
    assert 0 < resumed.stats.traffic.messages < whole.stats.traffic.messages


def test_a_checkpoint_of_another_day_is_refused(tmp_path):
    plan(DAY, checkpoint=tmp_path, steps=10)
    for day, options in (
        (DAY.with_workers(shift_end=9), {}),
        (DAY, {"seed": 1}),
        (DAY, {"return_home": True}),
    ):
        with pytest.raises(InputError, match="left as it is"):
            plan(day, checkpoint=tmp_path, steps=10, **options)


def test_a_checkpoint_with_crews_counted_among_all_workers_resumes(tmp_path, monkeypatch):
    options = {"steps": 10, "restarts": 1}
    stored = plan(DAY, checkpoint=tmp_path / "stored", **options)

    def counted_roughly(day, max_pairs):
        why, fewest = reasons.reasons_of(day, max_pairs)
        return why, fewest + 2

    monkeypatch.setattr(open_day, "reasons_of", counted_roughly)
    plan(DAY, checkpoint=tmp_path / "new", **options)
    headers = [(tmp_path / name / "checkpoint.msgpack").read_bytes()[:100] for name in ("stored", "new")]
    assert headers[0] != headers[1]
    assert plan(DAY, checkpoint=tmp_path / "stored", **options).visits == stored.visits


def test_a_first_plan_that_overruns_the_time_limit_is_left_unfinished(monkeypatch):
    day = generate(400, 400, side=40, period=10, radius=20)
    whole = plan(day, shards=64, time_limit=1e-9)
    monkeypatch.setattr("cta_dist.planning.options._OVERRUN_SECONDS", 0.0)
    verify(day, cut := plan(day, shards=64, time_limit=1e-9))
    assert 0 < len(cut.served) < len(whole.served) / 2
    assert "--time-limit" in cut.warnings[-1]
    assert plan(day, shards=64, time_limit=0).visits == whole.visits
