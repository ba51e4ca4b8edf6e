"""Joins an existing cluster, after asking it, under a deadline, everything that could make that fail.

Left to find out for itself, `ray.init` retries for minutes and may end the process.
"""

import ipaddress
import json
import platform
import re
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlsplit

import grpc
import psutil
import ray
from ray._private import services, utils
from ray.core.generated import gcs_service_pb2, gcs_service_pb2_grpc

from cta_actors.authentication import check_token_exists, refusal
from cta_actors.driver import attached, driver_settings, replace_attribute
from cta_actors.launch import FOLDER_PREFIX
from cta_actors.versions import prefers_the_head
from cta_dist.errors import ClusterError
from cta_dist.runtime.background import in_background

try:
    from ray._private.grpc_utils import init_grpc_channel
except ImportError:  # before Ray 2.52
    from ray._private.utils import init_grpc_channel  # type: ignore[attr-defined, no-redef]

ADDRESS_CURE = "Give the head's HOST:PORT as `ray start --head` prints it (port 6379 by default)"
SUBMIT_CURE = "Run cta on a node of the cluster, or send the command there with `ray job submit`."


@contextmanager
def joined_cluster(address: str, timeout: float) -> Iterator[None]:
    deadline = time.monotonic() + timeout
    if address == "auto":
        address = _running_cluster()
    host, port = _host_and_port(address)
    with driver_settings({}, loopback=_is_loopback(host)), ExitStack() as undo:
        _check_reachable(address, host, port, timeout)
        check_token_exists(address)
        metadata, nodes = _ask_head(address, deadline)
        _check_versions(address, metadata)
        own = _own_nodes(address, nodes)
        head = next((node.node_id.hex() for node in own if node.is_head_node), None)
        if head and len(own) > 1 and not prefers_the_head():
            # On a worker node, the driver would not survive that node's loss.
            entry = services.get_node(address, head)
            replace_attribute(undo, services, "get_node_to_connect_for_driver", lambda *_: entry)
        with attached(address):
            yield


def _running_cluster() -> str:
    # Never one launched by this package, such as another solve's embedded Ray.
    running = sorted(_raylet_flags("gcs-address") - _raylet_flags("gcs-address", f"/{FOLDER_PREFIX}"))
    started_last = services.find_bootstrap_address(None)
    if started_last in running:
        return str(started_last)
    if len(running) == 1:
        return str(running[0])
    found = f"several Ray clusters ({', '.join(running)})" if running else "no Ray cluster"
    raise ClusterError(f"the address is `auto`, but `ray start` runs {found} here. {ADDRESS_CURE}.")


def _raylet_flags(name: str, containing: str = "") -> set[str]:
    """The values of one flag in the commands of this machine's raylets."""
    commands = (" ".join(process.info["cmdline"] or ()) for process in psutil.process_iter(["cmdline"]))
    raylets = (line for line in commands if "--raylet_socket_name=" in line and containing in line)
    return {value for line in raylets for value in re.findall(rf"--{name}=(\S+)", line)}


def _host_and_port(address: str) -> tuple[str, int]:
    if address.startswith("ray://"):
        raise ClusterError(f"{address}: Ray Client addresses are not supported. {SUBMIT_CURE}")
    if "://" in address:
        raise ClusterError(
            f"{address} is the address of a dashboard, for `ray job submit`. "
            f"{ADDRESS_CURE}, or `--address local` for an embedded Ray."
        )
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port and parts.netloc == address and "@" not in address:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ClusterError(f"{address!r} is not a Ray address. {ADDRESS_CURE}, or `auto`.")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_reachable(address: str, host: str, port: int, timeout: float) -> None:
    try:
        # In a thread, since a socket's timeout does not cover the look-up of a name.
        in_background(lambda: socket.create_connection((host, port), timeout).close()).result(timeout)
    except (OSError, UnicodeError) as error:
        cause = f"no answer within {timeout:g} s" if isinstance(error, TimeoutError) else error
        raise ClusterError(
            f"cannot reach a Ray cluster at {address}: {getattr(cause, 'strerror', cause)}. "
            f"Check that it is running and that no firewall is in the way. {ADDRESS_CURE}."
        ) from error


def _ask_head(address: str, deadline: float) -> tuple[dict[str, str], list[Any]]:
    """The versions that the cluster was started with, and its live nodes."""
    requests: Any = gcs_service_pb2
    key = requests.InternalKVGetRequest(namespace=b"cluster", key=b"CLUSTER_METADATA")
    alive = requests.GetAllNodeInfoRequest(state_filter="ALIVE")
    with init_grpc_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        store = gcs_service_pb2_grpc.InternalKVGcsServiceStub(channel)
        nodes = gcs_service_pb2_grpc.NodeInfoGcsServiceStub(channel)
        try:
            metadata = json.loads(store.InternalKVGet(key, timeout=deadline - time.monotonic()).value)
            reply = nodes.GetAllNodeInfo(alive, timeout=deadline - time.monotonic())
        except (grpc.RpcError, ValueError) as error:
            if isinstance(error, grpc.RpcError) and error.code() == grpc.StatusCode.UNAUTHENTICATED:
                raise refusal(address, "the cluster refused us") from error
            raise ClusterError(
                f"something listens at {address}, but it does not answer as a Ray head. "
                f"{ADDRESS_CURE}, not the dashboard's. If the head is only busy, raise --cluster-timeout."
            ) from error
    return metadata, list(reply.node_info_list)


def _check_versions(address: str, metadata: dict[str, str]) -> None:
    try:
        utils.check_version_info(metadata, address)
    except RuntimeError as error:
        raise ClusterError(
            f"the cluster at {address} runs Ray {metadata['ray_version']} on Python "
            f"{metadata['python_version']}, but this is Ray {ray.__version__} on Python "
            f"{platform.python_version()}. Install the same versions on both sides."
        ) from error


def _own_nodes(address: str, nodes: list[Any]) -> list[Any]:
    """The nodes that run on this machine; there must be one."""
    running = _raylet_flags("node_id")
    if not (own := [node for node in nodes if node.node_id.hex() in running]):
        raise ClusterError(
            f"this machine is not a node of the Ray cluster at {address}. {SUBMIT_CURE} "
            f"Or make it one: `ray start --address {address} --num-cpus 0`."
        )
    return own
