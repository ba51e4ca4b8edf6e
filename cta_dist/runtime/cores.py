"""How many cores a solve may use."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from pathlib import Path, PurePosixPath

from cta_dist.errors import InputError

_OWN_PROCESS = Path("/proc/self")
_OCTAL_ESCAPE = re.compile(r"\\([0-7]{3})")  # as which a mount's path has its spaces


def usable_cores() -> int:
    """Those that this process may run on, within its container's quota. A part of a core counts as one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # a system without control groups
        for group in _control_groups():
            cores = math.ceil(min(cores, _quota(group)))
    return max(cores, 1)


def checked_jobs(jobs: int | None) -> int | None:
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"--jobs {jobs!r}: it should be a whole number of at least 1")
    return jobs


def _control_groups() -> Iterator[Path]:
    """The folders of this process's groups for the processor, and of all above them, which limit it too."""
    own_groups = _own_groups()
    for mount in _lines("mountinfo"):
        place, _, source = mount.partition(" - ")
        root, folder = map(_unescaped, place.split(" ")[3:5])
        file_system, *_, options = source.split(" ")
        if file_system == "cgroup2":
            own = own_groups.get("")
        elif file_system == "cgroup" and "cpu" in options.split(","):
            own = own_groups.get("cpu")
        else:
            continue
        # A container may be shown its own group alone, and yet be told that group's path on the host.
        inner = own.relative_to(root) if own and own.is_relative_to(root) else PurePosixPath()
        yield from (Path(folder, group) for group in (inner, *inner.parents))


def _own_groups() -> dict[str, PurePosixPath]:
    """The path of this process's group, by controller. Version 2 has one for all, under an empty name."""
    entries = (line.split(":", 2) for line in _lines("cgroup"))
    return {name: PurePosixPath(path) for _, names, path in entries for name in names.split(",")}


def _quota(group: Path) -> float:
    """In cores, from the file of version 2 or the two of version 1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no such file, or a quota of "max"
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf


def _lines(name: str) -> list[str]:
    return os.fsdecode((_OWN_PROCESS / name).read_bytes()).splitlines()


def _unescaped(path: str) -> str:
    return _OCTAL_ESCAPE.sub(lambda escape: chr(int(escape[1], 8)), path)
