"""The flags that say how to read an instance, declared once for every command that takes one."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cta_dist.errors import InputError

if TYPE_CHECKING:
    from cta_dist.model.instance import Instance

_TABLES = ("workers", "tasks", "travel_times")


def _flag(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False)


@dataclass(frozen=True)
class Reading:
    """The reading flags as given; None where a flag was left out."""

    workers: Annotated[Path | None, _flag("FILE", "The workers' table, in place of INSTANCE.")] = None
    tasks: Annotated[Path | None, _flag("FILE", "The tasks' table, in place of INSTANCE.")] = None
    travel_times: Annotated[Path | None, _flag("FILE", "A table of worker, task and travel time.")] = None
    now: Annotated[str | None, _flag("TIME", "The moment of assignment: a number, date or clock time.")] = (
        None
    )
    speed: Annotated[float | None, _flag("SPEED", "For workers without one (km/h with lat/lon).")] = None
    radius: Annotated[float | None, _flag("DISTANCE", "For workers without one (km with lat/lon).")] = None
    column: Annotated[list[str] | None, _flag("NAME=HEADER", "Read a column from this header.")] = None
    sample_tasks: Annotated[int | None, _flag("N", "Keep N tasks, drawn at random.")] = None
    sample_workers: Annotated[int | None, _flag("N", "Keep N workers, drawn at random.")] = None
    data_seed: Annotated[int | None, _flag("N", "Seeds samples and a GOMA file's drawn values (0).")] = None
    zone: Annotated[str | None, _flag("ZONE", "Of times without one, and of results: Europe/Paris.")] = None
    encoding: Annotated[str | None, _flag("NAME", "Of text files that are not Unicode: cp1252.")] = None
    decimal: Annotated[str | None, _flag("point|comma", "The decimal mark, where 1,234 is unclear.")] = None
    date_order: Annotated[str | None, _flag("dmy|mdy|ymd", "Where 03/04/2026 is unclear.")] = None
    duration_unit: Annotated[str | None, _flag("h|min|s", "Of workloads and travel without a unit.")] = None
    max_pairs: Annotated[int | None, _flag("N", "Limit on pairs within reach (60 million).")] = None
    max_rows: Annotated[int | None, _flag("N", "Limit on a table's rows (20 million).")] = None
    max_file_mb: Annotated[float | None, _flag("MB", "Limit on a file's size (1000).")] = None
    max_depth: Annotated[int | None, _flag("N", "Limit on JSON nesting (32).")] = None

    def load(self, source: Path | None, stored: Mapping[str, Any] | None = None, **extra: Any) -> "Instance":
        """Read the instance. `extra` keywords win over the flags, and those over a result's `stored` ones."""
        from cta_dist.io.options import ReadOptions
        from cta_dist.io.read import read

        try:
            kept = ReadOptions.checked(**(stored or {})).model_dump(exclude_defaults=True)
        except (InputError, TypeError) as error:
            raise InputError(f"the stored reading options are not valid: {error}") from None
        given = {name: value for name, value in (vars(self) | extra).items() if value is not None}
        columns: dict[str, list[str]] = {}
        for name, header in map(_name_and_header, given.pop("column", [])):
            columns.setdefault(name, []).append(header)
        return read(source, **(kept | {"columns": kept.get("columns", {}) | columns} | given))

    def inputs(self, source: Path | None) -> list[Path]:
        """The files and folders that `load` reads."""
        return [path for path in (source, *(getattr(self, name) for name in _TABLES)) if path is not None]


def with_instance_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's parameter `reading` by the flags, which it then receives as one `Reading`."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [
        inspect.Parameter(flag.name, keyword, default=None, annotation=flag.type) for flag in fields(Reading)
    ]
    own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [parameter.replace(kind=keyword) for parameter in own if parameter.name != "reading"] + flags

    @wraps(command)
    def with_flags(**values: Any) -> None:
        reading = Reading(**{flag.name: values.pop(flag.name, None) for flag in flags})
        command(reading=reading, **values)

    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def split_paths(reading: Reading, paths: list[Path], what: str) -> tuple[Path | None, Path]:
    """Split the arguments `[INSTANCE] FILE`; INSTANCE is left out when --workers and --tasks are given."""
    if len(paths) == 2:
        return paths[0], paths[1]
    if len(paths) == 1 and (reading.workers or reading.tasks):
        return None, paths[0]
    raise InputError(f"give INSTANCE and {what.upper()}, or --workers FILE --tasks FILE and {what.upper()}")


def _name_and_header(text: str) -> tuple[str, str]:
    name, equals, header = text.partition("=")
    if not equals:
        raise InputError(f"--column {text}: write NAME=HEADER, as in --column 'deadline=Due by'")
    return name.strip(), header.strip()
