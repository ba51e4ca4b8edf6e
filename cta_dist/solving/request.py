"""What a solve was asked for: its options, and the user's functions that those name."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cta_dist.agents.population import PolicyChoice, Population
from cta_dist.agents.rule_names import COMPILED
from cta_dist.arguments import check_number
from cta_dist.errors import InputError
from cta_dist.model.arrays import Floats
from cta_dist.options.methods import GIVEN_NAME, METHODS, methods_where
from cta_dist.options.solve import Options
from cta_dist.user_code.names import described, imported, name_of

if TYPE_CHECKING:  # the command checks its options before it settles whether kernels are compiled
    from cta_dist.agents.sharing import Sharing

MAY_BE_FUNCTIONS = ("method", "utility", "payout", "schedule")


@dataclass(frozen=True)
class Request:
    options: Options
    population: Population | None = None  # None where the paper's rules play
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)  # by option

    @classmethod
    def of(cls, values: Mapping[str, Any], folder: Path | None = None) -> "Request":
        """Check options that may hold functions, and import those that are given by name."""
        functions = {name: values[name] for name in MAY_BE_FUNCTIONS if callable(values.get(name))}
        for name, function in functions.items():
            if isinstance(function, type):
                raise InputError(f"{name} should be a function or a callable object, not a class")
        options = Options.checked(**{**values, **{name: name_of(own) for name, own in functions.items()}})
        for name in MAY_BE_FUNCTIONS:
            if name not in functions and ":" in getattr(options, name):
                functions[name] = imported(getattr(options, name), folder)
        return cls(options, None, functions)

    @property
    def utility(self) -> "Sharing":
        return self.functions.get("utility", self.options.utility)

    @property
    def payout(self) -> "Sharing":
        return self.functions.get("payout", self.options.payout)

    @property
    def own_code(self) -> tuple[Callable[..., Any], ...]:
        """The user's functions and policies. Stored digests depend on the order."""
        return *self.functions.values(), *(self.population.own if self.population else ())

    @property
    def as_played(self) -> bool:
        return self.population is not None or self.options.algorithm.as_played

    @property
    def compiled_policy(self) -> str | None:
        """That of the whole population, where a kernel plays it."""
        options = self.options
        if not self.population or options.order == "largest-gain" or options.utility not in COMPILED:
            return None
        if options.method == "br":
            return "logit" if self.population.is_logit else "best" if self.population.is_default else None
        # The compiled annealing knows only the true state and marginal utility.
        is_plain = options.utility == "marginal" and not (
            options.has_stale_views or options.has_partial_views
        )
        return "logit" if self.population.is_logit and is_plain else None

    @property
    def plays_in_python(self) -> bool:
        return "method" in self.functions or (self.population is not None and not self.compiled_policy)

    @property
    def has_network(self) -> bool:
        return self.population is not None and (
            self.options.has_partial_views or self.population.needs_network
        )

    def temperatures(self) -> Floats | None:
        """Of each round of annealing, if the schedule is a function."""
        if not (schedule := self.functions.get("schedule")):
            return None
        temperatures = np.empty(self.options.rounds)
        for number in range(1, len(temperatures) + 1):
            try:
                temperature = schedule(number)
            except Exception as error:
                raise InputError(
                    f"the schedule {self.options.schedule} raised {described(error)} in round {number}"
                ) from error
            check_number(
                f"the temperature of {self.options.schedule} in round {number}", temperature, 0, math.inf
            )
            temperatures[number - 1] = max(temperature, sys.float_info.min)  # gains are divided by it
        return temperatures

    def stored(self) -> dict[str, Any]:
        """As JSON values, which are keywords for `solve`."""
        return self.options.model_dump() | {"policy": self.population and self.population.describe()}

    def keywords(self) -> dict[str, Any]:
        """For `solve`, with the functions themselves, so that nothing is imported again."""
        return self.options.model_dump() | dict(self.functions) | {"policy": self.population}


def check_options(
    method: Any, policy: PolicyChoice | None, options: Mapping[str, Any], folder: Path | None = None
) -> Request:
    """For `solve`. Modules that the options name are looked for in `folder`, or the working one."""
    if isinstance(method, str) and method == GIVEN_NAME:
        raise InputError(f"--method {GIVEN_NAME} marks a result of evaluate; give evaluate its profile")
    population = Population.of(policy, folder)
    method = "br" if policy and method in (None, "") else method
    if not population.is_default and not _may_take_policies(method):
        raise InputError(f"--policy needs --method {methods_where('takes_policies')}")
    request = Request.of(population.with_dynamics(options) | {"method": method}, folder)
    takes_policies = request.options.algorithm.takes_policies
    is_free = takes_policies and (request.options.changes_dynamics or not population.is_default)
    if is_free and request.options.share:
        raise InputError(
            "--share fuses coalitions by their rewards, which has no meaning for other policies or dynamics: "
            "a fused profile is no agent's choice, and fits no learner's memories. Leave out one or the other"
        )
    return Request(request.options, population if is_free else None, request.functions)


def _may_take_policies(method: Any) -> bool:
    """A name that is no method's passes, so that it is refused as such."""
    if callable(method) or ":" in str(method):
        return False
    return str(method) not in METHODS or METHODS[method].takes_policies


def request_for_given(utility: "Sharing", payout: "Sharing | None", bound: bool = False) -> Request:
    return Request.of({"method": GIVEN_NAME, "utility": utility, "payout": payout, "bound": bound})
