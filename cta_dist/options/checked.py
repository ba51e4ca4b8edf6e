"""Checking options against their declarations."""

from difflib import get_close_matches
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from cta_dist.errors import InputError
from cta_dist.options.keywords import declared


class CheckedOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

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


def model_of(*groups: type) -> Any:
    """A subclass of `CheckedOptions` with a field for each option that the groups declare."""
    fields: dict[str, Any] = {
        name: (kind, Field(flag.default, **flag.limits)) for name, (kind, flag) in declared(*groups).items()
    }
    return create_model("Declared", __base__=CheckedOptions, **fields)
