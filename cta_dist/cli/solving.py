"""The flags that say how to solve, declared once for every command that does."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cta_dist.cli.flags import flag, with_flags
from cta_dist.options.methods import METHODS

if TYPE_CHECKING:
    from cta_dist.solving.request import Request


@dataclass(frozen=True)
class Solving:
    """None where a flag was left out; `Options` holds the defaults and the checks."""

    method: Annotated[str | None, flag("NAME", f"One of {', '.join(METHODS)} (guided), or MODULE:NAME.")] = (
        None
    )
    seed: Annotated[int | None, flag("N", "Seeds the solver (0).")] = None
    shards: Annotated[int | None, flag("N", "Regions (default: from the number of pairs).")] = None
    restarts: Annotated[int | None, flag("N", "Independent games; the best wins (1).")] = None
    token: Annotated[str | None, flag("MODE", "regional (default), global, or off.")] = None
    agents_per_actor: Annotated[int | None, flag("N", "Split regions into actors of N workers.")] = None
    time_limit: Annotated[float | None, flag("SECONDS", "Stop searching then, and settle.")] = None
    gap: Annotated[float | None, flag("SHARE", "Stop within this of the bound: 0.01 is 1%.")] = None
    bound: Annotated[bool, Option("--bound", help="Prove an upper bound, whatever the method.")] = False
    payout: Annotated[str | None, flag("RULE", "workload (default), equal, shapley, or MODULE:NAME.")] = None
    rounds: Annotated[int | None, flag("N", "Of annealing (br-sa: 200) or auctions (guided: 24).")] = None
    alpha: Annotated[float | None, flag("X", "greedy: the weight of time use against reward (0.5).")] = None
    eta: Annotated[float | None, flag("X", "greedy: the acceptance threshold (0.4).")] = None
    beta: Annotated[float | None, flag("X", "br-sa: scales the temperature (1).")] = None
    schedule: Annotated[str | None, flag("NAME", "br-sa: log (the paper's, default) or geometric.")] = None
    max_width: Annotated[int | None, flag("N", "ota: the widest decomposition to try (12).")] = None
    max_coalitions: Annotated[int | None, flag("N", "ota: the most coalitions to list (200,000).")] = None
    policy: Annotated[list[str] | None, flag("NAME[:X][@SHARE]", "How agents choose; repeat to mix.")] = None
    order: Annotated[str | None, flag("NAME", "Of turns: fixed (default), random or largest-gain.")] = None
    lag: Annotated[int | None, flag("N", "Agents see the state of N rounds ago (0).")] = None
    utility: Annotated[
        str | None, flag("NAME", "marginal (default), selfish, equal, shapley, or MODULE:NAME.")
    ] = None
    max_rounds: Annotated[int | None, flag("N", "For dynamics that need not converge (200).")] = None
    fixed_rounds: Annotated[int | None, flag("N", "Play exactly N rounds, settled or not.")] = None
    dissolve: Annotated[
        bool | None, Option("--dissolve/--no-dissolve", help="Whether failed coalitions break up (yes).")
    ] = None
    lag_moves: Annotated[int | None, flag("N", "A move is seen only after N more (0).")] = None
    lag_share: Annotated[float | None, flag("SHARE", "Of the workers, whose views are stale (1).")] = None

    def request(self) -> "Request":
        from cta_dist.solving.request import check_options

        options = {name: value for name, value in self._given().items() if name not in ("method", "policy")}
        return check_options(self.method, self.policy, options)

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords for `solve`, checked."""
        self.request()
        return self._given()

    def _given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


with_solving_options = with_flags("solving", Solving)
