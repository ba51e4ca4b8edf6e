"""Notices that the head, or this process's own node, is gone. Ray's calls would block or end the process."""

import socket
import time
import weakref
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeVar

import ray

from cta_dist.errors import ClusterError
from cta_dist.runtime.background import in_background

Answer = TypeVar("Answer")

POLL_SECONDS = 1.0
_REFUSALS = 3  # in a row; attempts are counted, not timed, since this process may itself be paused
_SILENCES = 4
_SILENCE_SECONDS = 5.0
_ANSWER_POLLS = 45
_LOSS_SECONDS = 60.0  # A loss is believed this long, so that cleaning up is quick; a head may come back.


@dataclass
class _Link:
    """What this process knows of its cluster."""

    head: str
    own_node: str
    judged: float = float("-inf")
    loss: str = ""

    def judge(self, loss: str) -> None:
        self.loss = loss
        self.judged = time.monotonic()

    def error(self) -> ClusterError:
        return ClusterError(
            f"{self.loss}. Repeat the command once the cluster is back; with --checkpoint, a solve resumes"
        )

    @cached_property
    def store(self) -> socket.socket | None:
        """An idle connection to the own node's object store, which closes when that dies."""
        paths = {node["NodeID"]: node["ObjectStoreSocketName"] for node in ask_head(ray.nodes)}
        if not hasattr(socket, "AF_UNIX"):
            return None
        store = socket.socket(socket.AF_UNIX)
        weakref.finalize(self, store.close)
        store.connect_ex(paths.get(self.own_node, ""))  # A failure shows at the first read.
        store.setblocking(False)
        return store


def check_head(within: float = POLL_SECONDS) -> None:
    """Raise `ClusterError` unless Ray is up, and its head took a connection `within` so many seconds."""
    link = _current_link()
    if time.monotonic() - link.judged >= (_LOSS_SECONDS if link.loss else within):
        cause = _why_unreachable(link.head)
        link.judge(cause and f"lost the Ray head at {link.head}: {cause}")
    if link.loss:
        raise link.error()


def check_head_and_store() -> None:
    """For calls that may use the object store: Ray ends the process at once if that is dead."""
    link = _current_link()
    if link.store and _is_closed(link.store):
        check_head(within=0)
        link.judge("lost the Ray node on which this process runs")
    check_head()


def ask_head(request: Callable[[], Answer]) -> Answer:
    """Make a Ray call that waits for the head, such as `ray.nodes`, and give it up if the head is lost."""
    check_head(within=POLL_SECONDS / 20)
    answer = in_background(request)
    for _ in range(_ANSWER_POLLS):
        if wait([answer], POLL_SECONDS).done:
            return answer.result()
        check_head()
    link = _current_link()
    link.judge(f"lost the Ray head at {link.head}: no answer for {_ANSWER_POLLS * POLL_SECONDS:g} s")
    raise link.error()


def clean_up(request: Callable[[], object]) -> None:
    """`ask_head` for giving something back, which is needless once the cluster is gone."""
    with suppress(ClusterError):
        ask_head(request)


def _current_link() -> _Link:
    # Without this, Ray would start a stock cluster of its own at the next call.
    if not ray.is_initialized():
        raise ClusterError("Ray was shut down during the solve")
    context = ray.get_runtime_context()
    return _link(context.gcs_address, context.get_node_id())


@lru_cache(maxsize=1)
def _link(head: str, own_node: str) -> _Link:
    return _Link(head, own_node)


def _is_closed(connection: socket.socket) -> bool:
    try:
        return not connection.recv(1)
    except OSError as error:
        return not isinstance(error, BlockingIOError)


def _why_unreachable(address: str) -> str:
    host, _, port = address.rpartition(":")
    refusals = silences = 0
    while True:
        try:
            socket.create_connection((host.strip("[]"), int(port)), _SILENCE_SECONDS).close()
            return ""
        except ConnectionRefusedError:
            refusals += 1
            if refusals == _REFUSALS:
                return "it refuses connections"
        except OSError as error:
            silences += 1
            if silences == _SILENCES:
                return error.strerror or "it does not answer"
        time.sleep(POLL_SECONDS / 2)
