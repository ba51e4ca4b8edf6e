"""The flags that choose an engine, and the choice that `auto` makes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cta_dist.cli.flags import Quiet, flag, with_flags
from cta_dist.errors import InputError
from cta_dist.runtime.cores import checked_jobs, usable_cores

if TYPE_CHECKING:
    from cta_dist.options.solve import Options
    from cta_dist.runtime.engine import Engine

# Rough estimates that lean towards one process.
_RAY_START_SECONDS = 10.0
_POLICY_SECONDS_PER_PAIR = 2e-5  # for ten rounds, which is as few as a game takes


@dataclass(frozen=True)
class Engines:
    engine: Annotated[str, Option(metavar="auto|local|ray", help="Where the game runs.")] = "auto"
    address: Annotated[str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster.")] = None
    cluster_timeout: Annotated[float, Option(metavar="SECONDS", help="The longest wait for the cluster.")] = (
        30.0
    )
    lease: Annotated[float, Option(metavar="SECONDS", help="Replace an actor that takes longer.")] = 60.0
    jobs: Annotated[int | None, flag("N", "The most cores to use (all that are free).")] = None
    quiet: Quiet = False

    def __post_init__(self) -> None:
        checked_jobs(self.jobs)
        if self.engine not in ("auto", "local", "ray"):
            raise InputError(f"--engine {self.engine}: it should be auto, local or ray")
        if self.engine == "local" and self.address:
            raise InputError("--address joins a Ray cluster, so it excludes --engine local")

    @property
    def is_in_process(self) -> bool:
        """Unless a solve is large enough to gain from Ray."""
        from cta_actors.connection import resolve_address

        return self.engine == "local" or (self.engine == "auto" and not resolve_address(self.address))

    def build(self, ray_pays: bool) -> "Engine":
        """The engine asked for; `auto` takes Ray if there is an address, or if `ray_pays`."""
        from cta_actors import RayEngine
        from cta_dist.runtime.engine import LocalEngine

        if not self.is_in_process or (self.engine == "auto" and ray_pays):
            return RayEngine(
                self.address, timeout=self.cluster_timeout, lease_seconds=self.lease, jobs=self.jobs
            )
        return LocalEngine(self.jobs)

    def choose(self, options: "Options", pairs: int, has_policies: bool = False) -> "Engine":
        """Threads give the compiled methods every core. Policies hold the GIL, so they need processes."""
        width = options.restarts * (1 if options.token == "global" else options.shards or 1)
        seconds = _POLICY_SECONDS_PER_PAIR * pairs * options.restarts * has_policies
        saved = min(seconds, options.time_limit or seconds) * (
            1 - 1 / min(width, self.jobs or usable_cores())
        )
        return self.build(options.agents_per_actor is not None or saved > _RAY_START_SECONDS)


with_engine_options = with_flags("engines", Engines)
