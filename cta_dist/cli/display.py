"""Progress and notes on standard error: bars on a terminal, and a plain line now and then in a log."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import timedelta

from rich import progress as bars
from rich.console import Console

from cta_dist.cli.summary import amount_text, count_text
from cta_dist.progress import Progress, Status
from cta_dist.runtime.interrupts import deferring_interrupts

_SECONDS_BETWEEN_LINES = 10.0


class _Notes(Progress):
    def __init__(self, console: Console) -> None:
        self._console = console

    def note(self, message: str) -> None:
        self._console.print(message, markup=False, emoji=False, highlight=False, soft_wrap=True)


class _Bars(_Notes):
    def __init__(self, display: bars.Progress) -> None:
        super().__init__(display.console)
        self._display = display
        self._bars: dict[str, bars.TaskID] = {}
        self._lock = threading.Lock()

    def update(self, activity: str, done: float, total: float | None) -> None:
        with self._lock:
            if activity not in self._bars:
                self._bars[activity] = self._display.add_task(activity, total=total)
        self._display.update(self._bars[activity], completed=done, total=total)


class _Lines(_Notes):
    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._activity = "starting"
        self._status: Status | None = None
        self._cpus: int | None = None

    def update(self, activity: str, done: float, total: float | None) -> None:
        self._activity = f"{activity} {done / total:.0%}" if total else activity

    def status(self, status: Status) -> None:
        self._status = status

    def cpus(self, held: int) -> None:
        self._cpus = held

    def print_until(self, has_ended: threading.Event) -> None:
        started = time.monotonic()
        while not has_ended.wait(_SECONDS_BETWEEN_LINES):
            facts = [self._activity]
            if status := self._status:
                facts.append(f"{status.restarts_done:,} of {count_text(status.restarts, 'restart')} done")
                if status.best_reward is not None:
                    facts.append(f"best reward {amount_text(status.best_reward)}")
            if self._cpus is not None:
                facts.append(f"{count_text(self._cpus, 'CPU')} held")
            self.note(f"{timedelta(seconds=round(time.monotonic() - started))}  {', '.join(facts)}")


@contextmanager
def showing_progress(quiet: bool = False) -> Iterator[Progress]:
    """Notes are shown even so, since they tell of what went wrong."""
    console = Console(stderr=True)
    if quiet:
        yield _Notes(console)
    elif console.is_terminal:
        columns = (*bars.Progress.get_default_columns()[:3], bars.TimeElapsedColumn())
        with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
            yield _Bars(display)
    else:
        lines, has_ended = _Lines(console), threading.Event()
        printer = threading.Thread(target=lines.print_until, args=[has_ended], daemon=True)
        printer.start()
        try:
            yield lines
        finally:
            has_ended.set()
            printer.join()


def finishing_output() -> AbstractContextManager[None]:
    """The work is done, so a first Ctrl-C or SIGTERM lets the block write it."""

    def tell() -> None:
        with suppress(OSError):  # not `print`, which the signal may have interrupted
            os.write(2, b"interrupted: writing the output; Ctrl-C now stops at once\n")

    return deferring_interrupts(tell)
