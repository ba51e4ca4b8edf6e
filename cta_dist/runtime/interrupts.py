"""Ctrl-C and SIGTERM. Either one raises `KeyboardInterrupt`, or asks work in progress to stop soon.

A further Ctrl-C always raises. A further SIGTERM does nothing: supervisors such as `timeout` send one to
the process and another to its group, and they have SIGKILL for haste.
"""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_DEFAULT_HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_RETRY_SECONDS = 0.01

_received: list[int] = []
_listeners: list[Callable[[], None]] = []


class StopRequest:
    """Asks work to stop at the end of its round, or within it once the request is overdue."""

    GRACE_SECONDS = 0.4

    def __init__(self) -> None:
        self._made_at = math.inf

    def make(self) -> None:
        self._made_at = min(self._made_at, time.monotonic())

    @property
    def is_made(self) -> bool:
        return self._made_at < math.inf

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self._made_at > self.GRACE_SECONDS


def received_signal() -> int | None:
    """The first signal since the outermost `handling_interrupts` began."""
    return _received[0] if _received else None


@contextmanager
def handling_interrupts() -> Iterator[None]:
    """Within the block SIGTERM acts as Ctrl-C. A signal that the program handles or ignores is left alone."""
    with ExitStack() as undo:
        if _on_main_thread():
            handlers = {number: signal.getsignal(number) for number in _DEFAULT_HANDLERS}
            if _on_signal not in handlers.values():
                undo.callback(_received.clear)
            for number, handler in handlers.items():
                # Ours is set anew, because importing Polars puts a handler of its own in front.
                if handler in (_DEFAULT_HANDLERS[number], _on_signal):
                    undo.callback(_restore, number, handler)
                    signal.signal(number, _on_signal)
        yield


@contextmanager
def deferring_interrupts(on_interrupt: Callable[[], None]) -> Iterator[None]:
    """Within the block the first signal only calls `on_interrupt`, as does one that came earlier."""
    with handling_interrupts(), ExitStack() as undo:
        if _on_main_thread():
            _listeners.append(on_interrupt)
            undo.callback(_listeners.pop)
            if _received:
                on_interrupt()
        yield


def repeat_lost_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    """A `sys.unraisablehook`: Python prints and drops what a finalizer or a callback from C raises."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt) and _received:
        retry = threading.Timer(_RETRY_SECONDS, signal.raise_signal, [_received[0]])
        retry.daemon = True
        retry.start()
        _received.clear()
    else:
        sys.__unraisablehook__(unraisable)


def _on_signal(number: int, _frame: object) -> None:
    is_first = not _received
    _received.append(number)
    if is_first and _listeners:
        for listener in _listeners:
            listener()
    elif is_first or number == signal.SIGINT:
        raise KeyboardInterrupt


def _restore(number: int, handler: "signal._HANDLER") -> None:
    if signal.getsignal(number) is _on_signal:  # the program may have set its own meanwhile
        signal.signal(number, handler)


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
