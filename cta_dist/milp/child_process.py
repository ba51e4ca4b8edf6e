"""Starting a Python child that imports what this process does, reading its answer, and saying why it died."""

import os
import signal
import sys
from contextlib import suppress
from typing import IO

from cta_dist.milp import child_main

_LONGEST_LINE = 200


def child_command(module: str, *arguments: object) -> list[str]:
    """The command that calls `main(channel, *arguments)` of this module, with the arguments as text."""
    return [sys.executable, "-P", "-m", child_main.__name__, module, *map(str, arguments)]


def skip_to_answer(output: IO[bytes]) -> None:
    """Read a child's standard output up to where only its channel writes to it."""
    for line in output:
        if line.endswith(child_main.CHANNEL_OPENS):
            return


def child_environment() -> dict[str, str]:
    """With this process's import path, which a program or its launcher may have added to."""
    path = (os.path.abspath(entry) for entry in sys.path if isinstance(entry, str))
    return os.environ | {"PYTHONPATH": os.pathsep.join(path)}


def cause_of_death(code: int, errors: bytes) -> str:
    """The signal or exit code, and the last line of the child's standard error."""
    cause = f"exit code {code}" if code >= 0 else f"signal {-code}"
    with suppress(ValueError):
        cause = f"killed by {signal.Signals(-code).name}"
    if cause.endswith("SIGKILL"):
        cause += ", which the system sends when memory runs out"
    last_line = errors.decode(errors="replace").strip().rpartition("\n")[2][:_LONGEST_LINE]
    return f"{cause}: {last_line}" if last_line else cause
