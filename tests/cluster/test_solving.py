"""`cta solve` on a local cluster: a head without CPUs and two worker nodes."""

import json
import signal
import sys
import urllib.request
from collections import Counter

import pytest

from cta_dist import read, read_result, solve
from tests.cluster.support import CTA, LocalCluster, run, running, survivors, wait_until, write_script


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("state")).started("--head-cpus", 0, "--dashboard") as started:
        yield started


class Solve:
    """One command line, and the in-process solve that it must equal."""

    def __init__(self, instance, folder, seed, rounds=10):
        options = {"method": "br-sa", "seed": seed, "shards": 3, "restarts": 2, "rounds": rounds}
        self.expected = solve(read(instance), **options)
        self.out = folder / f"result-{seed}.json"
        self.arguments = ["solve", instance, "--out", self.out, *(f"--{k}={v}" for k, v in options.items())]

    def check(self):
        result = read_result(self.out)
        assert result.stats.engine == "ray"
        assert result.assignments
        assert result.assignments == self.expected.assignments
        return result


def actors(cluster):
    """The solver's actors, dead or alive, as the dashboard lists them."""
    request = urllib.request.Request(
        f"{cluster.env['RAY_API_SERVER_ADDRESS']}/api/v0/actors?limit=1000",
        headers={"Authorization": f"Bearer {(cluster.state / 'token').read_text()}"},
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as reply:
        listed = json.load(reply)["data"]["result"]["result"]
    return {actor["actor_id"]: actor for actor in listed if actor["class_name"] != "JobSupervisor"}


def test_an_address_gives_the_in_process_assignment_from_actors_on_every_node(cluster, instance, tmp_path):
    job, earlier = Solve(instance, tmp_path, seed=1), actors(cluster)
    done = run([*CTA, *job.arguments, "--address", cluster.address], cluster.env, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert job.check().stats.traffic.recoveries == 0

    used = [actor for name, actor in actors(cluster).items() if name not in earlier]
    agents_on = Counter(actor["node_id"] for actor in used if actor["class_name"] == "ShardActor")
    assert sorted(agents_on.values()) == [1, 1]
    assert {actor["node_id"] for actor in used} == set(agents_on), "an actor is on the head"
    wait_until(lambda: all(actor["state"] == "DEAD" for actor in actors(cluster).values()), "the actors end")


@pytest.mark.slow
def test_a_submitted_job_joins_the_cluster(cluster, instance, tmp_path):
    job, earlier = Solve(instance, tmp_path, seed=2), actors(cluster)
    submit = [sys.executable, "-m", "ray.scripts.scripts", "job", "submit", "--"]
    done = run([*submit, "cta", *job.arguments], cluster.env, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    job.check()
    assert actors(cluster).keys() > earlier.keys()


@pytest.mark.slow
def test_two_solves_at_once_do_not_disturb_each_other(cluster, instance, tmp_path):
    paused, other = Solve(instance, tmp_path, seed=3, rounds=1200), Solve(instance, tmp_path, seed=4)
    env = cluster.env | {"RAY_ADDRESS": cluster.address}
    with running([*CTA, *paused.arguments, "--checkpoint", tmp_path / "saved"], env, cwd=tmp_path) as first:
        with running([*CTA, *other.arguments], env, cwd=tmp_path) as second:
            pause_in_mid_solve(first, tmp_path / "saved")
            assert second.wait(280) == 0, second.stderr.read()
        first.send_signal(signal.SIGCONT)
        assert first.wait(280) == 0, first.stderr.read()
    assert paused.expected.assignments != other.expected.assignments
    assert [job.check().stats.traffic.recoveries for job in (paused, other)] == [0, 0]


@pytest.mark.slow
def test_losing_a_node_changes_nothing(cluster, instance, tmp_path):
    job = Solve(instance, tmp_path, seed=5, rounds=1200)
    command = [*CTA, *job.arguments, "--address", cluster.address, "--checkpoint", tmp_path / "saved"]
    with running(command, cluster.env, cwd=tmp_path) as driver:
        pause_in_mid_solve(driver, tmp_path / "saved")
        processes = cluster.processes(2)
        cluster("kill-node", 2)
        assert not survivors(processes)
        driver.send_signal(signal.SIGCONT)
        assert driver.wait(280) == 0, driver.stderr.read()
    assert job.check().stats.traffic.recoveries > 0
    assert cluster("add-node") == "3\n"


@pytest.mark.slow
def test_losing_the_head_ends_a_solve_and_a_batch_with_a_cluster_error(cluster, instance, tmp_path):
    script = """
        import time
        from cta_actors import RayEngine

        for answer in RayEngine().run_each([lambda cores: 0, lambda cores: time.sleep(600)]):
            print(answer, flush=True)
    """
    env = cluster.env | {"RAY_ADDRESS": cluster.address}
    endless = [*CTA, "solve", instance, "--method=br-sa", "--shards=3", "--rounds=1000000"]
    with running(write_script(tmp_path, script), env) as batch:
        assert batch.stdout.readline() == "0\n", batch.stderr.read()  # before the solve takes the CPUs
        with running([*endless, "--checkpoint", tmp_path / "saved"], env, cwd=tmp_path) as driver:
            pause_in_mid_solve(driver, tmp_path / "saved")
            cluster("kill-node", 0)
            driver.send_signal(signal.SIGCONT)
            said, raised = driver.communicate(timeout=280)[1], batch.communicate(timeout=280)[1]
    assert driver.returncode == 3, said
    assert "lost the Ray head" in said
    assert "Traceback" not in said
    assert "ClusterError: a run failed on Ray; finished runs are kept. lost the Ray" in raised


def pause_in_mid_solve(driver, checkpoint):
    """A checkpoint that has grown holds a game under way."""
    sizes = set()

    def has_grown():
        assert driver.poll() is None, driver.stderr.read()
        sizes.update(file.stat().st_size for file in checkpoint.glob("*.msgpack"))
        return len(sizes) > 1

    wait_until(has_grown, "a game is under way", 280)
    driver.send_signal(signal.SIGSTOP)
