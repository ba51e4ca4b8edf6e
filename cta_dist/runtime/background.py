"""Long calls, as into compiled code, made on threads so that Ctrl-C and SIGTERM need not wait for them.

Python hears a signal only between calls, and an executor waits for its threads even then. A call that is
given up here runs to its end unseen, so it must change nothing that outlives it.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from contextvars import copy_context
from typing import TypeVar

Value = TypeVar("Value")

_POLL_SECONDS = 0.05


class GivenUp(KeyboardInterrupt):
    """The caller was asked to stop while it waited."""


def _never() -> bool:
    return False


def awaited(call: Callable[[], Value], should_stop: Callable[[], bool] = _never) -> Value:
    """What `call` returns, unless a signal raises `KeyboardInterrupt` or `should_stop` raises `GivenUp`."""
    return all_awaited([call], 1, should_stop)[0]


def all_awaited(
    calls: Sequence[Callable[[], Value]], threads: int, should_stop: Callable[[], bool] = _never
) -> list[Value]:
    """The same for many calls, on so many threads. Of several errors, the earliest call's is raised."""
    outcomes: list[Future[Value]] = [Future() for _ in calls]
    waiting = deque(zip(calls, outcomes, strict=True))

    def work() -> None:
        with suppress(IndexError):  # none is left
            while True:
                _settle(*waiting.popleft())

    try:
        for _ in range(min(threads, len(calls))):
            # The context holds NumPy's settings for errors.
            threading.Thread(target=copy_context().run, args=[work], daemon=True).start()
        return [_result_of(outcome, should_stop) for outcome in outcomes]
    finally:
        waiting.clear()


def in_background(call: Callable[[], Value]) -> Future[Value]:
    """Unlike an executor's thread, one that is stuck here does not keep the process from ending."""
    outcome: Future[Value] = Future()
    threading.Thread(target=_settle, args=[call, outcome], daemon=True).start()
    return outcome


def _settle(call: Callable[[], Value], outcome: Future[Value]) -> None:
    try:
        outcome.set_result(call())
    except BaseException as error:
        outcome.set_exception(error)


def _result_of(outcome: Future[Value], should_stop: Callable[[], bool]) -> Value:
    while not wait([outcome], _POLL_SECONDS).done:
        if should_stop():
            raise GivenUp
    return outcome.result()
