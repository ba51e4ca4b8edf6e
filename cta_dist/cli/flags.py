"""Declaring a set of flags once, as a dataclass, for several commands."""

import inspect
from collections.abc import Callable
from dataclasses import field, fields, make_dataclass
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

from typer import Option

from cta_dist.options.keywords import Flag, declared

Command = Callable[..., None]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]


def flag(metavar: str, text: str) -> Any:
    """An option whose help text states its default."""
    return Option(metavar=metavar, help=text, show_default=False)


def flags_of(*groups: type) -> Any:
    """A dataclass with a flag for each option that the groups declare. One that was left out is None."""
    flags = [
        (
            name,
            Annotated[(str if _is_choice(kind) else kind) | None, _option(name, own)],
            field(default=None),
        )
        for name, (kind, own) in declared(*groups).items()
    ]
    return make_dataclass("Flags", flags, frozen=True)


def given(flags: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(flags).items() if value is not None}


def _is_choice(kind: Any) -> bool:
    return any(get_origin(part) is Literal for part in (kind, *get_args(kind)))


def _option(name: str, own: Flag) -> Any:
    if own.metavar:
        return flag(
            own.metavar, f"{own.help}." if own.default in (None, []) else f"{own.help} ({own.default})."
        )
    name = name.replace("_", "-")
    return Option(
        f"--{name}/--no-{name}", help=f"{own.help} ({'yes' if own.default else 'no'}).", show_default=False
    )


def with_flags(parameter_name: str, group: Any) -> Callable[[Command], Command]:
    """Replace a command's parameter by the fields of the dataclass `group`, which it then receives whole."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(f.name, keyword, default=f.default, annotation=f.type) for f in fields(group)]

    def decorate(command: Command) -> Command:
        parameters = []
        for own in inspect.signature(command, eval_str=True).parameters.values():
            parameters += flags if own.name == parameter_name else [own.replace(kind=keyword)]

        @wraps(command)
        def gathered(**values: Any) -> None:
            given = {own.name: values.pop(own.name) for own in flags if own.name in values}
            command(**{parameter_name: group(**given)}, **values)

        vars(gathered)["__signature__"] = inspect.Signature(parameters)
        gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return gathered

    return decorate
