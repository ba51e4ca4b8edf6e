"""The keywords of `read`, checked in one place, whether they come from Python, flags or a result file."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from cta_dist.errors import InputError
from cta_dist.model.clock import zone_named
from cta_dist.model.instance import DEFAULT_MAX_PAIRS

# Products and squares of values within these stay far from overflow.
LARGEST = 1e30
SMALLEST = 1e-30
# Goes up whenever a file that could be read comes to mean something else. The older rules stay, for the
# results and traces that were made under them.
RULES = 3


def with_rules(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Reading options from a file. One that names no rules is from before there was a choice."""
    return {"rules": 1, **stored}


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    now: float | str | None = None
    speed: float | None = Field(None, ge=SMALLEST, le=LARGEST)
    radius: float | None = Field(None, ge=0, le=LARGEST)
    columns: dict[str, str | list[str]] = {}  # several headers where the tables differ
    units: dict[str, str] = {}
    set: dict[str, str | float] = {}
    where: list[str] = []
    ignore: list[str] = []
    skip_bad_rows: bool = False
    hidden_rows: Literal["read", "skip"] | None = None
    strict: bool = False
    rules: int = Field(RULES, ge=1, le=RULES)

    sample_tasks: int | None = Field(None, ge=0)
    sample_workers: int | None = Field(None, ge=0)
    data_seed: int = Field(0, ge=0)
    arrivals: bool = False
    whole_day: bool = False
    stay: float | None = Field(None, gt=0, le=LARGEST)
    capacity: bool = False

    zone: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    duration_unit: Literal["h", "min", "s"] | None = None

    max_pairs: int = Field(DEFAULT_MAX_PAIRS, ge=0)
    max_rows: int = Field(20_000_000, ge=0, lt=2**31)
    max_file_mb: float = Field(1000, gt=0, le=LARGEST)
    max_depth: int = Field(32, ge=1, le=500)

    def stored(self) -> dict[str, Any]:
        """The JSON values that repeat the reading."""
        return self.model_dump(exclude_defaults=True, exclude={"strict"}) | {"rules": self.rules}

    @field_validator("where", "ignore", mode="before")
    @classmethod
    def _one_or_many(cls, texts: Any) -> Any:
        return [texts] if isinstance(texts, str) else texts

    @field_validator("zone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        zone_named(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError("it is not an encoding, such as cp1252 or utf-16") from None
        return name

    @classmethod
    def checked(cls, /, **values: Any) -> Self:
        """Like the constructor, but None means the default, and a bad value raises `InputError`."""
        values = {name: value for name, value in values.items() if value is not None}
        if values.get("radius") == float("inf"):
            values["radius"] = LARGEST  # JSON has no infinity
        if isinstance(values.get("decimal"), str):
            values["decimal"] = {".": "point", ",": "comma"}.get(values["decimal"], values["decimal"])
        try:
            return cls(**values)
        except ValidationError as error:
            raise InputError(cls._describe(error.errors()[0])) from None

    @classmethod
    def _describe(cls, error: Any) -> str:
        name = str(error["loc"][0]) if error["loc"] else "option"
        if error["type"] == "extra_forbidden":
            near = get_close_matches(name, cls.model_fields, 1)
            return f"unknown reading option {name}" + (f"; did you mean {near[0]}?" if near else "")
        cause = error["msg"].replace("Input", "it").removeprefix("Value error, ")
        return f"--{name.replace('_', '-')} {error['input']!r}: {cause}"
