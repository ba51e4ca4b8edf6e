"""A run under Ray's autoscaler, whose fake provider starts nodes on this machine, beside the last release.

That is a stock Ray, which listens on every interface. So run this where loopback is the only network.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.common import heading, row
from benchmarks.release import CHECKOUT, RELEASE, environment_of, released_source
from cta_dist import generate, read, read_result, solve

ADDRESS = "127.0.0.1:6379"
HEAD_ID = "fffffffffffffffffffffffffffffffffffffffffffffffffff00000"  # the fake provider's
# Named as an external one, since Ray's wheel lacks the defaults that its own name needs.
PROVIDER = "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider"
IDLE_SECONDS = 12
OPTIONS = {"method": "br-sa", "restarts": 64, "rounds": 1500}
LONGEST_WAIT_SECONDS = 120


def configuration(workers: int) -> str:
    node_types = {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": {"resources": {"CPU": 1}, "node_config": {}, "min_workers": workers, "max_workers": 2},
    }
    provider = {"type": "external", "module": PROVIDER, "use_node_id_as_ip": True, "head_node_id": HEAD_ID}
    provider |= dict.fromkeys(
        ("disable_node_updaters", "disable_launch_config_check", "launch_multiple"), True
    )
    commands = ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray")
    return json.dumps(
        {
            "cluster_name": "fake",
            "max_workers": 2,
            "idle_timeout_minutes": IDLE_SECONDS / 60,
            "provider": provider,
            "available_node_types": node_types,
            "head_node_type": "ray.head.default",
            "auth": {},
            "docker": {},
            "file_mounts": {},
            "cluster_synced_files": [],
            **{f"{name}_commands": [] for name in commands},
        }
    )


@contextmanager
def autoscaling_cluster(folder: Path, workers: int, environment: dict[str, str]) -> Iterator[psutil.Process]:
    (folder / "cluster.json").write_text(configuration(workers))
    command = [
        sys.executable,
        "-P",
        "-m",
        "ray.scripts.scripts",
        "start",
        "--head",
        "--block",
        "--num-cpus=0",
    ]
    command += ["--include-dashboard=false", f"--autoscaling-config={folder / 'cluster.json'}"]
    of_head = {"RAY_FAKE_CLUSTER": "1", "RAY_enable_autoscaler_v2": "1"}
    of_head |= dict.fromkeys(("RAY_CLOUD_INSTANCE_ID", "RAY_OVERRIDE_NODE_ID_FOR_TESTING"), HEAD_ID)
    with (folder / "head.log").open("w") as log:
        head = psutil.Popen(command, env=environment | of_head, stdout=log, stderr=log, cwd=folder)
    try:
        deadline = time.monotonic() + LONGEST_WAIT_SECONDS
        while census(head).nodes < workers:
            if head.poll() is not None or time.monotonic() > deadline:
                raise SystemExit(f"the cluster did not start:\n{(folder / 'head.log').read_text()}")
            time.sleep(0.5)
        yield head
    finally:
        processes = [head, *head.children(recursive=True)]
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(processes, 10)


class Census(NamedTuple):
    nodes: int  # beside the head; -1 before that is up
    playing: int  # coordinators that are in a job


def census(head: psutil.Process) -> Census:
    titles = []
    for process in head.children(recursive=True):
        with suppress(psutil.Error):
            titles += process.cmdline()[:1]
    nodes = sum(title.endswith("/raylet") for title in titles) - 1
    return Census(nodes, sum(title.startswith("ray::CoordinatorActor.run") for title in titles))


def observe(source: Path, workers: int, town: Path) -> tuple[list[str], list[object]]:
    """When each thing first happened, from the start of the command; and the assignments."""
    seen: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"RAY_TMPDIR": scratch, "RAY_AUTH_MODE": "disabled", "RAY_USAGE_STATS_ENABLED": "0"}
        environment = environment_of(source) | settings | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
        command = [sys.executable, "-P", "-m", "cta_dist", "solve", str(town)]
        subprocess.run([*command, "--method=br-sa"], env=environment, check=True, capture_output=True)
        command += [f"--{name}={value}" for name, value in OPTIONS.items()]
        command += [f"--address={ADDRESS}", "--cluster-timeout=120", f"--out={scratch}/result.json"]
        with autoscaling_cluster(Path(scratch), workers, environment) as head:
            started, run = (
                time.monotonic(),
                subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, cwd=scratch),
            )
            while "removed" not in seen:
                now, counted = time.monotonic() - started, census(head)
                if now - seen.get("ended", now) > LONGEST_WAIT_SECONDS:
                    break
                facts = {"two nodes": counted.nodes == 2, "both play": counted.playing == 2}
                facts |= {
                    "ended": run.poll() is not None,
                    "removed": "ended" in seen and counted.nodes == workers,
                }
                seen = {name: now for name, holds in facts.items() if holds} | seen
                time.sleep(0.25)
        if run.returncode:
            raise SystemExit(f"the run failed. The head said:\n{Path(scratch, 'head.log').read_text()}")
        assignments = read_result(Path(scratch, "result.json")).assignments
    moments = ("two nodes", "both play", "ended", "removed")
    return [f"{seen[name]:.0f} s" if name in seen else "never" for name in moments], list(assignments)


def main() -> None:
    if {name for name, state in psutil.net_if_stats().items() if state.isup} != {"lo"} or os.getenv(
        "RAY_ADDRESS"
    ):
        raise SystemExit("run this with loopback as the only network, and without RAY_ADDRESS")
    with tempfile.TemporaryDirectory() as scratch:
        generate(2000, 5000).write(town := Path(scratch, "town"))
        (town / "cta-instance.json").unlink()  # the release reads the tables, but not this format
        local = solve(read(town), **OPTIONS).assignments  # type: ignore[arg-type]
        heading(
            "version", "first workers", "two nodes", "both play", "run ended", "nodes removed", "as local"
        )
        for workers in (0, 1):
            for name, source in (("this", CHECKOUT), (RELEASE, released_source())):
                moments, assignments = observe(source, workers, town)
                row(name, workers, *moments, assignments == local)


if __name__ == "__main__":
    main()
