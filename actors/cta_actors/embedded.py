"""A private Ray for one process: a node of its own, started for it and gone with it."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from cta_actors.launch import FOREIGN_SETTINGS, launch_node, new_node_folder
from cta_dist.errors import ClusterError
from cta_dist.runtime.cores import usable_cores

# A short limit, meant for a cluster that does not answer, must not fail a start on a busy machine.
LEAST_START_SECONDS = 60.0


@contextmanager
def embedded_ray(timeout: float) -> Iterator[None]:
    if os.name != "posix":
        raise ClusterError("the embedded Ray needs Linux or macOS. Use WSL, or --engine local.")
    token = secrets.token_hex(32)
    with ExitStack() as undo:
        try:
            folder = new_node_folder()
            undo.callback(shutil.rmtree, folder, ignore_errors=True)
            # Left to count for itself, Ray ignores affinity, and rounds half a core down to none.
            node = launch_node(folder, token, cpus=usable_cores())
        except OSError as error:
            raise ClusterError(f"cannot start Ray: {error}. Check TMPDIR, or use --engine local.") from error
        undo.callback(node.stop)

        # Importing Ray takes a while, so it comes after the launch and overlaps with it.
        from cta_actors.driver import SamePathAsDriver, attached, driver_settings

        address = node.wait_for_address(max(timeout, LEAST_START_SECONDS))
        variables = dict.fromkeys(FOREIGN_SETTINGS) | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token}
        with driver_settings(variables, loopback=True), attached(address, SamePathAsDriver()):
            yield
