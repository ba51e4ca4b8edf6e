"""A run on a cluster whose nodes join, freeze and thaw. The head has no CPU."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from cta_actors import RayEngine
from cta_dist import ClusterError, generate, plan, solve
from cta_dist.progress import Progress
from tests.cluster.support import LocalCluster, adopt_environment, clean_environment, wait_until

pytestmark = pytest.mark.slow

TOWN = generate(120, 300, side=25, seed=3)
DAY = generate(90, 25, side=15, period=10, radius=20)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    unstarted = LocalCluster(tmp_path)
    # Ray must not call a frozen node dead while the test runs.
    unstarted.env = clean_environment(RAY_health_check_failure_threshold=1000)
    with unstarted.started("--workers", 1, "--head-cpus", 0) as started:
        adopt_environment(monkeypatch, started.env)
        yield started


@contextmanager
def frozen(cluster, number):
    processes = cluster.processes(number)
    for process in processes:
        process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for process in filter(lambda process: process.is_running(), processes):
            process.send_signal(signal.SIGCONT)


class Held(Progress):
    """Holds the queue after its first job, until `go_on` is set."""

    def __init__(self):
        self.notes, self.held, self.jobs, self.go_on = [], [], -1, threading.Event()

    def note(self, message):
        self.notes.append(message)

    def cpus(self, held):
        self.held.append(held)

    def status(self, status):
        self.jobs += 1
        assert not self.jobs or self.go_on.wait(120)


def nodes_at_work(engine):
    return {actor.node for actor in engine._pool.actors if actor not in engine._pool._idle_since}


@pytest.mark.parametrize("shape", [{"restarts": 3, "shards": 1}, {"restarts": 1, "shards": 2}])
def test_a_node_that_joins_is_used_and_idle_actors_end(cluster, shape):
    options, progress = {"method": "br-sa", "rounds": 15_000, **shape}, Held()
    with RayEngine(cluster.address, idle_seconds=1) as engine, ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solve, TOWN, engine=engine, progress=progress, **options)
        wait_until(lambda: progress.jobs > 0, "a job has ended")
        cluster("add-node")
        wait_until(lambda: len(nodes_at_work(engine)) == 2, "both nodes work")
        progress.go_on.set()
        result = solving.result()
        wait_until(lambda: not engine._pool.actors, "the idle actors end")
    assert (result.assignments, result.stats.traffic.recoveries) == (solve(TOWN, **options).assignments, 0)


def test_a_frozen_node_is_left_out_and_only_the_last_ends_the_run(cluster):
    cluster("add-node")
    options, progress = {"steps": 30_000, "shards": 2, "restarts": 2}, Held()
    with RayEngine(cluster.address, lease_seconds=5) as engine, ThreadPoolExecutor(1) as thread:
        planning = thread.submit(plan, DAY, engine=engine, progress=progress, **options)
        wait_until(lambda: progress.jobs > 0 and len(nodes_at_work(engine)) == 2, "both nodes work")
        with frozen(cluster, 2):
            progress.go_on.set()
            made = planning.result()
            assert made.visits == plan(DAY, **options).visits
            assert any("did not answer within 5 s" in note for note in progress.notes)
            engine._nodes.timeout = 3
            with frozen(cluster, 1), pytest.raises(ClusterError, match="started no worker"):
                plan(DAY, engine=engine, **options)


def test_a_node_that_is_frozen_from_the_start_is_left_out(cluster):
    cluster("add-node", "--cpus", 4)
    options, progress = {"method": "br-sa", "shards": 2, "restarts": 4}, Held()
    progress.go_on.set()
    with frozen(cluster, 2):
        result = solve(TOWN, engine=RayEngine(cluster.address), progress=progress, **options)
    assert result.assignments == solve(TOWN, **options).assignments
    assert max(progress.held) == 1
    assert not any("shares one" in note for note in progress.notes)
