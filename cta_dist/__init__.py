"""Coalition-based task assignment as a distributed game. Only the names in `__all__` are public.

    read, generate                  make an instance
    solve, plan, simulate           assign one task a worker, a whole day, or batch after batch
    verify, evaluate, explain       check an answer, score one of your own, or ask why
    equilibria, blocking            list a small game's equilibria, or the groups that would break away
    experiment                      run a grid of methods, instances and seeds
    write, read_result, read_plan   store an answer, and open it again

`cta_dist.policies`, `cta_dist.plotting` and `cta_dist.rl` hold the built-in policies, the plots and the
PettingZoo environments. `cta_actors.RayEngine` runs any of it on Ray.

>>> from cta_dist import generate, solve, verify
>>> town = generate(tasks=4, workers=7, side=4)
>>> "Nash equilibrium" in verify(town, solve(town))
True
"""

from importlib import import_module

from cta_dist import forks as _forks  # noqa: F401 (it must hear of a fork that comes before any other import)
from cta_dist.errors import ClusterError, CtaError, InputError, VerificationError
from cta_dist.version import __version__

TYPE_CHECKING = False  # `typing` takes long enough to import for a Ctrl-C to land in it
if TYPE_CHECKING:
    from typing import Any

    from cta_dist.agents.policy import Policy, Turn
    from cta_dist.agents.sharing import CoalitionView
    from cta_dist.agents.strategic import Game
    from cta_dist.answers.plan import Plan, PlanInterrupted
    from cta_dist.answers.result import Interrupted, Result
    from cta_dist.io.read import read
    from cta_dist.io.results import read_plan, read_result, write
    from cta_dist.io.trace import read_trace
    from cta_dist.model.generate import generate
    from cta_dist.model.instance import Instance
    from cta_dist.planning.plan import plan
    from cta_dist.runtime.engine import LocalEngine
    from cta_dist.solving.evaluate import evaluate
    from cta_dist.solving.solve import solve
    from cta_dist.study.blocking import blocking
    from cta_dist.study.equilibria import Equilibria, equilibria
    from cta_dist.study.experiment.api import Experiment, experiment
    from cta_dist.study.explain import explain
    from cta_dist.study.simulation import simulate
    from cta_dist.verification import verify

__all__ = [
    "ClusterError",
    "CoalitionView",
    "CtaError",
    "Equilibria",
    "Experiment",
    "Game",
    "InputError",
    "Instance",
    "Interrupted",
    "LocalEngine",
    "Plan",
    "PlanInterrupted",
    "Policy",
    "Result",
    "Turn",
    "VerificationError",
    "__version__",
    "blocking",
    "equilibria",
    "evaluate",
    "experiment",
    "explain",
    "generate",
    "plan",
    "read",
    "read_plan",
    "read_result",
    "read_trace",
    "simulate",
    "solve",
    "verify",
    "write",
]

# Imported on first use, so that `cta --help` loads no numerical library.
_MODULE_OF = {
    "CoalitionView": "agents.sharing",
    "Equilibria": "study.equilibria",
    "Experiment": "study.experiment.api",
    "Game": "agents.strategic",
    "Instance": "model.instance",
    "Interrupted": "answers.result",
    "LocalEngine": "runtime.engine",
    "Plan": "answers.plan",
    "PlanInterrupted": "answers.plan",
    "Policy": "agents.policy",
    "Result": "answers.result",
    "Turn": "agents.policy",
    "blocking": "study.blocking",
    "equilibria": "study.equilibria",
    "evaluate": "solving.evaluate",
    "experiment": "study.experiment.api",
    "explain": "study.explain",
    "generate": "model.generate",
    "plan": "planning.plan",
    "read": "io.read",
    "read_plan": "io.results",
    "read_result": "io.results",
    "read_trace": "io.trace",
    "simulate": "study.simulation",
    "solve": "solving.solve",
    "verify": "verification",
    "write": "io.results",
}


def __getattr__(name: str) -> "Any":
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'cta_dist' has no attribute {name!r}")
    return getattr(import_module(f"cta_dist.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
