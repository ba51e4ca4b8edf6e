"""Notices that the cluster's head is gone. Ray's own calls would block, and then end the process."""

import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import ray

from cta_dist.errors import ClusterError

Answer = TypeVar("Answer")

POLL_SECONDS = 1.0
_REFUSALS = 3  # in a row; attempts are counted, not timed, since this process may itself be paused
_SILENCES, _SILENCE_SECONDS = 4, 5.0
_ANSWER_POLLS = 45


@dataclass
class _Head:
    address: str
    seen: float = float("-inf")
    loss: str = ""


def check_head(within: float = POLL_SECONDS) -> None:
    """Raise `ClusterError` unless Ray is up, and its head took a connection `within` so many seconds."""
    head = _current_head()
    if not head.loss and time.monotonic() - head.seen >= within:
        head.loss = _why_unreachable(head.address) or head.loss
        head.seen = time.monotonic()
    if head.loss:
        raise ClusterError(
            f"lost the Ray head at {head.address}: {head.loss}. Start the cluster again and repeat the "
            "command; with --checkpoint, a solve resumes"
        )


def ask_head(request: Callable[[], Answer]) -> Answer:
    """Make a Ray call that waits for the head, such as `ray.nodes`, and give it up if the head is lost."""
    check_head(within=0)
    answer = in_background(request)
    for _ in range(_ANSWER_POLLS):
        if wait([answer], POLL_SECONDS).done:
            return answer.result()
        check_head()
    _current_head().loss = f"no answer for {_ANSWER_POLLS * POLL_SECONDS:g} s"
    return ask_head(request)  # which now raises


def clean_up(request: Callable[[], object]) -> None:
    """`ask_head` for giving something back, which is needless once the cluster is gone."""
    with suppress(ClusterError):
        ask_head(request)


def in_background(call: Callable[[], Answer]) -> Future[Answer]:
    """Unlike an executor's thread, one that is stuck here does not keep the process from ending."""
    outcome: Future[Answer] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def _current_head() -> _Head:
    # Without this, Ray would start a stock cluster of its own at the next call.
    if not ray.is_initialized():
        raise ClusterError("Ray was shut down during the solve")
    context = ray.get_runtime_context()
    return _head_of(context.gcs_address, context.get_node_id())


@lru_cache(maxsize=1)
def _head_of(address: str, _own_node: str) -> _Head:
    """A new cluster may have an earlier one's address, but not its nodes."""
    return _Head(address)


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
