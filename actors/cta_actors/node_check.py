"""Checks that the nodes of a cluster can run this version of cta-dist, and knows how long they may take."""

import time
from collections.abc import Callable
from typing import Any

import ray

from cta_actors.calls import finished, pinned_to
from cta_actors.head import ask_head
from cta_actors.reservation import usable_nodes
from cta_dist.errors import ClusterError
from cta_dist.version import __version__

CURE = f"Install cta-dist {__version__} on every node, or name it in the job's runtime environment."

_INSTALL_SECONDS = 600  # Ray's default
_UNLIMITED_INSTALL_SECONDS = 1e6
_NOTHING_TO_INSTALL = {"config", "env_vars", "excludes"}

_passed: set[tuple[str, str]] = set()  # job and node; another job may have another runtime environment


def start_timeout(timeout: float) -> float:
    """How long an actor or a task may take to start: `timeout`, plus what Ray allows for installing."""
    environment = ray.get_runtime_context().runtime_env
    if all(key in _NOTHING_TO_INSTALL or key.startswith("_") for key in environment):
        return timeout
    allowed = (environment.get("config") or {}).get("setup_timeout_seconds", _INSTALL_SECONDS)
    return float(timeout + (allowed if allowed > 0 else _UNLIMITED_INSTALL_SECONDS))


def check_every_node(timeout: float) -> None:
    usable, job = usable_nodes(), ray.get_runtime_context().get_job_id()
    unchecked = [node for node in usable if (job, node) not in _passed]
    if not unchecked:
        return
    probe = ray.remote(num_cpus=0, max_retries=0)(_make_probe())
    waiting = ask_head(
        lambda: {probe.options(scheduling_strategy=pinned_to(node)).remote(): node for node in unchecked}
    )
    seconds, faults = start_timeout(timeout), []
    deadline = time.monotonic() + seconds
    while waiting and (answers := finished(list(waiting), deadline - time.monotonic())):
        node = waiting.pop(answers[0])
        if fault := _fault(answers[0]):
            faults.append(f"node {_name(usable[node])} {fault}")
        else:
            _passed.add((job, node))
    if faults:
        more = f"; and {len(faults) - 3} more" if len(faults) > 3 else ""
        raise ClusterError(f"{'; '.join(faults[:3])}{more}. {CURE}")
    for node in usable_nodes().keys() & waiting.values():
        raise ClusterError(
            f"node {_name(usable[node])} started no worker within {seconds:g} s. "
            "Look at its load and its raylet log, or raise --cluster-timeout."
        )


def _make_probe() -> Callable[[], tuple[str | None, str]]:
    # A nested function is pickled by value, so it runs where this package is missing.
    def probe() -> tuple[str | None, str]:
        from importlib import import_module
        from importlib.util import find_spec

        try:
            version = import_module("cta_dist").__version__
        except Exception as error:
            return None, str(error)
        # Looking for the rest is enough, and much quicker than importing it.
        for name in ("cta_actors", "numba", "numpy", "scipy", "msgpack", "pydantic"):
            if find_spec(name) is None:
                return None, f"No module named {name!r}"
        return version, ""

    return probe


def _fault(answer: Any) -> str | None:
    try:
        version, error = ray.get(answer)
    except ray.exceptions.RuntimeEnvSetupError as failure:
        return f"cannot set up the job's runtime environment ({str(failure).strip().splitlines()[-1]})"
    except ray.exceptions.RayError:
        return None  # Nodes and workers come and go; the engine recovers from that.
    if version is None:
        return f"cannot import cta-dist ({error})"
    return None if version == __version__ else f"has cta-dist {version}, not {__version__}"


def _name(node: dict[str, Any]) -> str:
    return f"{node['NodeManagerAddress']} ({node['NodeID'][:8]})"
