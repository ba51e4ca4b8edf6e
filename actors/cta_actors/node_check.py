"""Checks that the nodes of a cluster can run this version of cta-dist."""

from collections.abc import Callable
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cta_dist.errors import ClusterError
from cta_dist.version import __version__

CURE = f"Install cta-dist {__version__} on every node, or name it in the job's runtime environment."


def check_every_node(timeout: float) -> None:
    probe = ray.remote(num_cpus=0, max_retries=0)(_make_probe())
    nodes = {
        probe.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
        ).remote(): node
        for node in ray.nodes()
        if node["Alive"] and node["Resources"].get("CPU")
    }
    if not nodes:
        return
    answered, _ = ray.wait(list(nodes), num_returns=len(nodes), timeout=timeout)
    faults = []
    for answer, node in nodes.items():
        if answer in answered and (fault := _fault(answer)):
            faults.append(f"node {_name(node)} {fault}")
    if faults:
        more = f"; and {len(faults) - 3} more" if len(faults) > 3 else ""
        raise ClusterError(f"{'; '.join(faults[:3])}{more}. {CURE}")
    silent = {node["NodeID"] for answer, node in nodes.items() if answer not in answered}
    for node in ray.nodes():
        if node["Alive"] and node["NodeID"] in silent:
            raise ClusterError(
                f"node {_name(node)} started no worker within {timeout:g} s. "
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
