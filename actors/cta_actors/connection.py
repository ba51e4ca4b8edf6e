"""Gives this process a Ray: the caller's own, an existing cluster, or an embedded one.

Importing this module does not import Ray.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import import_module

from cta_actors.embedded import embedded_ray
from cta_actors.versions import check_supported, missing_parts_explained

__all__ = ["check_nodes", "connect", "resolve_address"]


@dataclass
class _Connection:
    """Ray allows a process one connection, so blocks that overlap share it and the last one closes it."""

    users: int = 0
    is_embedded: bool = False
    undo: ExitStack = field(default_factory=ExitStack)
    lock: threading.Lock = field(default_factory=threading.Lock)


_connection = _Connection()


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
    check_supported()
    with _connection.lock, missing_parts_explained():
        if not ("ray" in sys.modules and sys.modules["ray"].is_initialized()):
            _connection.undo.enter_context(_new_connection(resolve_address(address), timeout))
        _connection.users += 1
    try:
        with missing_parts_explained():
            import_module("cta_actors.reservation")
        yield
    finally:
        with _connection.lock:
            _connection.users -= 1
            if not _connection.users:
                _connection.undo.close()


@contextmanager
def _new_connection(cluster: str | None, timeout: float) -> Iterator[None]:
    with ExitStack() as undo:
        if "RAY_CLIENT_MODE" not in os.environ:
            undo.callback(os.environ.pop, "RAY_CLIENT_MODE", None)  # Importing Ray sets it.
        if cluster is None:
            undo.enter_context(embedded_ray(timeout))
            _connection.is_embedded = True
            undo.callback(setattr, _connection, "is_embedded", False)
        else:
            from cta_actors.joining import joined_cluster

            undo.enter_context(joined_cluster(cluster, timeout))
        yield


def check_nodes(timeout: float = 30.0) -> None:
    """Raise `ClusterError` unless every usable node can import this version of cta-dist.

    Nodes that have passed are not asked again, so it is cheap to repeat as an autoscaler adds more.
    """
    from cta_actors.nodes import Nodes

    Nodes(timeout).check(needs_all=True)


def is_embedded() -> bool:
    return _connection.is_embedded
