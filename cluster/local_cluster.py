#!/usr/bin/env python3
"""A Ray cluster of several nodes on this machine, on loopback and with authentication on.

eval "$(python cluster/local_cluster.py start --state /tmp/demo --workers 2)"
cta solve INSTANCE --address "$RAY_ADDRESS"
python cluster/local_cluster.py stop --state /tmp/demo
"""

import os
import secrets
import shlex
import shutil
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Literal

import psutil
import typer
from pydantic import BaseModel, ValidationError

from cta_actors.launch import FOLDER_PREFIX, LaunchedNode, launch_node, new_node_folder
from cta_dist.atomic import atomic_path
from cta_dist.errors import ClusterError, CtaError, InputError

START_SECONDS = 120.0
STOP_SECONDS = 30.0

State = Annotated[Path, typer.Option(help="The folder for the cluster's token, process ids and logs.")]
Cpus = Annotated[int, typer.Option(min=0, help="The CPUs that a worker node offers.")]

app = typer.Typer(
    help=__doc__.splitlines()[0], no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


class Node(BaseModel):
    pid: int
    folder: Path

    def keeper(self) -> psutil.Process | None:
        """The process that holds the node. An id can be reused, so it must also name the node's folder."""
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            if str(self.folder) in process.cmdline():
                return process
        return None

    def kill(self) -> None:
        if keeper := self.keeper():
            with suppress(psutil.NoSuchProcess):
                keeper.terminate()  # It answers by sending SIGKILL to every process of the node.
        deadline = time.monotonic() + STOP_SECONDS
        while self.keeper():
            if time.monotonic() > deadline:
                raise ClusterError(f"process {self.pid} did not stop within {STOP_SECONDS:g} s")
            time.sleep(0.02)


class Cluster(BaseModel):
    format: Literal[1] = 1
    address: str = ""
    dashboard: str | None = None
    nodes: list[Node] = []

    @classmethod
    def load(cls, state: Path) -> "Cluster":
        try:
            return cls.model_validate_json((state / "cluster.json").read_bytes())
        except FileNotFoundError:
            raise InputError(f"{state}: no cluster was started with this --state") from None
        except (OSError, ValidationError) as error:
            raise InputError(f"{state / 'cluster.json'}: cannot be read as a cluster's state") from error

    def save(self, state: Path) -> None:
        with atomic_path(state / "cluster.json") as partial:
            partial.write_text(self.model_dump_json(indent=2))

    def launch(
        self, state: Path, cpus: int, *, jobs: bool, dashboard_port: int | None = None
    ) -> LaunchedNode:
        # A submitted job then finds this environment's `cta` and `python`.
        os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
        node = launch_node(
            new_node_folder(str(state.resolve())),
            (state / "token").read_text(),
            head=self.address or None,
            cpus=cpus,
            jobs=jobs,
            dashboard_port=dashboard_port,
            detached=True,
        )
        self.nodes.append(Node(pid=node.keeper.pid, folder=node.folder))
        self.save(state)
        return node


@app.command()
def start(
    state: State,
    workers: Annotated[int, typer.Option(min=0, help="Worker nodes, beside the head.")] = 2,
    cpus: Cpus = 1,
    head_cpus: Annotated[int, typer.Option(min=0, help="The CPUs that the head offers.")] = 1,
    dashboard: Annotated[
        bool, typer.Option(help="Serve the dashboard, which `ray job submit` needs.")
    ] = False,
    dashboard_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
) -> None:
    """Start a head and worker nodes, and print the variables that join them."""
    if (state / "cluster.json").exists():
        if any(node.keeper() for node in Cluster.load(state).nodes):
            raise InputError(f"{state}: its cluster is still running. Stop it, or give another --state.")
        stop(state)
    _write_token(state)
    cluster = Cluster()
    cluster.save(state)
    with ExitStack() as on_failure:
        on_failure.callback(stop, state)
        head = cluster.launch(
            state, head_cpus, jobs=dashboard, dashboard_port=dashboard_port if dashboard else None
        )
        cluster.address = head.wait_for_address(START_SECONDS)
        cluster.dashboard = head.dashboard_url() if dashboard else None
        cluster.save(state)
        for node in [cluster.launch(state, cpus, jobs=dashboard) for _ in range(workers)]:
            node.wait_for_address(START_SECONDS)
        on_failure.pop_all()
    env(state)


@app.command()
def env(state: State) -> None:
    """Print the variables that join the cluster, as shell commands."""
    cluster = _running(state)
    print("unset RAY_AUTH_TOKEN")  # It would win over the file.
    for name, value in {
        "RAY_ADDRESS": cluster.address,
        "RAY_API_SERVER_ADDRESS": cluster.dashboard,
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN_PATH": str(state.resolve() / "token"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Keeps Ray's own commands on loopback too.
    }.items():
        print(f"export {name}={shlex.quote(value)}" if value else f"unset {name}")


@app.command()
def status(state: State) -> None:
    """List the nodes. Node 0 is the head."""
    for number, node in enumerate(Cluster.load(state).nodes):
        print(f"{number}\t{'running' if node.keeper() else 'stopped'}\t{node.folder}")


@app.command()
def add_node(state: State, cpus: Cpus = 1) -> None:
    """Add a worker node, and print its number."""
    cluster = _running(state)
    node = cluster.launch(state, cpus, jobs=cluster.dashboard is not None)
    with ExitStack() as on_failure:
        on_failure.callback(node.stop)
        node.wait_for_address(START_SECONDS)
        on_failure.pop_all()
    print(len(cluster.nodes) - 1)


@app.command()
def kill_node(number: int, state: State) -> None:
    """Kill every process of one node without warning, as a power cut would."""
    nodes = Cluster.load(state).nodes
    if not 0 <= number < len(nodes):
        raise InputError(f"there is no node {number}: the nodes are 0 to {len(nodes) - 1}")
    nodes[number].kill()


@app.command()
def stop(state: State) -> None:
    """Stop every node, and remove the token and the logs."""
    for node in reversed(Cluster.load(state).nodes):
        node.kill()
        if node.folder.name.startswith(FOLDER_PREFIX):
            shutil.rmtree(node.folder, ignore_errors=True)
    (state / "token").unlink(missing_ok=True)
    (state / "cluster.json").unlink()


def _running(state: Path) -> Cluster:
    cluster = Cluster.load(state)
    if not (cluster.address and cluster.nodes[0].keeper()):
        raise ClusterError(
            f"{state}: the cluster's head is not running. Stop the cluster and start it again."
        )
    return cluster


def _write_token(state: Path) -> None:
    try:
        state.mkdir(mode=0o700, parents=True, exist_ok=True)
        (state / "token").touch(mode=0o600, exist_ok=False)
        (state / "token").write_text(secrets.token_hex(32))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Give a new folder as --state.") from error


if __name__ == "__main__":
    try:
        app()
    except CtaError as failure:
        print(f"error: {failure}", file=sys.stderr)
        sys.exit(failure.exit_code)
