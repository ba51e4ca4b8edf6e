"""Running HiGHS in a child process: it can overrun its own time limit by minutes, and ignore a cancel."""

import math
import pickle
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from cta_dist.errors import CtaError
from cta_dist.milp.child_process import cause_of_death, child_command, child_environment, skip_to_answer
from cta_dist.milp.programs import Program
from cta_dist.model.arrays import Floats

_GRACE_SECONDS = 0.3  # for HiGHS to stop by itself, with its last bound
_EXIT_SECONDS = 5.0  # for a child whose output has ended
_ERROR_LINES = 5
_CURE = "--method guided does not need it"

Report = tuple[Floats | None, float]  # a better x, if there is one, and a bound on the objective


class Highs:
    """Starts its child when first needed and keeps it for the next program; `close` ends it."""

    def __init__(self, is_cancelled: Callable[[], bool] = lambda: False) -> None:
        self._is_cancelled = is_cancelled
        self._child: subprocess.Popen[bytes] | None = None

    def reports(self, program: Program, scale: float, seconds: float, **settings: Any) -> Iterator[Report]:
        """What HiGHS finds within `seconds`, as it finds it. It sees the objective times `scale`."""
        end = time.monotonic() + seconds + _GRACE_SECONDS
        matrix = program.matrix
        request = {
            name: getattr(program, name) for name in ("row_lower", "row_upper", "upper", "is_binary", "start")
        }
        request["objective"] = program.objective * scale
        request["matrix"] = (matrix.indptr, matrix.indices, matrix.data)
        self._send(request | {"settings": {"time_limit": seconds, **settings}})
        is_last = False
        try:
            while not is_last and time.monotonic() < end and not self._is_cancelled():
                with suppress(Empty):
                    report = self._reports.get(timeout=0.05)
                    if report is None:
                        raise CtaError(f"HiGHS ended without an answer ({self._cause()}). {_CURE}")
                    x, bound, is_last = report
                    yield x, bound / scale if math.isfinite(bound) else math.inf
        finally:
            if not is_last:
                self.close()

    def close(self) -> None:
        if self._child is not None:
            self._child.kill()
            for reader in self._readers:
                reader.join()
            with suppress(BrokenPipeError):
                self._child.communicate()
            self._child = None

    def _start(self) -> None:
        command = child_command("cta_dist.milp.highs_process")
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        try:
            child = subprocess.Popen(command, env=child_environment(), start_new_session=True, **pipes)
        except OSError as error:
            raise CtaError(f"HiGHS's process cannot start ({error}). {_CURE}") from error
        self._reports: SimpleQueue[Any] = SimpleQueue()
        self._errors: deque[bytes] = deque(maxlen=_ERROR_LINES)
        self._readers = [
            threading.Thread(target=_forward, args=[child.stdout, self._reports], daemon=True),
            threading.Thread(target=self._errors.extend, args=[child.stderr], daemon=True),
        ]
        for reader in self._readers:
            reader.start()
        self._child = child

    def _cause(self) -> str:
        """Why the reports have ended."""
        assert self._child is not None
        try:
            code = self._child.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "its reports cannot be read"
        self.close()  # which reads standard error to its end
        return cause_of_death(code, b"".join(self._errors))

    def _send(self, request: dict[str, Any]) -> None:
        if self._child is None:
            self._start()
        assert self._child is not None and self._child.stdin is not None
        with suppress(BrokenPipeError):  # the reader reports a child that has died
            self._child.stdin.write(pickle.dumps(request))
            self._child.stdin.flush()


def _forward(stream: IO[bytes], reports: SimpleQueue[Any]) -> None:
    with suppress(Exception):  # a report that was cut short can fail to unpickle in any way
        skip_to_answer(stream)
        while True:
            reports.put(pickle.load(stream))
    reports.put(None)
