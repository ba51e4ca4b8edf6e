"""Reserving CPUs, and calling actors, on a cluster that starts with a head and no CPU."""

import os
import sys
import time
from contextlib import closing

import pytest
import ray
from ray.util import placement_group_table

from cta_actors import RayEngine, reservation
from cta_actors.calls import ActorLost, finished, kill_actor, put, result_of, start_actor, submit
from cta_actors.connection import check_nodes, connect
from cta_actors.nodes import Nodes, start_timeout, usable_nodes
from cta_actors.reservation import Reservation
from cta_dist import ClusterError, InputError, generate, solve
from tests.cluster.support import LocalCluster, adopt_environment, wait_until


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    with (
        LocalCluster(tmp_path_factory.mktemp("state")).started("--workers", 0, "--head-cpus", 0) as cluster,
        pytest.MonkeyPatch.context() as patch,
    ):
        adopt_environment(patch, cluster.env)
        with connect(cluster.address):
            yield cluster


@pytest.fixture
def cluster(empty):
    if not usable_nodes():
        empty("add-node", "--cpus", 2)
    return empty


@pytest.fixture
def actor(cluster):
    class Caller:
        def call(self, function, *arguments):
            return function(*arguments)

    handle = start_actor(ray.remote(Caller), next(iter(usable_nodes())))
    yield handle
    kill_actor(handle)


def groups(state):
    return sum(entry["state"] == state for entry in placement_group_table().values())


class Asking(closing):
    """A reservation that is updated until it has so many CPUs."""

    def __init__(self, wanted, note=pytest.fail):
        super().__init__(Reservation(True, note))
        self.wanted, self.nodes = wanted, Nodes(120)

    def __enter__(self):
        return self

    def update(self):
        return [cpu.node for cpu in self.thing.update(self.wanted, (), self.nodes.health())]

    def until(self, count):
        wait_until(lambda: len(self.update()) == count, f"{count} CPUs are held")
        return self.update()


def test_no_cpu_is_an_error_and_leaves_no_demand(empty):
    with pytest.raises(ClusterError, match="no node with a CPU"):
        solve(generate(4, 4), "br", restarts=2, engine=RayEngine(timeout=0.2))
    assert groups("PENDING") == 0
    check_nodes(0.001)


def test_what_a_run_could_use_is_asked_for_also_while_it_holds_some(empty):
    with Asking(5) as cpus:
        assert (cpus.update(), groups("PENDING")) == ([], 5)
        empty("add-node", "--cpus", 2)
        assert cpus.until(2) == 2 * list(usable_nodes())
        wait_until(lambda: cpus.update() and groups("PENDING") == 3, "the rest is asked for")
        cpus.wanted = 1
        assert (len(cpus.update()), groups("CREATED"), groups("PENDING")) == (1, 1, 0)
    assert groups("CREATED") == 0


def test_a_full_cluster_is_shared_and_asked_for_more_until_a_cpu_comes_free(cluster, monkeypatch):
    notes = []
    with Asking(2) as first, Asking(2, notes.append) as second:
        node, _ = first.until(2)
        with monkeypatch.context() as patch:
            patch.setattr(reservation, "_BUSY_SECONDS", 0.1)
            patch.setattr(reservation, "_SHORT_RUN_SECONDS", 0)
            assert second.until(1) == [node]
            second.wanted = 7
            assert (second.update(), groups("CREATED"), groups("PENDING"), len(notes)) == ([node], 2, 7, 1)
        first.thing.close()
        second.until(2)


def test_a_finished_reply_on_another_node_is_no_timeout(actor):
    reply = submit(actor.call, bytes, 20_000_000)
    assert finished([reply], 120) == [reply]
    assert len(result_of(reply, 0)) == 20_000_000
    with pytest.raises(TimeoutError):
        result_of(submit(actor.call, time.sleep, put(600)), 0.05)


def test_each_failure_has_its_own_error(actor):
    def fail(error):
        raise error

    for raised, expected, words in [
        (InputError("row 3"), InputError, "^row 3$"),
        (TimeoutError("its own"), ClusterError, "an actor raised TimeoutError"),
        (ray.exceptions.GetTimeoutError("its own"), ClusterError, "an actor raised GetTimeoutError"),
        (ray.exceptions.OutOfDiskError("full"), ClusterError, "disk is too full"),
        (ray.exceptions.ObjectStoreFullError("full"), ClusterError, "object store is full"),
    ]:
        with pytest.raises(expected, match=words):
            result_of(submit(actor.call, lambda error=raised: fail(error)), 120)
    with pytest.raises(ActorLost):
        result_of(submit(actor.call, os._exit, 1), 120)


def test_a_runtime_environment_is_allowed_its_install_time(cluster):
    def check():
        check_nodes(0.001)  # No worker starts so soon.
        return start_timeout(30)

    environment = {"py_executable": sys.executable, "config": {"setup_timeout_seconds": 200}}
    assert ray.get(ray.remote(runtime_env=environment)(check).remote()) == 230
    assert start_timeout(30) == 30


@pytest.mark.slow
def test_draining_and_dead_nodes_are_replaced(cluster):
    (draining,) = usable_nodes()
    with Asking(2, note=print) as cpus:
        assert cpus.until(2) == [draining, draining]
        doomed = cluster("add-node").strip()
        preemption, in_an_hour = 2, int(1000 * (time.time() + 3600))
        ray._private.worker.global_worker.gcs_client.drain_node(draining, preemption, b"", in_an_hour)
        wait_until(lambda: draining not in usable_nodes(), "the node drains")
        (replacement,) = cpus.until(1)
        assert [replacement] == list(usable_nodes())

        cluster("kill-node", doomed)
        cluster("add-node")
        wait_until(lambda: replacement not in usable_nodes(), "the node counts as dead")
        assert cpus.until(1) == list(usable_nodes())
    assert groups("CREATED") == 0
