"""The options of `solve`, checked in one place for the API, the command line and experiments."""

from difflib import get_close_matches
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cta_dist.agents.rule_names import RULES
from cta_dist.errors import InputError
from cta_dist.options.methods import GIVEN, GIVEN_NAME, METHODS, OWN, Method, methods_where

_OF_TURNS = ("order", "lag", "lag_moves", "lag_share", "dissolve", "fixed_rounds")


class Options(BaseModel):
    """Plain values only. A function stands here as `module:name`, and is never imported from here."""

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
    payout: str = "workload"

    alpha: float = Field(0.5, ge=0, le=1)
    eta: float = Field(0.4, ge=0, le=1)
    beta: float = Field(1.0, gt=0)
    schedule: Literal["log", "geometric"] = "log"
    rounds: int | None = Field(None, ge=0)  # before best response; None: the method's own number
    max_width: int = Field(12, ge=0)
    max_coalitions: int = Field(200_000, ge=1)

    order: Literal["fixed", "random", "largest-gain"] = "fixed"
    lag: int = Field(0, ge=0)
    utility: str = "marginal"
    max_rounds: int = Field(200, ge=1)  # for dynamics that need not converge
    fixed_rounds: int | None = Field(None, ge=1)  # play so many, settled or not
    dissolve: bool = True
    lag_moves: int = Field(0, ge=0)
    lag_share: float = Field(1.0, ge=0, le=1)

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
    def has_stale_views(self) -> bool:
        return bool(self.lag or self.lag_moves or self.token == "off")

    @property
    def algorithm(self) -> Method:
        return METHODS.get(self.method) or (GIVEN if self.method == GIVEN_NAME else OWN)

    @property
    def needs_prices(self) -> bool:
        return self.algorithm.is_guided or self.bound

    @property
    def needs_shards(self) -> bool:
        return bool(self.bound or self.algorithm.step("play") or self.algorithm.step("assign"))

    @model_validator(mode="before")
    @classmethod
    def _choose_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Without a method: `guided`, or `br` for other dynamics. Pay follows a utility that is a split."""
        method, utility = "br" if _changes_dynamics(values) else "guided", values.get("utility")
        payout = utility if isinstance(utility, str) and utility in RULES["payout"] else "workload"
        given = {name: values[name] for name in ("method", "payout") if values.get(name) not in (None, "")}
        return values | {"method": method, "payout": payout} | given

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        for name, known in {"method": (*METHODS, GIVEN_NAME), **RULES}.items():
            if (value := getattr(self, name)) not in known and ":" not in value:
                names = ", ".join(choice for choice in known if choice != GIVEN_NAME)
                raise ValueError(f"--{name} {value!r}: it should be one of {names}, or MODULE:NAME")
        judged_only = {"utility": "marginal"} if self.algorithm.as_played else {}
        if _changes_dynamics(vars(self) | judged_only) and not self.algorithm.takes_policies:
            flags = "--token off, --order, --lag, --utility and the other dynamics"
            raise ValueError(f"{flags} need --method {methods_where('takes_policies')}")
        if self.lag_moves and (self.lag or self.token == "off"):
            raise ValueError("--lag-moves counts within a round, so it excludes --lag and --token off")
        if self.lag_share != 1 and not self.has_stale_views:
            raise ValueError("--lag-share needs --lag, --lag-moves or --token off")
        if self.agents_per_actor is not None:
            if self.order != "fixed":
                raise ValueError("--order sorts the workers of one actor, so it excludes --agents-per-actor")
            if self.lag_moves or self.algorithm is OWN:
                raise ValueError("--lag-moves and a method of your own exclude --agents-per-actor")
        if self.gap is not None and not self.algorithm.is_guided:
            raise ValueError(f"--gap needs --method {methods_where('is_guided')}")
        return self


def _changes_dynamics(values: dict[str, Any]) -> bool:
    """Whether play differs from the paper's: live views, turns in input order, marginal utility."""
    usual = {name: Options.model_fields[name].default for name in ("utility", *_OF_TURNS)}
    return values.get("token") == "off" or any(values.get(name, usual[name]) != usual[name] for name in usual)
