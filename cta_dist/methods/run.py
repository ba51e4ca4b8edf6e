"""One solve as the driver holds it: what was asked for, how far it has come, and its deployment."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

from cta_dist.game.turns import Behaviour
from cta_dist.methods.answer import Assessment, assess
from cta_dist.methods.budget import Budget
from cta_dist.methods.checkpoint import Checkpoint, SolveState
from cta_dist.methods.options import Options
from cta_dist.methods.sharding import check_memory, regions_for, split_regions
from cta_dist.methods.tracer import Tracer
from cta_dist.model.arrays import Assignment
from cta_dist.model.instance import Instance
from cta_dist.progress import Progress
from cta_dist.protocol.engine import Deployment, Engine, LocalEngine, Workload
from cta_dist.protocol.game import TracedMoves
from cta_dist.protocol.shard import Settings


@dataclass
class Run:
    instance: Instance
    options: Options  # with `shards` and `rounds` settled
    engine: Engine = field(default_factory=LocalEngine)
    budget: Budget = field(default_factory=Budget)
    progress: Progress = field(default_factory=Progress)
    warm_up: Callable[[], Any] = bool
    pairs: int = 0  # an estimate, if one was made
    behaviour: Behaviour | None = None
    initial: Assignment | None = None
    state: SolveState = field(default_factory=SolveState)
    checkpoint: Checkpoint | None = None
    tracer: Tracer | None = None

    def assess(self, assignment: Assignment) -> Assessment:
        with self.deployed(LocalEngine() if self.engine.has_actors else self.engine) as deployment:
            return deployment.run(0, assess, never, assignment)

    @contextmanager
    def deployed(self, engine: Engine) -> Iterator[Deployment]:
        instance, options, method = self.instance, self.options, self.options.algorithm
        settings = Settings(
            len(instance.workers),
            options.seed,
            instance.tolerance,
            one_token=options.token == "global",
            moves_coalitions=method.is_guided,
            tracing=self.tracer is not None,
            selfish=options.utility == "selfish",
            behaviour=self.behaviour,
        )
        regions, restarts = regions_for(instance, options), options.restarts if method.step("play") else 1
        with ExitStack() as stack:
            with self.budget.paused():
                stack.enter_context(engine.running())
                check_memory(self.pairs, memory := engine.memory())
                if options.agents_per_actor and engine.has_actors:
                    regions = split_regions(instance, regions, options.agents_per_actor, memory)
                workload = Workload(instance, regions, settings, restarts, self.warm_up, self.progress)
                deployment = stack.enter_context(engine.deploy(workload))
            self.progress.update("pairs", 0, None)
            deployment.load()
            self.progress.update("pairs", 1, 1)
            yield deployment
            with self.budget.paused():
                stack.close()

    def trace(self, trace: list[TracedMoves]) -> None:
        if self.tracer:
            for moves in trace:
                self.tracer.begin(moves.restart, 0, self.initial)
                self.tracer.record(moves)

    def save(self, urgent: bool) -> None:
        if self.checkpoint:
            self.checkpoint.save(self.state, urgent)


def never(share: float) -> bool:
    """The watch of a job that does not pause."""
    return False
