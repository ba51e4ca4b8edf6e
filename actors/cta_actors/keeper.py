"""Runs one Ray node and, however that ends, leaves none of its processes behind.

A script, `keeper.py OWNER FOLDER COMMAND...`, that imports nothing of the project. It stops on SIGHUP,
when the command ends, or when its parent OWNER dies, and then removes FOLDER in the owner's place.
With OWNER 0 it outlives its parent, and also stops on SIGTERM.
"""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

PR_SET_CHILD_SUBREAPER = 36
POLL_SECONDS = 0.05


def keep(owner: int, folder: str, command: list[str]) -> None:
    stop_requests: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _frame: stop_requests.append(received))
    if owner:
        # Slurm sends SIGTERM to every process, but the owner needs Ray to finish. Children inherit this.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    if sys.platform == "linux":
        # Orphans then become our children, so the search for descendants finds them.
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        node = subprocess.Popen(command)
        while not stop_requests and owner in (0, os.getppid()) and node.pid not in _reap():
            time.sleep(POLL_SECONDS)
    finally:
        _kill_descendants()
        if owner not in (0, os.getppid()):
            shutil.rmtree(folder, ignore_errors=True)


def _reap() -> list[int]:
    ended = []
    with suppress(ChildProcessError):
        while pid := os.waitpid(-1, os.WNOHANG)[0]:
            ended.append(pid)
    return ended


def _kill_descendants() -> None:
    # A node holds nothing worth saving, and Ray's graceful exit takes seconds.
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)
        _reap()


if __name__ == "__main__":
    keep(int(sys.argv[1]), sys.argv[2], sys.argv[3:])
