"""Attaches this process to a running Ray, quietly, and puts back whatever that changes."""

import atexit
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager
from typing import Any

import ray
from ray._private import ray_constants
from ray._raylet import Config  # type: ignore[attr-defined]
from ray.job_config import JobConfig

from cta_actors.authentication import forget_token
from cta_dist.errors import ClusterError
from cta_dist.runtime.background import in_background

_SHUTDOWN_SECONDS = 15.0
_shutdown_stuck = threading.Event()


class SamePathAsDriver(JobConfig):
    """Makes workers on this machine import what the driver does.

    Ray would put the working folder first, where a stray `cta_dist` or `numpy.py` shadows the real one.
    """

    def _serialize(self) -> Any:
        # A worker puts each entry in front of the one before.
        self._py_driver_sys_path = [os.path.abspath(entry) for entry in reversed(sys.path)]
        return super()._serialize()


@contextmanager
def driver_settings(variables: Mapping[str, str | None], *, loopback: bool) -> Iterator[None]:
    """Set environment variables (None unsets), as if that had been done before Ray was imported."""
    quiet = {
        "RAY_ADDRESS": None,
        "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # Unset, some versions warn that its default will change.
        # Ray would end the process, with exit code 1, after a minute without its head. See `head.py`.
        "RAY_gcs_rpc_server_reconnect_timeout_s": str(2**30),
        "PYTHONBREAKPOINT": os.environ.get("PYTHONBREAKPOINT"),  # Ray overwrites it.
    }
    with ExitStack() as undo:
        undo.callback(_reload_settings)
        for name, value in {**quiet, **variables}.items():
            undo.callback(_set_variable, name, os.environ.get(name))
            _set_variable(name, value)
        _reload_settings()
        # Under `uv run`, Ray would ship the working folder and build an environment for each worker.
        asked_for = ray_constants.env_bool("RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
        replace_attribute(undo, ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", asked_for)
        if loopback:
            # Ray would swap a loopback address for the one it finds by opening a socket to a public host.
            replace_attribute(undo, ray_constants, "ENABLE_RAY_CLUSTER", False)
        replace_attribute(undo, ray._private.worker, "_worker_logs_enabled", False)
        logger = logging.getLogger("ray")
        undo.callback(logger.setLevel, logger.level)
        replace_attribute(undo, logger, "handlers", [])
        replace_attribute(undo, logger, "propagate", False)
        logger.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            if _shutdown_stuck.is_set():
                undo.pop_all()  # Ray's threads still run, and abort the process if their token is gone.


@contextmanager
def attached(address: str, job_config: JobConfig | None = None) -> Iterator[None]:
    try:
        _init(address, job_config or JobConfig())
        yield
    finally:
        _shut_down()


def _shut_down() -> None:
    if wait([in_background(ray.shutdown)], _SHUTDOWN_SECONDS).not_done:
        # It waits for a head that has gone silent, and so would Ray's hooks as the process ends.
        _shutdown_stuck.set()
        atexit.unregister(ray.shutdown)
        if sys.excepthook.__module__.startswith("ray."):
            sys.excepthook = sys.__excepthook__


def _init(address: str, job_config: JobConfig) -> None:
    on_sigterm = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(address, job_config=job_config, configure_logging=False, log_to_driver=False)
    except Exception as error:
        raise ClusterError(
            f"cannot join the Ray cluster at {address}: {error}. Check it with `ray status`."
        ) from error
    finally:
        if on_sigterm is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_sigterm)


def _reload_settings() -> None:
    """Ray's core reads its settings and its token once a process, unless told to forget them."""
    Config.initialize("")
    forget_token()


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


def replace_attribute(undo: ExitStack, owner: object, name: str, value: object) -> None:
    undo.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)
