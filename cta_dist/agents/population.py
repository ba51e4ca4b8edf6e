"""Which policy each worker follows."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cta_dist.agents.baselines.dsa import DSA
from cta_dist.agents.baselines.grape import GRAPE
from cta_dist.agents.baselines.mgm import MGM
from cta_dist.agents.learners.fictitious_play import FictitiousPlay
from cta_dist.agents.learners.q_learning import QLearning
from cta_dist.agents.learners.regret_matching import RegretMatching
from cta_dist.agents.policy import Policy
from cta_dist.agents.responses import BestResponse, BetterResponse, EpsilonGreedy, Logit, Satisficing
from cta_dist.errors import InputError
from cta_dist.model.arrays import Ints
from cta_dist.user_code.names import imported, is_importable

PolicyChoice = Policy | str | Sequence[Policy | str] | Mapping[Any, float]

_BUILT_IN: dict[str, Any] = {
    "best-response": BestResponse,
    "better-response": BetterResponse,
    "logit": Logit,
    "epsilon-greedy": EpsilonGreedy,
    "satisficing": Satisficing,
    "fictitious-play": FictitiousPlay,
    "regret-matching": RegretMatching,
    "q-learning": QLearning,
    "dsa": DSA,
    "mgm": MGM,
    "grape": GRAPE,
}
_MAY_BE_CHANGED = ("start", "max_rounds")  # of the options that a policy sets


@dataclass(frozen=True)
class Population:
    policies: tuple[Policy, ...] = (BestResponse(),)
    shares: tuple[float, ...] = (1.0,)
    names: tuple[str, ...] = ("best-response",)

    @classmethod
    def of(cls, choice: "PolicyChoice | Population | None", folder: Path | None = None) -> "Population":
        """From a policy, a `NAME[:PARAMETER][@SHARE]` text, a list of those, or a mapping to shares."""
        if choice is None or isinstance(choice, Population):
            return choice or cls()
        if isinstance(choice, Mapping):
            mix = [(*_parse(policy, folder)[:2], share) for policy, share in choice.items()]
        else:
            listed = choice if isinstance(choice, list | tuple) else [choice]
            mix = [_parse(policy, folder) for policy in listed]
        shares = tuple(share.item() if isinstance(share, np.generic) else share for *_, share in mix)
        if not all(isinstance(share, int | float) and 0 <= share < math.inf for share in shares) or not any(
            shares
        ):
            raise InputError(f"--policy: shares must be numbers of at least 0, not all 0: {list(shares)}")
        if len({type(policy) is GRAPE for policy, _, share in mix if share}) > 1:
            raise InputError("--policy grape agrees on a profile of all workers, so it mixes with no other")
        return cls(tuple(entry[0] for entry in mix), shares, tuple(entry[1] for entry in mix))

    @property
    def is_default(self) -> bool:
        return all(policy == BestResponse() for policy in self.policies)

    @property
    def is_logit(self) -> bool:
        return all(type(policy) is Logit for policy in self.policies)

    @property
    def own(self) -> tuple[Policy, ...]:
        """Those that are not built in."""
        return tuple(policy for policy in self.policies if type(policy) not in _BUILT_IN.values())

    @property
    def needs_network(self) -> bool:
        """Whether a policy may have to do with its neighbours."""
        return bool(self.own) or any(type(policy) in (DSA, MGM, GRAPE) for policy in self.policies)

    def with_dynamics(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options, and those that the policies' `dynamics` set."""
        options = dict(options)
        for policy, name in zip(self.policies, self.names, strict=True):
            dynamics = getattr(policy, "dynamics", None)
            for option, needed in dynamics.items() if isinstance(dynamics, Mapping) else ():
                if options.get(option) is None:
                    options[option] = needed
                elif options[option] != needed and option not in _MAY_BE_CHANGED:
                    flag = "--" + option.replace("_", "-")
                    raise InputError(f"--policy {name} is defined for {flag} {needed}, not {options[option]}")
        return options

    def describe(self) -> list[str]:
        """Texts that `of` reads back; a user's own policy can only be named."""
        return [f"{name}@{share}" for name, share in zip(self.names, self.shares, strict=True)]

    def assign(self, workers: int, seed: int) -> Ints:
        """The index of each worker's policy: at random, in the stated proportions."""
        bounds = np.cumsum(self.shares) / sum(self.shares) * workers
        return np.searchsorted(bounds, np.random.default_rng(seed).permutation(workers) + 0.5)


def _parse(policy: Any, folder: Path | None) -> tuple[Policy, str, float]:
    """The policy, its name and its share."""
    if isinstance(policy, type) or not (callable(policy) or isinstance(policy, str)):
        raise InputError(f"a policy is a function or a callable object, such as Logit(0.1), not {policy!r}")
    if callable(policy):
        return policy, _name(policy), 1.0
    rule, _, share = policy.partition("@")
    name, _, parameter = rule.partition(":")
    try:
        built_in = _BUILT_IN.get(name) or _BUILT_IN.get(f"{name}-response")
        if not built_in and is_importable(rule):
            return imported(rule, folder), rule, float(share or 1)
        made = (built_in or _BUILT_IN[name])(*map(float, parameter.split(":") if parameter else []))
        return made, _name(made), float(share or 1)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        names = ", ".join(_BUILT_IN)
        form = f"NAME[:PARAMETER][@SHARE], with one of {names}; or MODULE:NAME for your own"
        raise InputError(f"--policy {policy}: write {form}") from None


def _name(policy: Any) -> str:
    for name, built_in in _BUILT_IN.items():
        if type(policy) is built_in:
            return ":".join([name, *map(str, dataclasses.astuple(policy))])
    if dataclasses.is_dataclass(policy):
        return repr(policy)
    return str(getattr(policy, "__qualname__", type(policy).__qualname__))
