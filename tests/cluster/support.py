"""Runs drivers and the local cluster in subprocesses, and watches their processes and sockets."""

import ipaddress
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.support import ROOT

CTA = (sys.executable, "-m", "cta_dist")


def clean_environment(**variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    return kept | {name: str(value) for name, value in variables.items()}


def adopt_environment(monkeypatch, env):
    """Give this process the environment that a subprocess would get."""
    for name in os.environ.keys() - env.keys():
        monkeypatch.delenv(name)
    for name, value in env.items():
        monkeypatch.setenv(name, value)


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return outcome


def write_script(folder, source):
    script = folder / "script.py"
    script.write_text(textwrap.dedent(source))
    return [sys.executable, str(script)]


def run(command, env, **options):
    command = list(map(str, command))
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=280, **options)


@contextmanager
def running(command, env, **options):
    """A command in a process group of its own, as a shell starts it."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = list(map(str, command))
    with subprocess.Popen(command, env=env, text=True, start_new_session=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def family(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).children(recursive=True)
    return []


def survivors(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def traced(command, log):
    """The command under strace, which logs every address that it or a descendant binds or sends to."""
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "signal=none", "-o", str(log)]
    strace += ["-e", "trace=bind,connect,sendto,sendmmsg"]
    if not shutil.which("strace") or subprocess.run([*strace, "true"], capture_output=True).returncode:
        pytest.skip("strace is absent or may not trace here")
    return [*strace, *command]


def assert_loopback_only(log):
    calls = re.findall(
        r'^\d+ +(\w+)\(.*?htons\((\d+)\).*?(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"',
        log.read_text(),
        re.MULTILINE,
    )
    assert {"bind", "connect"} <= {call for call, _, _ in calls}
    for call, port, host in calls:
        assert ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback, f"{call} to {host}:{port}"
        assert port != "53", "a name was looked up"


class LocalCluster:
    """Drives cluster/local_cluster.py as a user would."""

    SCRIPT = (sys.executable, str(ROOT / "cluster" / "local_cluster.py"))

    def __init__(self, state):
        self.state = state
        # The head then gives up on a dead node in seconds, where the default is 15 or more.
        self.env = clean_environment(RAY_health_check_period_ms=300, RAY_health_check_initial_delay_ms=300)

    def attempt(self, *arguments, **variables):
        return run([*self.SCRIPT, *arguments, "--state", self.state], self.env | variables)

    def __call__(self, *arguments, **variables):
        done = self.attempt(*arguments, **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout

    @contextmanager
    def started(self, *arguments):
        exports = self("start", *arguments)
        try:
            for word, setting in map(shlex.split, exports.splitlines()):
                if word == "export":
                    self.env.update([setting.split("=", 1)])
            self.address = self.env.pop("RAY_ADDRESS")
            yield self
        finally:
            self("stop")

    def processes(self, number):
        keeper = json.loads((self.state / "cluster.json").read_text())["nodes"][number]["pid"]
        return [psutil.Process(keeper), *family(keeper)]
