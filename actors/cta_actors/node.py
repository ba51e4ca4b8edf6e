"""Starts the processes of one Ray node on loopback, and lives as long as they do.

A script, `node.py SETTINGS_JSON`, that imports nothing of the project; see `launch.py`. It builds Ray's
`Node` itself because `ray start` and `ray.init` always add a usage reporter, an autoscaler and a log monitor.
"""

import json
import os
import socket
import sys
import time
from pathlib import Path
from typing import Any, cast

from ray._private import ray_constants, services, utils
from ray._private.node import Node
from ray._private.parameter import RayParams

LOOPBACK = "127.0.0.1"


class NodeWithoutDashboard(Node):
    def start_api_server(self, **_options: Any) -> None:
        """Ray would start one even so, only to report usage."""


class NodeWithDashboard(Node):
    def start_api_server(self, **options: Any) -> None:
        """Before 2.52, Ray gives up after 200 short pauses, which is too soon on a busy machine."""
        sleep = time.sleep
        time.sleep = lambda seconds: sleep(5 * float(seconds))
        try:
            super().start_api_server(**options)
        finally:
            time.sleep = sleep


def start(folder: Path, head: str | None, cpus: int | None, dashboard_port: int | None, jobs: bool) -> Node:
    _probe_ports_on_loopback()
    if not jobs:
        _use_bare_agent()
    inner = folder / "ray"  # Ray opens its folder to every user, so that goes inside the private one.
    parameters = cast(Any, RayParams)(
        gcs_address=head,
        node_ip_address=LOOPBACK,
        num_cpus=cpus,
        num_gpus=0,
        resources={"TPU": 0},  # Ray asks a cloud metadata server about any TPU that it detects.
        temp_dir=str(inner),
        session_name=None if head else f"session_{os.getpid()}",  # Short, as it is part of sockets' paths.
        raylet_socket_name=str(inner / "raylet"),
        plasma_store_socket_name=str(inner / "store"),
        include_dashboard=dashboard_port is not None,
        dashboard_host=LOOPBACK,
        dashboard_port=dashboard_port,
        dashboard_agent_listen_port=None,  # A free one. Given 0, older versions announce the wrong port.
        include_log_monitor=jobs,
        no_monitor=True,
    )
    kind = NodeWithoutDashboard if dashboard_port is None else NodeWithDashboard
    # Unless the cluster counts as one of `ray.init`, its dashboard reports that usage reports are off.
    return kind(parameters, head=head is None, ray_init_cluster=head is None, shutdown_at_exit=False)


def _probe_ports_on_loopback() -> None:
    """Older versions of Ray look for a free port by binding it on every interface."""
    bind = socket.socket.bind

    def bind_on_loopback(self: socket.socket, address: Any) -> None:
        bind(self, (LOOPBACK, address[1]) if self.family == socket.AF_INET else address)

    socket.socket.bind = bind_on_loopback  # type: ignore[method-assign, assignment]


def _use_bare_agent() -> None:
    python_for = services._build_python_executable_command_memory_profileable

    def python_with_bare_agent(component: str, session_dir: str, unbuffered: bool = True) -> list[str]:
        python = python_for(component, session_dir, unbuffered)
        if component != ray_constants.PROCESS_TYPE_DASHBOARD_AGENT:
            return python
        return [*python, "-P", str(Path(__file__).with_name("bare_agent.py"))]

    services._build_python_executable_command_memory_profileable = python_with_bare_agent
    # As in a minimal install of Ray, the agent then opens no port.
    utils.get_dashboard_dependency_error = lambda: ImportError("not wanted")


def main() -> None:
    keeper = os.getppid()
    settings = json.loads(sys.argv[1])
    folder = Path(settings.pop("folder"))
    node = start(folder, **settings)
    if node.head:
        # Without this note, a submitted job is told to join whichever Ray on the machine is found first.
        utils.write_ray_address(node.gcs_address, str(folder / "ray"))
    if node.head and node.webui_url:
        (folder / "dashboard").write_text(f"http://{node.webui_url}")
    (folder / "address.partial").write_text(node.gcs_address)
    (folder / "address.partial").replace(folder / "address")
    while os.getppid() == keeper and not {"raylet", "gcs_server"} & dict(node.dead_processes()).keys():
        time.sleep(0.2)


if __name__ == "__main__":
    main()
