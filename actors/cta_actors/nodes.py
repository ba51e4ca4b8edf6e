"""The nodes of a cluster: which are usable, and which of those answer and run this version."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import ray
from ray._private.state import available_resources_per_node, state

from cta_actors.calls import finished, pinned_to
from cta_actors.head import ask_head
from cta_dist.errors import ClusterError
from cta_dist.version import __version__

CURE = f"Install cta-dist {__version__} on every node, or name it in the job's runtime environment."

_INSTALL_SECONDS = 600  # Ray's default
_UNLIMITED_INSTALL_SECONDS = 1e6
_NOTHING_TO_INSTALL = {"config", "env_vars", "excludes"}

_STRAGGLER_SECONDS = 5.0  # for which an engine that starts waits for the others, once one node has answered
_SILENT_SECONDS = 10.0  # without an answer, after which a run does without a node until it answers
_SUSPECT_SECONDS = 3.0  # for which the node of a silent actor gets no new one, if there is another node
_ANSWER_POLL_SECONDS = 0.02
_FAULTS_SHOWN = 3

_draining_nodes = state.get_draining_nodes  # No public call tells these, or each node's free resources.
_passed: set[tuple[str, str]] = set()  # job and node; another job may have another runtime environment


def usable_nodes() -> dict[str, dict[str, Any]]:
    """By id, the entries of `ray.nodes()` that are alive, have CPUs and are not draining."""
    nodes, draining = ask_head(lambda: (ray.nodes(), _draining_nodes()))
    return {
        node["NodeID"]: node
        for node in nodes
        if node["Alive"] and node["Resources"].get("CPU") and node["NodeID"] not in draining
    }


def free_amount(resource: str, nodes: Iterable[str]) -> int:
    """What nobody has reserved on these nodes."""
    free = ask_head(available_resources_per_node)
    return sum(int(free.get(node, {}).get(resource, 0)) for node in nodes)


def start_timeout(timeout: float) -> float:
    """How long an actor or a task may take to start: `timeout`, plus what Ray allows for installing."""
    environment = ray.get_runtime_context().runtime_env
    if all(key in _NOTHING_TO_INSTALL or key.startswith("_") for key in environment):
        return timeout
    allowed = (environment.get("config") or {}).get("setup_timeout_seconds", _INSTALL_SECONDS)
    return float(timeout + (allowed if allowed > 0 else _UNLIMITED_INSTALL_SECONDS))


class Health(NamedTuple):
    """Of the usable nodes, by id."""

    healthy: set[str]  # they may get new actors
    unproven: set[str]  # all others
    cpus: dict[str, int]  # of the healthy, and of those that have only just been asked
    faults: list[str]  # of those that cannot run this version
    silences: list[str]  # the names of those that are yet to answer

    @property
    def total_cpus(self) -> int:
        return sum(self.cpus.values())


class Nodes:
    """A node is healthy once it has run a probe, and until an actor on it is silent.

    Ray itself takes a minute to call a frozen node dead, and places work there meanwhile.
    """

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self._job = ray.get_runtime_context().get_job_id()
        self._probes: dict[str, tuple[Any, float]] = {}  # each one's reply, and when it was sent
        self._faults: dict[str, str] = {}
        self._suspected_at: dict[str, float] = {}
        self._left_out: set[str] = set()
        self._healthy_at = 0.0
        self._lock = threading.Lock()

    def trust(self, nodes: Iterable[str]) -> None:
        _passed.update((self._job, node) for node in nodes)

    def health(self, note: Callable[[str], None] | None = None, suspects: Iterable[str] = ()) -> Health:
        """As it is known now. `note` is told once of each node that is left out."""
        with self._lock:
            usable = usable_nodes()
            now = time.monotonic()
            for node in suspects:
                _passed.discard((self._job, node))
                self._suspected_at[node] = now
            for node in usable:
                if (self._job, node) not in _passed and node not in self._faults:
                    self._probe(node, _name(usable[node]))
            passed = {node for node in usable if (self._job, node) in _passed}
            suspected = {node for node, since in self._suspected_at.items() if now - since < _SUSPECT_SECONDS}
            healthy = passed - suspected or passed
            if healthy:
                self._healthy_at = now
            faults = {node: self._faults[node] for node in usable if node in self._faults}
            asked = {node: self._probes[node][1] for node in usable if node in self._probes}
            left_out = faults | {
                node: f"node {_name(usable[node])} does not answer"
                for node, since in asked.items()
                if now - since > start_timeout(_SILENT_SECONDS)
            }
            if note:
                for node in left_out.keys() - self._left_out:
                    note(f"{left_out[node]}, so it is left out")
                self._left_out = set(left_out)
        cpus = {
            node: int(entry["Resources"]["CPU"]) for node, entry in usable.items() if node not in left_out
        }
        silences = [_name(usable[node]) for node in asked]
        return Health(healthy, usable.keys() - healthy, cpus, list(faults.values()), silences)

    def check(self, needs_all: bool) -> None:
        """Wait for the nodes' answers. Raise if one has a fault, or if those that are needed are silent."""
        deadline = time.monotonic() + start_timeout(self.timeout)
        while (health := self.health()).silences and time.monotonic() < deadline:
            if health.healthy and not needs_all:
                deadline = min(deadline, time.monotonic() + _STRAGGLER_SECONDS)
            time.sleep(_ANSWER_POLL_SECONDS)
        if health.faults or (health.silences and (needs_all or not health.healthy)):
            raise self._error(health)

    def check_hope(self, health: Health, needed_since: float) -> None:
        """Raise if no node has been healthy for too long while one was needed, or if none can become so."""
        seconds_without = time.monotonic() - max(needed_since, self._healthy_at)
        limit = start_timeout(self.timeout) if health.silences else self.timeout
        if not health.healthy and (seconds_without > limit or (health.faults and not health.silences)):
            raise self._error(health)

    def _probe(self, node: str, name: str) -> None:
        if node not in self._probes:
            probe: Any = ray.remote(num_cpus=0, max_retries=0)(_make_probe())
            probe = probe.options(scheduling_strategy=pinned_to(node))
            self._probes[node] = ask_head(probe.remote), time.monotonic()
        elif finished([answer := self._probes[node][0]], 0):
            del self._probes[node]
            if fault := _fault(answer):
                self._faults[node] = f"node {name} {fault}"
            else:
                self.trust([node])

    def _error(self, health: Health) -> ClusterError:
        if faults := health.faults:
            more = f"; and {len(faults) - _FAULTS_SHOWN} more" if len(faults) > _FAULTS_SHOWN else ""
            return ClusterError(f"{'; '.join(faults[:_FAULTS_SHOWN])}{more}. {CURE}")
        if health.silences:
            return ClusterError(
                f"node {health.silences[0]} started no worker within {start_timeout(self.timeout):g} s. "
                "Look at its load and its raylet log, or raise --cluster-timeout."
            )
        return ClusterError(
            f"the Ray cluster offered no node with a CPU within {self.timeout:g} s. Start a worker node, or "
            "wait longer with --cluster-timeout"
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
