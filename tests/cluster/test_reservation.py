"""Reserving CPUs, and calling actors, on a cluster that starts with a head and no CPU."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import ray
from ray.util import placement_group_table

from cta_actors import reservation
from cta_actors.calls import ActorLost, finished, kill_actor, put, result_of, start_actor, submit
from cta_actors.connection import check_nodes, connect
from cta_actors.node_check import start_timeout
from cta_actors.reservation import Reservation, free_memory, usable_nodes
from cta_dist import ClusterError, InputError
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


def reserve(wanted, timeout=120):
    return Reservation(wanted, timeout, pytest.fail)


def test_no_cpu_is_an_error_and_leaves_no_demand(empty):
    with reserve(2, timeout=0.2) as cpus, pytest.raises(ClusterError, match="no node with a CPU"):
        cpus.nodes()
    assert (groups("PENDING"), free_memory()) == (0, 0)
    check_nodes(0.001)


def test_the_whole_demand_is_shown_until_a_node_comes(empty):
    with reserve(5) as cpus, ThreadPoolExecutor(1) as thread:
        nodes = thread.submit(cpus.nodes)
        wait_until(lambda: groups("PENDING") == 5, "the demand shows")
        empty("add-node", "--cpus", 2)
        assert nodes.result() == 2 * list(usable_nodes())
        assert (groups("CREATED"), groups("PENDING")) == (2, 0)
    assert groups("CREATED") == 0
    assert free_memory() > 0


def test_only_free_cpus_are_taken_and_a_full_cluster_is_shared(cluster, monkeypatch):
    notes = []
    with reserve(1) as first, reserve(2) as second, Reservation(2, 120, notes.append) as third:
        assert [len(first.nodes()), len(second.nodes())] == [1, 1]
        monkeypatch.setattr(reservation, "_BUSY_SECONDS", 0.1)
        assert third.nodes() == third.nodes() == first.nodes()
        assert (groups("CREATED"), groups("PENDING"), len(notes)) == (2, 0, 1)


def test_cpus_that_were_just_released_are_found(cluster):
    for _ in range(5):
        with reserve(9) as cpus:
            assert len(cpus.nodes()) == 2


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
    with reserve(2) as cpus:
        assert cpus.nodes() == [draining, draining]
        doomed = cluster("add-node").strip()
        preemption, in_an_hour = 2, int(1000 * (time.time() + 3600))
        ray._private.worker.global_worker.gcs_client.drain_node(draining, preemption, b"", in_an_hour)
        wait_until(lambda: draining not in usable_nodes(), "the node drains")
        (replacement,) = cpus.nodes()
        assert [replacement] == list(usable_nodes())

        cluster("kill-node", doomed)
        cluster("add-node")
        wait_until(lambda: replacement not in usable_nodes(), "the node counts as dead")
        assert cpus.nodes() == list(usable_nodes())
    assert groups("CREATED") == 0
