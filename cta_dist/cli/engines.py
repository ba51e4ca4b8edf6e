"""The flags that choose an engine, and the choice that `auto` makes."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cta_dist.cli.flags import with_flags
from cta_dist.errors import InputError

if TYPE_CHECKING:
    from cta_dist.model.options import Options
    from cta_dist.protocol.engine import Engine

# From benchmarks/scale.py; docs/benchmarks.md has the figures.
_RAY_START_SECONDS = 10.0
_PARALLEL_EFFICIENCY = 0.7
_PRICING_SECONDS_PER_PAIR = 4e-6
_ROUND_SECONDS_PER_PAIR = {"br-sa": 3e-8, "guided": 5e-7, "exact": 5e-7}


@dataclass(frozen=True)
class Engines:
    engine: Annotated[str, Option(metavar="auto|local|ray", help="Where the game runs.")] = "auto"
    address: Annotated[str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster.")] = None
    cluster_timeout: Annotated[float, Option(metavar="SECONDS", help="The longest wait for the cluster.")] = (
        30.0
    )
    lease: Annotated[float, Option(metavar="SECONDS", help="Replace an actor that takes longer.")] = 60.0

    def __post_init__(self) -> None:
        if self.engine not in ("auto", "local", "ray"):
            raise InputError(f"--engine {self.engine}: it should be auto, local or ray")
        if self.engine == "local" and self.address:
            raise InputError("--address joins a Ray cluster, so it excludes --engine local")

    def build(self, ray_pays: bool) -> "Engine":
        """The engine asked for; `auto` takes Ray if there is an address, or if `ray_pays`."""
        from cta_actors import RayEngine
        from cta_actors.connection import resolve_address
        from cta_dist.protocol.engine import LocalEngine

        if self.engine == "ray" or (self.engine == "auto" and (ray_pays or resolve_address(self.address))):
            return RayEngine(self.address, timeout=self.cluster_timeout, lease_seconds=self.lease)
        return LocalEngine()

    def choose(self, options: "Options", pairs: int) -> "Engine":
        return self.build(
            options.agents_per_actor is not None or _seconds_saved(options, pairs) > _RAY_START_SECONDS
        )


def _seconds_saved(options: "Options", pairs: int) -> float:
    """An estimate of the time that this machine's other cores would save."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    shards = 1 if options.token == "global" else options.shards or 1
    pricing = _PRICING_SECONDS_PER_PAIR * options.needs_prices
    games = _ROUND_SECONDS_PER_PAIR.get(options.method, 0.0) * (options.rounds or 0) * options.restarts
    saved = 0.0
    for seconds, width in ((pricing, options.shards or 1), (games, shards * options.restarts)):
        seconds = min(seconds * pairs, options.time_limit or float("inf"))
        saved += seconds * (1 - 1 / max(1.0, _PARALLEL_EFFICIENCY * min(cores, width)))
    return saved


with_engine_options = with_flags("engines", Engines)
