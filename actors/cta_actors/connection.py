"""Gives this process a Ray: the caller's own, an existing cluster, or an embedded one.

Importing this module does not import Ray.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from cta_actors.embedded import embedded_ray

__all__ = ["check_nodes", "connect", "resolve_address"]


def resolve_address(address: str | None) -> str | None:
    """The cluster to join: `address`, else `RAY_ADDRESS`. None, also for `local`, means an embedded Ray."""
    chosen = (address or "").strip()
    if chosen in ("", "auto"):
        chosen = os.environ.get("RAY_ADDRESS", "").strip() or chosen
    return None if chosen in ("", "local") else chosen


@contextmanager
def connect(address: str | None = None, timeout: float = 30.0) -> Iterator[None]:
    """Have Ray initialised inside the block, or raise `ClusterError` with the cause and the cure.

    A Ray that is initialised already is used as it is. It and a joined cluster are left running.
    """
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield
    elif (cluster := resolve_address(address)) is None:
        with embedded_ray(timeout):
            yield
    else:
        from cta_actors.joining import joined_cluster

        with joined_cluster(cluster, timeout):
            yield


def check_nodes(timeout: float = 30.0) -> None:
    """Raise `ClusterError` unless every live node with CPUs can import this version of cta-dist."""
    from cta_actors.node_check import check_every_node

    check_every_node(timeout)
