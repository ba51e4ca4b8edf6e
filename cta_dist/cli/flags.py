"""Declaring a set of flags once, as a dataclass, for several commands."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

from typer import Option

Command = Callable[..., None]


def flag(metavar: str, text: str) -> Any:
    """An option whose help text states its default."""
    return Option(metavar=metavar, help=text, show_default=False)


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
