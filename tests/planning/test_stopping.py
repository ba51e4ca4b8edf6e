"""Ctrl-C, and resuming from a checkpoint."""

import os
import signal

import pytest

from cta_dist import InputError, LocalEngine, PlanInterrupted, generate, plan, verify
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
