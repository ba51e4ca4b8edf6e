"""cluster/local_cluster.py, and `connect` on the cluster that it starts."""

import json
import shlex
import stat
import sys

import pytest

from tests.cluster.support import (
    LocalCluster,
    assert_loopback_only,
    clean_environment,
    run,
    running,
    survivors,
    traced,
    write_script,
)


@pytest.mark.slow
def test_a_cluster_with_its_dashboard_stays_on_loopback(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    join = """
        from cta_actors.connection import check_nodes, connect

        with connect():
            import ray

            check_nodes(120)
            print(len(ray.nodes()))
    """
    script, state = shlex.join(LocalCluster.SCRIPT), shlex.quote(str(tmp_path / "state"))
    session = f"""
        trap "{script} stop --state {state}" EXIT
        eval "$({script} start --workers 1 --dashboard --state {state})"
        {shlex.join(write_script(tmp_path, join))}
    """
    env = clean_environment(HOME=home, CTA_CACHE_DIR=tmp_path / "cache")
    done = run(traced(["sh", "-ec", session], tmp_path / "trace"), env)
    assert (done.returncode, done.stdout, done.stderr) == (0, "2\n", "")
    assert_loopback_only(tmp_path / "trace")
    assert not list(home.iterdir())


@pytest.mark.slow
def test_the_callers_ray_and_the_cluster_are_left_running(tmp_path):
    script = """
        import ray
        from cta_actors.connection import connect

        with connect():
            assert ray.is_initialized()
        assert not ray.is_initialized()

        ray.init("auto")
        kept = ray.put("still here")
        with connect("local"):
            pass
        print(ray.get(kept))
    """
    with LocalCluster(tmp_path / "state").started("--workers", 0) as cluster:
        done = run(write_script(tmp_path, script), cluster.env | {"RAY_ADDRESS": cluster.address})
        assert done.stdout == "still here\n", done.stderr
        assert cluster("status").startswith("0\trunning")

        assert stat.S_IMODE((cluster.state / "token").stat().st_mode) == 0o600
        assert "still running" in cluster.attempt("start").stderr
        assert "no node 5" in cluster.attempt("kill-node", 5).stderr
        processes = cluster.processes(0)
    assert len(processes) >= 4
    assert not survivors(processes)
    assert not list(cluster.state.iterdir())


def test_stop_spares_a_process_that_took_over_a_nodes_id(tmp_path):
    with running([sys.executable, "-c", "input()"], clean_environment()) as bystander:
        nodes = [{"pid": bystander.pid, "folder": str(tmp_path / "cta-ray-gone")}]
        (tmp_path / "cluster.json").write_text(json.dumps({"format": 1, "nodes": nodes}))
        LocalCluster(tmp_path)("stop")
        bystander.communicate("\n")
        assert bystander.returncode == 0
