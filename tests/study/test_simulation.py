import json
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from cta_actors import RayEngine
from cta_dist import InputError, generate, read, simulate, solve
from cta_dist.model.instance import TravelTimes
from cta_dist.progress import Progress
from cta_dist.study.simulation import SimulationInterrupted, field
from tests.support import SHARED, needs_shared, on_a_line, run_cta, teams, with_tasks, with_workers


def day(seed=0):
    return generate(50, 20, side=8, seed=seed, period=12, shift=6, workload=(1, 8), expected=2, slack=2)


def dated(**options):
    times = {"publish": "2026-03-29 00:50", "deadline": "2026-03-29 09:00", "workload": "1h", "max_reward": 5}
    worker = {"id": "=1+1", "x": 0, "y": 0, "speed": 1, "radius": 9}
    tasks = [{"id": "é", "x": 0, "y": 0, **times}]
    return read(workers=[worker], tasks=tasks, now="2026-03-29 00:00", zone="Europe/Paris", **options)


@pytest.mark.parametrize(("seed", "method"), [(0, "greedy"), (1, "br"), (2, "br-sa"), (3, "guided")])
def test_nobody_is_in_two_places_and_trips_keep_the_rules(seed, method):
    instance = day(seed)
    workers, tasks = instance.workers, instance.tasks
    trips = simulate(instance, interval=0.5, method=method).trips_frame()
    assert trips["worker"].is_duplicated().any()
    for (name,), own in trips.partition_by("worker", as_dict=True).items():
        worker = workers.row_of()[name]
        place, free = (workers.x[worker], workers.y[worker]), workers.shift_start[worker]
        for trip in own.iter_rows(named=True):
            task = tasks.row_of()[trip["task"]]
            distance = np.hypot(tasks.x[task] - place[0], tasks.y[task] - place[1])
            assert max(free, tasks.publish[task]) <= trip["departure"] < workers.shift_end[worker]
            assert distance <= workers.radius[worker]
            assert trip["arrival"] == pytest.approx(trip["departure"] + distance / workers.speed[worker])
            assert trip["arrival"] < trip["finish"] <= tasks.deadline[task] + 1e-9
            place, free = (tasks.x[task], tasks.y[task]), trip["finish"]
    for (name,), crew in trips.partition_by("task", as_dict=True).items():
        assert (crew["finish"] - crew["arrival"]).sum() == pytest.approx(tasks.workload[tasks.row_of()[name]])


@pytest.mark.parametrize("method", ["greedy", "br", "br-sa", "guided"])
def test_one_batch_equals_solve(method):
    instance = generate(30, 50, side=12, seed=1)
    result = solve(instance, method, seed=7)
    simulation = simulate(instance, interval=1, until=1, method=method, seed=7)
    crews = simulation.trips_frame().group_by("task").agg("worker")
    assert dict(crews.iter_rows()) == teams(result) != {}
    assert simulation.total_reward == pytest.approx(result.total_reward)


def test_accounts_of_a_case_worked_by_hand():
    # The worker does t0 from 0 to 3, then t1 from 4 to 7, an hour past its shift; t2 expires at 8.
    instance = on_a_line([0], [(1, 9, 9, 2, 10, 0), (3, 9, 9, 1, 4, 0), (3, 8, 8, 1, 1, 0)])
    instance = with_tasks(instance, publish=np.array([0.0, 1.0, 5.0]))
    instance = with_workers(instance, shift_start=np.zeros(1), shift_end=np.full(1, 6.0))
    simulation = simulate(instance, interval=2)
    expected = {
        "total_reward": 14,
        "completion": 2 / 3,
        "mean_wait": 1.5,
        "utilization": 6 / 7,
        "overtime": 1,
    }
    assert {name: simulation.summary()[name] for name in expected} == pytest.approx(expected)
    timeline = simulation.timeline_frame(pandas=True)
    assert timeline["reward"].tolist() == [10, 0, 4, 0]
    assert timeline["waiting"].tolist() == [0.5, 1, 0.5, 1]
    assert timeline["utilization"].tolist() == [1, 0.5, 1, 1]
    assert timeline["completed"].tolist() == [0, 1, 0, 1]
    early = simulate(instance, interval=2, until=3).tasks_frame()
    assert early["status"].to_list() == ["served", "waiting", "not yet published"]


