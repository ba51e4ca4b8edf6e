"""The queue of restarts, for the game and the day alike."""

import signal
from contextlib import contextmanager

import numpy as np
import pytest

from cta_dist import Interrupted, LocalEngine, PlanInterrupted, generate, plan, solve, verify
from cta_dist.cli import display
from cta_dist.cli.summary import plan_summary, summary
from cta_dist.planning import restart
from cta_dist.progress import Progress, Status
from cta_dist.protocol.shard import Shard
from cta_dist.runtime import budget, standings
from cta_dist.runtime.interrupts import StopRequest
from cta_dist.runtime.tokens import Refused
from tests.cluster.support import wait_until
from tests.support import teams

TOWN = generate(40, 60, side=14, seed=3)
DAY = generate(90, 25, side=15, period=10, radius=20)


class Changing(LocalEngine):
    """Its number of replicas changes at each look, and their jobs end after each round."""

    @contextmanager
    def deploy(self, work):
        class Deployment:
            def __getattr__(self, name):
                return int(random.integers(1, 4)) if name == "replicas" else getattr(real, name)

        random, work.budget.seconds_per_job = np.random.default_rng(0), 0.0
        with LocalEngine(3).deploy(work) as real:
            yield Deployment()


def test_replicas_that_come_and_go_change_no_answer():
    options = {"shards": 2, "restarts": 7}
    game, calm = (solve(TOWN, "br-sa", engine=engine, **options) for engine in (Changing(), None))
    assert (teams(game), game.stats.restarts) == (teams(calm), calm.stats.restarts)
    day, calm = (plan(DAY, steps=200, engine=engine, **options) for engine in (Changing(), None))
    assert (day.visits, day.stats.rewards) == (calm.visits, calm.stats.rewards)


def test_only_the_first_restarts_and_the_best_keep_their_history(monkeypatch, tmp_path):
    whole = solve(TOWN, "br-sa", restarts=30, rounds=5).stats
    monkeypatch.setattr(standings, "KEPT_HISTORIES", 1)
    assert whole.best_restart > 0
    for _ in range(2):  # the second time from the checkpoint
        result = solve(TOWN, "br-sa", restarts=30, rounds=5, checkpoint=tmp_path)
        for number, (kept, full) in enumerate(zip(result.stats.restarts, whole.restarts, strict=True)):
            history = full.potential if number in (0, whole.best_restart) else [full.reward]
            assert kept == full.model_copy(update={"potential": history})
    made = plan(DAY, steps=50, restarts=9)
    assert {number for number, own in enumerate(made.stats.rewards) if len(own) > 1} == {
        0,
        made.stats.best_restart,
    }


def test_a_summary_gives_the_best_the_median_and_the_worst():
    result, made = solve(TOWN, "br", restarts=301), plan(DAY, steps=1, restarts=21)
    for text, rewards in (
        (summary(result, []), [own.reward for own in result.stats.restarts]),
        (plan_summary(made, []), [own[-1] for own in made.stats.rewards]),
    ):
        [line] = [line for line in text.splitlines() if line.startswith("Restarts")]
        assert len(text.splitlines()) < 20
        assert f"best {max(rewards):,.4f}" in line
        assert line.endswith(f"median {np.median(rewards):,.4f}, worst {min(rewards):,.4f}")


def test_an_interrupt_ends_a_long_queue_at_once():
    class CtrlC(Progress):
        def update(self, activity, done, total):
            if activity == "planning" and done >= 3 and not hasattr(self, "sent"):
                self.sent = signal.raise_signal(signal.SIGINT)

    with pytest.raises(PlanInterrupted) as interruption:
        plan(DAY, steps=1, restarts=100_000, engine=LocalEngine(1), progress=CtrlC())
    verify(DAY, stopped := interruption.value.plan)
    assert 3 <= len(stopped.stats.rewards) <= 4


