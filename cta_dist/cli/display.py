"""Progress bars and notes on standard error."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from rich import progress as bars
from rich.console import Console

from cta_dist.progress import Progress
from cta_dist.runtime.interrupts import deferring_interrupts


class _Bars(Progress):
    def __init__(self, display: bars.Progress) -> None:
        self._display, self._lock = display, threading.Lock()
        self._bars: dict[str, bars.TaskID] = {}

    def update(self, activity: str, done: float, total: float | None) -> None:
        with self._lock:
            if activity not in self._bars:
                self._bars[activity] = self._display.add_task(activity, total=total)
        self._display.update(self._bars[activity], completed=done, total=total)

    def note(self, message: str) -> None:
        self._display.console.print(message, markup=False, emoji=False, highlight=False, soft_wrap=True)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars that vanish at the end, on a terminal only; notes go anywhere."""
    console = Console(stderr=True)
    columns = (*bars.Progress.get_default_columns()[:3], bars.TimeElapsedColumn())
    hidden = not console.is_terminal
    with bars.Progress(
        *columns, console=console, transient=True, disable=hidden, redirect_stdout=False
    ) as display:
        yield _Bars(display)


def finishing_output() -> AbstractContextManager[None]:
    """The work is done, so a first Ctrl-C or SIGTERM lets the block write it."""

    def tell() -> None:
        with suppress(OSError):  # not `print`, which the signal may have interrupted
            os.write(2, b"interrupted: writing the output; Ctrl-C now stops at once\n")

    return deferring_interrupts(tell)