@pytest.mark.parametrize("method", ["greedy", "br"])
def test_skipping_idle_batches_changes_nothing(method, monkeypatch):
    skipping = simulate(day(), interval=0.1, until=17, method=method)
    monkeypatch.setattr(field.Field, "next_arrival", lambda self, now: now)
    stepping = simulate(day(), interval=0.1, until=17, method=method)
    assert skipping.trips_frame().equals(stepping.trips_frame())
    assert skipping.batches < stepping.batches


def test_a_billion_idle_intervals_cost_nothing():
    instance = on_a_line([0], [(0, 5, 5, 1, 1, 0), (0, 2e9, 2e9, 1, 1, 0)])
    simulation = simulate(with_tasks(instance, publish=np.array([0, 1e9])), interval=1, method="br")
    assert (simulation.batches, simulation.total_reward) == (2, 2)
    assert simulation.timeline_frame().height <= 10_000


@pytest.mark.parametrize(("tasks", "workers"), [(0, 0), (0, 3), (3, 0)])
def test_empty_instances_are_ordinary(tasks, workers, tmp_path):
    simulation = simulate(generate(tasks, workers))
    simulation.write(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["expired"] == tasks


@pytest.mark.parametrize("interval", ["10min", timedelta(minutes=10), "0:10"])
def test_times_are_the_users_and_ids_stay_text(interval, tmp_path):
    simulation = simulate(dated(), interval=interval, until="04:00", method="br")
    assert simulation.summary()["end"] == 3  # the clocks go forward that night
    assert simulation.trips_frame()["departure"][0].isoformat() == "2026-03-29T00:50:00+01:00"
    simulation.write(tmp_path)
    assert (
        (tmp_path / "trips.csv").read_text("utf-8-sig").splitlines()[1].startswith("'=1+1,é,2026-03-29T00:50")
    )


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (day(), {"interval": 0}, "above 0"),
        (day(), {"interval": "15min"}, "plain numbers"),
        (day(), {"until": -1}, "after the start"),
        (day(), {"trace": "x"}, "unknown option"),
        (dated(), {"interval": "15"}, "with its unit"),
        (dated(), {"until": "03/04/2026 10:00"}, "unclear"),
        (replace(day(), travel_times=TravelTimes(*np.zeros((3, 1), int))), {}, "they move"),
    ],
)
def test_refusals(instance, options, message):
    with pytest.raises(InputError, match=message):
        simulate(instance, **options)


def test_ctrl_c_keeps_the_time_so_far():
    class Impatient(Progress):
        def update(self, activity, done, total):
            if done >= 5:
                raise KeyboardInterrupt

    with pytest.raises(SimulationInterrupted) as stopped:
        simulate(day(), interval=1, method="br", progress=Impatient())
    expected = simulate(day(), interval=1, method="br", until=5)
    assert stopped.value.simulation.timeline_frame().equals(expected.timeline_frame())


@pytest.mark.slow
def test_ray_keeps_one_set_of_actors_and_equals_local():
    class Watched(RayEngine):
        def deploy(self, workload):
            at_each_batch.append(set(self._pool.actors))
            return super().deploy(workload)

    at_each_batch, options = [], {"interval": 2, "method": "br", "shards": 2}
    on_ray = simulate(day(), engine=Watched(), **options)
    assert on_ray.trips_frame().equals(simulate(day(), **options).trips_frame())
    assert len(at_each_batch) == on_ray.batches > 3
    assert 0 < len(set().union(*at_each_batch)) <= 3


def test_the_command_simulates_a_generated_day(tmp_path):
    run_cta(
        "generate", "--tasks", 20, "--workers", 9, "--side", 5, "--period", 9, "--shift", 4, "--out", tmp_path
    )
    done = run_cta("simulate", tmp_path, "--method", "br", "--interval", 0.5, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    timeline = pl.read_csv(tmp_path / "timeline.csv")
    expected = simulate(read(tmp_path, arrivals=True), method="br", interval=0.5).total_reward
    assert timeline["total_reward"][-1] == pytest.approx(expected) != 0
    assert all(row[1] == following[0] for row, following in pairwise(timeline.rows()))
    assert (tmp_path / "timeline.png").read_bytes().startswith(b"\x89PNG")


@needs_shared
@pytest.mark.slow
def test_a_longer_stay_serves_more_of_gmission():
    def served(stay):
        instance = read(SHARED / "data/gmission.txt", arrivals=True, stay=stay, sample_tasks=200)
        return simulate(instance, interval=30, method="greedy").summary()["served"]

    assert 0 < served(None) < served(3600)
