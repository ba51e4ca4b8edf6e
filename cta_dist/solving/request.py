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
from cta_dist.options.methods import GIVEN_NAME, methods_where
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
    def has_compiled_logit(self) -> bool:
        options = self.options
        utilities = ("marginal",) if options.method == "br-sa" else COMPILED  # that its annealing knows
        is_plain = not options.has_stale_views and options.order != "largest-gain"
        return bool(
            self.population and self.population.is_logit and is_plain and options.utility in utilities
        )

    @property
    def plays_in_python(self) -> bool:
        return "method" in self.functions or (self.population is not None and not self.has_compiled_logit)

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
    request = Request.of({**options, "method": "br" if policy and method is None else method}, folder)
    takes_policies = request.options.algorithm.takes_policies
    if not population.is_default and not takes_policies:
        raise InputError(f"--policy needs --method {methods_where('takes_policies')}")
    is_free = takes_policies and (request.options.changes_dynamics or not population.is_default)
    if is_free and request.options.share:
        raise InputError(
            "--share fuses coalitions by their rewards, which has no meaning for other policies or dynamics: "
            "a fused profile is no agent's choice, and fits no learner's memories. Leave out one or the other"
        )
    return Request(request.options, population if is_free else None, request.functions)


def request_for_given(utility: "Sharing", payout: "Sharing | None", bound: bool = False) -> Request:
    return Request.of({"method": GIVEN_NAME, "utility": utility, "payout": payout, "bound": bound})
