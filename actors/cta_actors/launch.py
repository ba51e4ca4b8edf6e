"""Launches a Ray node that stays on loopback, needs a token if it can, and writes only to its own folder."""

import json
import os
import re
import signal
import site
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from cta_actors.versions import check_launchable
from cta_dist.errors import ClusterError

FOLDER_PREFIX = "cta-ray-"

# A socket's path holds about 100 bytes, of which Ray adds 50, and Ray hands its paths to a shell unquoted.
USABLE_FOLDER = re.compile(r"[\w/.-]{1,50}", re.ASCII)

# Settings for some other Ray, which would lead this one away from loopback or from its folder.
FOREIGN_SETTINGS = (
    "RAY_ADDRESS",
    "RAY_API_SERVER_ADDRESS",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_ENABLE_K8S_TOKEN_AUTH",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV",
    "RAY_GCS_SERVER_PORT",
    "RAY_JOB_CONFIG_JSON_ENV_VAR",
    "RAY_LOG_TO_STDERR",
    "RAY_OVERRIDE_RESOURCES",
    "RAY_REDIS_ADDRESS",
    "RAY_RUNTIME_ENV_HOOK",
)


@dataclass(frozen=True)
class LaunchedNode:
    keeper: subprocess.Popen[bytes]
    folder: Path

    def wait_for_address(self, timeout: float) -> str:
        """The address of the node's cluster, once the node has joined it."""
        deadline = time.monotonic() + timeout
        while not (self.folder / "address").exists():
            if self.keeper.poll() is not None:
                raise ClusterError(f"Ray stopped while starting. Its last words:\n{self._last_words()}")
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"Ray did not start within {timeout:g} s. "
                    "Free some CPU and memory, raise --cluster-timeout, or use --engine local."
                )
            time.sleep(0.02)
        return (self.folder / "address").read_text()

    def dashboard_url(self) -> str:
        return (self.folder / "dashboard").read_text()

    def stop(self) -> None:
        self.keeper.send_signal(signal.SIGHUP)
        self.keeper.wait()

    def _last_words(self) -> str:
        lines = (self.folder / "node.log").read_text(errors="replace").strip().splitlines()
        return "\n".join(f"  {line}" for line in lines[-3:]) or "  (none)"


def new_node_folder(preferred_parent: str = "") -> Path:
    """A private temporary folder whose path Ray can use."""
    for parent in filter(None, (preferred_parent, tempfile.gettempdir(), "/tmp", "/var/tmp")):
        if USABLE_FOLDER.fullmatch(f"{parent}/{FOLDER_PREFIX}12345678") and os.access(parent, os.W_OK):
            return Path(tempfile.mkdtemp(prefix=FOLDER_PREFIX, dir=parent))
    raise ClusterError("Ray needs a writable temporary folder with a short, plain path. Set TMPDIR to one.")


def launch_node(
    folder: Path,
    token: str,
    *,
    head: str | None = None,
    cpus: int | None = None,
    jobs: bool = False,
    dashboard_port: int | None = None,
    detached: bool = False,
) -> LaunchedNode:
    """Start a head, or a worker node of `head`. Unless `detached`, it dies with this process."""
    check_launchable()
    settings = {
        "folder": str(folder),
        "head": head,
        "cpus": cpus,
        "jobs": jobs,
        "dashboard_port": dashboard_port,
    }
    owner = 0 if detached else os.getpid()
    command = [*_script("keeper.py"), str(owner), str(folder), *_script("node.py"), json.dumps(settings)]
    # Where this file is missing, Ray's dashboard asks cloud metadata servers where it runs.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    with (folder / "node.log").open("wb") as log:
        keeper = subprocess.Popen(
            command,
            env=_environment(folder, token),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Out of reach of the terminal's Ctrl-C.
        )
    return LaunchedNode(keeper, folder)


def _script(name: str) -> list[str]:
    return [sys.executable, "-P", str(Path(__file__).with_name(name))]


def _environment(folder: Path, token: str) -> dict[str, str]:
    from cta_dist.kernels.cache import cache_setting

    return {name: value for name, value in os.environ.items() if name not in FOREIGN_SETTINGS} | {
        "HOME": str(folder),
        "TMPDIR": str(folder),
        "RAY_TMPDIR": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),  # `pip install --user` is otherwise found through HOME.
        "CTA_CACHE_DIR": cache_setting(),
        "DASHBOARD_METRIC_PORT": "0",  # Like every other port, a free one.
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": token,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On any system, this is what keeps Ray on loopback.
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
    }