@pytest.fixture
def strike(monkeypatch):
    """Sends Ctrl-C, which is overdue at once, as the given token begins."""
    monkeypatch.setattr(StopRequest, "GRACE_SECONDS", -1.0)
    monkeypatch.setattr(budget, "_LONGEST_JOB_SECONDS", 0.0)

    def patch(owner, name, count):
        real, calls = getattr(owner, name), []

        def striking(*arguments):
            calls.append(None)
            if len(calls) == count:
                signal.raise_signal(signal.SIGINT)
            return real(*arguments)

        monkeypatch.setattr(owner, name, striking)

    return patch


@pytest.mark.parametrize("options", [{"method": "br"}, {"method": "br-sa"}, {"policy": "better"}])
def test_a_game_that_is_cut_short_is_an_answer_but_no_checkpoint(options, strike, tmp_path):
    options |= {"shards": 2, "engine": LocalEngine(1)}
    whole = solve(TOWN, **options)
    strike(Shard, "play", 5)
    with pytest.raises(Interrupted) as interruption:
        solve(TOWN, checkpoint=tmp_path, **options)
    verify(TOWN, stopped := interruption.value.result)
    assert [own.stop for own in stopped.stats.restarts] == ["interrupted"]
    assert solve(TOWN, checkpoint=tmp_path, **options).stats.restarts == whole.stats.restarts


def test_a_day_that_is_cut_short_is_an_answer_but_no_checkpoint(strike, tmp_path):
    options = {"steps": 1600, "shards": 2, "restarts": 1, "engine": LocalEngine(1)}
    whole = plan(DAY, **options)
    strike(restart, "search_region", 6)
    with pytest.raises(PlanInterrupted) as interruption:
        plan(DAY, checkpoint=tmp_path, **options)
    verify(DAY, stopped := interruption.value.plan)
    assert stopped.stats.steps < 3 * 1600 / 16
    assert plan(DAY, checkpoint=tmp_path, **options).visits == whole.visits


@pytest.mark.parametrize("fault", ["stale", "task", "route"])
def test_a_days_commit_is_checked_against_its_token(fault, monkeypatch):
    real = restart.search_region

    def faulty(shard, token):
        commit, lease = real(shard, token), token.content.lease
        if fault == "stale":
            return commit._replace(number=commit.number + 100)
        foreign = np.setdiff1d(np.arange(25), getattr(lease, f"{fault}s"))[0]
        getattr(commit.content.best, fault)[0] = foreign
        return commit

    plan(DAY, steps=1)
    monkeypatch.setattr(restart, "search_region", faulty)
    with pytest.raises(Refused, match="stale" if fault == "stale" else "scope"):
        plan(DAY, steps=100, shards=2)


def test_progress_hears_how_the_restarts_stand():
    class Listening(Progress):
        def status(self, status):
            self.last = status

        def cpus(self, held):
            self.held = held

    result = solve(TOWN, "br", restarts=5, engine=LocalEngine(2), progress=(heard := Listening()))
    assert (heard.last, heard.held) == ((5, 5, pytest.approx(result.total_reward)), 2)


def test_any_object_with_update_and_note_hears_of_progress():
    class Own:
        note = print

        def update(self, activity, done, total):
            self.activity = activity

    solve(TOWN, "br", progress=(heard := Own()))
    assert heard.activity == "result"


@pytest.mark.parametrize("quiet", [False, True])
def test_a_log_gets_a_plain_line_now_and_then(quiet, capsys, monkeypatch):
    with display.showing_progress() as progress:
        progress.update("restarts", 1, 2)
    assert capsys.readouterr().err == ""

    monkeypatch.setattr(display, "_SECONDS_BETWEEN_LINES", 0.01)
    heard, line = [], "restarts 20%, 12 of 64 restarts done, best reward 2,816.5000, 4 CPUs held"
    with display.showing_progress(quiet) as progress, display.showing_progress() as clock:
        progress.update("restarts", 12.8, 64)
        progress.status(Status(12, 64, 2816.5))
        progress.cpus(4)
        clock.update("clock", 0, None)
        wait_until(
            lambda: heard.append(capsys.readouterr().err) or "".join(heard).count("clock") > 20, "lines"
        )
    assert (line in "".join(heard)) != quiet
