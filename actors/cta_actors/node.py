"""Starts the processes of one Ray node on loopback, and lives as long as they do.

A script, `node.py SETTINGS_JSON`, that imports nothing of the project; see `launch.py`. It builds Ray's
`Node` itself because `ray start` and `ray.init` always add a usage reporter, an autoscaler and a log monitor.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import ray._private.utils
from ray._private.node import Node
from ray._private.parameter import RayParams

LOOPBACK = "127.0.0.1"


class NodeWithoutDashboard(Node):
    def start_api_server(self, **_options: Any) -> None:
        """Ray would start one even so, only to report usage."""


def start(folder: Path, head: str | None, cpus: int | None, dashboard_port: int | None, jobs: bool) -> Node:
    if not jobs:
        # As in a minimal install of Ray, the node's agent then loads no metrics or job modules.
        ray._private.utils.get_dashboard_dependency_error = lambda: ImportError("not wanted")
    parameters = RayParams(
        gcs_address=head,
        node_ip_address=LOOPBACK,
        num_cpus=cpus,
        num_gpus=0,
        resources={"TPU": 0},  # Ray asks a cloud metadata server about any TPU that it detects.
        temp_dir=str(folder),
        raylet_socket_name=str(folder / "raylet"),
        plasma_store_socket_name=str(folder / "store"),
        include_dashboard=dashboard_port is not None,
        dashboard_host=LOOPBACK,
        dashboard_port=dashboard_port,
        include_log_monitor=jobs,
        no_monitor=True,
    )
    kind = NodeWithoutDashboard if dashboard_port is None else Node
    return kind(parameters, head=head is None, shutdown_at_exit=False, spawn_reaper=True)


def main() -> None:
    keeper = os.getppid()
    settings = json.loads(sys.argv[1])
    folder = Path(settings.pop("folder"))
    node = start(folder, **settings)
    (folder / "address.partial").write_text(node.gcs_address)
    (folder / "address.partial").replace(folder / "address")
    while os.getppid() == keeper and not {"raylet", "gcs_server"} & dict(node.dead_processes()).keys():
        time.sleep(0.2)


if __name__ == "__main__":
    main()
