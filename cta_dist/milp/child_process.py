"""Starting a Python child that imports what this process does, and saying why it died."""

import os
import signal
import sys
from contextlib import suppress

_LONGEST_LINE = 200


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
