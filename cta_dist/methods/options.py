"""The options of `solve`, checked in one place for the API, the command line and experiments."""

from difflib import get_close_matches
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cta_dist.errors import InputError
from cta_dist.game.population import PolicyChoice, Population
from cta_dist.methods.registry import METHODS, Method, methods_where


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: str = "guided"
    seed: int = Field(0, ge=0, lt=2**63)
    shards: int | None = Field(None, ge=1, le=4096)  # None: chosen from the instance
    restarts: int = Field(1, ge=1)
    token: Literal["regional", "global", "off"] = "regional"
    agents_per_actor: int | None = Field(None, ge=1)
    time_limit: float | None = Field(None, ge=0)
    gap: float | None = Field(None, ge=0, le=1)
    bound: bool = False
    payout: Literal["workload", "shapley"] = "workload"

    alpha: float = Field(0.5, ge=0, le=1)
    eta: float = Field(0.4, ge=0, le=1)
    beta: float = Field(1.0, gt=0)
    schedule: Literal["log", "geometric"] = "log"
    rounds: int | None = Field(None, ge=0)  # before best response; None: the method's own number
    max_width: int = Field(12, ge=0)
    max_coalitions: int = Field(200_000, ge=1)

    order: Literal["fixed", "random", "largest-gain"] = "fixed"
    lag: int = Field(0, ge=0)
    utility: Literal["marginal", "selfish"] = "marginal"
    max_rounds: int = Field(200, ge=1)  # for dynamics that need not converge

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Like the constructor, but a bad value raises `InputError`."""
        try:
            return cls(**values)
        except ValidationError as error:
            raise InputError("\n".join(map(cls._describe, error.errors()))) from None

    @classmethod
    def _describe(cls, error: Any) -> str:
        if not error["loc"]:
            return str(error["ctx"]["error"])
        name = str(error["loc"][0])
        if error["type"] == "extra_forbidden":
            near = get_close_matches(name, cls.model_fields, 1)
            return f"unknown option {name}" + (f"; did you mean {near[0]}?" if near else "")
        return f"--{name.replace('_', '-')} {error['input']!r}: {error['msg'].replace('Input', 'it')}"

    @property
    def changes_dynamics(self) -> bool:
        return _changes_dynamics(vars(self))

    @property
    def algorithm(self) -> Method:
        return METHODS[self.method]

    @property
    def needs_prices(self) -> bool:
        return self.algorithm.is_guided or self.bound

    @property
    def needs_shards(self) -> bool:
        return bool(self.bound or self.algorithm.step("play") or self.algorithm.step("assign"))

    @model_validator(mode="before")
    @classmethod
    def _choose_method(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Without a method: `guided`, or `br` if the options ask for other dynamics."""
        return values | {"method": values.get("method") or ("br" if _changes_dynamics(values) else "guided")}

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.method not in METHODS:
            raise ValueError(f"--method {self.method!r}: it should be one of {', '.join(METHODS)}")
        if self.changes_dynamics and not self.algorithm.takes_policies:
            methods = methods_where("takes_policies")
            raise ValueError(f"--token off, --order, --lag and --utility need --method {methods}")
        if self.order != "fixed" and self.agents_per_actor is not None:
            raise ValueError("--order sorts the workers of one actor, so it excludes --agents-per-actor")
        if self.gap is not None and not self.algorithm.is_guided:
            raise ValueError(f"--gap needs --method {methods_where('is_guided')}")
        return self


def check_options(
    method: str | None, policy: PolicyChoice | None, options: dict[str, Any]
) -> tuple[Options, Population | None]:
    """The checked options, and the population if agents choose through policies."""
    population = Population.of(policy)
    settings = Options.checked(method=method or ("br" if policy else None), **options)
    is_free = settings.changes_dynamics or not population.is_default
    if is_free and not settings.algorithm.takes_policies:
        raise InputError(f"--policy needs --method {methods_where('takes_policies')}")
    return settings, population if is_free else None


def _changes_dynamics(values: dict[str, Any]) -> bool:
    """Whether play differs from the paper's: live views, turns in input order, marginal utility."""
    usual = {name: Options.model_fields[name].default for name in ("lag", "order", "utility")}
    return values.get("token") == "off" or any(values.get(name, usual[name]) != usual[name] for name in usual)
