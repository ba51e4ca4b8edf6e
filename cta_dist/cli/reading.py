"""The flags that say how to read an instance, declared once for every command that takes one."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from cta_dist.cli.flags import flag, with_flags
from cta_dist.errors import InputError

if TYPE_CHECKING:
    from cta_dist.answers.plan import Plan
    from cta_dist.answers.result import Result
    from cta_dist.model.instance import Instance
    from cta_dist.progress import Progress

_Answer = TypeVar("_Answer")
_TABLES = ("workers", "tasks", "travel_times")
_PAIR_FORMS = {
    "column": "NAME=HEADER, as in --column 'deadline=Due by'",
    "unit": "NAME=UNIT, as in --unit travel_time=s",
    "set": "NAME=VALUE, as in --set workload=45min",
}


@dataclass(frozen=True)
class Reading:
    """The reading flags as given; None where a flag was left out."""

    workers: Annotated[Path | None, flag("FILE", "The workers' table, in place of INSTANCE.")] = None
    tasks: Annotated[Path | None, flag("FILE", "The tasks' table, in place of INSTANCE.")] = None
    travel_times: Annotated[Path | None, flag("FILE", "A table of worker, task and travel time.")] = None
    now: Annotated[str | None, flag("TIME", "The moment of assignment: a number, date or clock time.")] = None
    speed: Annotated[float | None, flag("SPEED", "For workers without one (km/h with lat/lon).")] = None
    radius: Annotated[float | None, flag("DISTANCE", "For workers without one (km with lat/lon).")] = None
    column: Annotated[list[str] | None, flag("NAME=HEADER", "Read a column from this header.")] = None
    unit: Annotated[list[str] | None, flag("NAME=UNIT", "A column's unit: travel_time=s.")] = None
    set: Annotated[list[str] | None, flag("NAME=VALUE", "For all rows: deadline=publish+2h.")] = None
    where: Annotated[list[str] | None, flag("TEST", "Keep such rows: tasks.Status!=cancelled.")] = None
    ignore: Annotated[list[str] | None, flag("HEADER", "Do not warn that this column is unused.")] = None
    skip_bad_rows: Annotated[
        bool | None, Option("--skip-bad-rows", help="Leave out and list the rows that cannot be read.")
    ] = None
    hidden_rows: Annotated[str | None, flag("read|skip", "What to do with a sheet's hidden rows.")] = None
    strict: Annotated[bool | None, Option("--strict", help="Exit with code 2 on any warning.")] = None
    rules: Annotated[int | None, flag("N", "The version of the reading rules (the latest).")] = None
    sample_tasks: Annotated[int | None, flag("N", "Keep N tasks, drawn at random.")] = None
    sample_workers: Annotated[int | None, flag("N", "Keep N workers, drawn at random.")] = None
    data_seed: Annotated[int | None, flag("N", "Seeds samples and a GOMA file's drawn values (0).")] = None
    zone: Annotated[str | None, flag("ZONE", "Of times without one, and of results: Europe/Paris.")] = None
    encoding: Annotated[str | None, flag("NAME", "Of text files that are not Unicode: cp1252.")] = None
    decimal: Annotated[str | None, flag("point|comma", "The decimal mark, where 1,234 is unclear.")] = None
    date_order: Annotated[str | None, flag("dmy|mdy|ymd", "Where 03/04/2026 is unclear.")] = None
    duration_unit: Annotated[str | None, flag("h|min|s", "Of workloads and travel without a unit.")] = None
    max_pairs: Annotated[int | None, flag("N", "Limit on pairs within reach (60 million).")] = None
    max_rows: Annotated[int | None, flag("N", "Limit on a table's rows (20 million).")] = None
    max_file_mb: Annotated[float | None, flag("MB", "Limit on a file's size (1000).")] = None
    max_depth: Annotated[int | None, flag("N", "Limit on JSON nesting (32).")] = None

    def load(self, source: Path | None, stored: Mapping[str, Any] | None = None, **extra: Any) -> "Instance":
        """Read the instance. `extra` keywords win over the flags, and those over a result's `stored` ones."""
        from cta_dist.io.options import ReadOptions, with_rules
        from cta_dist.io.read import read

        try:
            kept = ReadOptions.checked(**({} if stored is None else with_rules(stored))).stored()
        except (InputError, TypeError) as error:
            raise InputError(f"the stored reading options are not valid: {error}") from None
        given = {name: value for name, value in (vars(self) | extra).items() if value is not None}
        columns: dict[str, list[str]] = {}
        for name, header in _pairs("column", given.pop("column", [])):
            columns.setdefault(name, []).append(header)
        units, values = (dict(_pairs(name, given.pop(name, []))) for name in ("unit", "set"))
        for name, pairs in (("columns", columns), ("units", units), ("set", values)):
            given[name] = kept.get(name, {}) | pairs
        return read(source, **(kept | given))

    def load_as_for(self, source: Path | None, result: "Result | Plan") -> "Instance":
        """Read the instance in the way that a result records."""
        if result.instance:
            return self.load(source, result.instance.read_options)
        return self.load(source, whole_day=hasattr(result, "visits") or None)

    def fitting_checkpoint(
        self, instance: "Instance", source: Path | None, folder: Path, progress: "Progress"
    ) -> "Instance":
        """A checkpoint holds no reading options, so older rules are tried where it fits no other way."""
        from cta_dist.solving.checkpoint import Checkpoint

        with suppress(InputError):
            Checkpoint(folder, instance.fingerprint(), progress)
            return instance
        for older in self._under_older_rules(source, folder):
            with suppress(InputError):
                Checkpoint(folder, older.fingerprint(), progress)
                return older
        return instance  # the solve says what is wrong with the checkpoint

    def resumed(
        self, run: Callable[["Instance"], _Answer], source: Path | None, folder: Path | None, **extra: Any
    ) -> _Answer:
        """Read the instance and `run` it, likewise under older rules if only those fit the checkpoint."""
        from cta_dist.runtime.checkpoint import AnotherInstance

        try:
            return run(self.load(source, **extra))
        except AnotherInstance:
            for older in self._under_older_rules(source, folder, **extra):
                with suppress(AnotherInstance):
                    return run(older)
            raise

    def _under_older_rules(
        self, source: Path | None, folder: Path | None, **extra: Any
    ) -> Iterator["Instance"]:
        from cta_dist.io.options import RULES

        warning = f"the files are read by the older rules that {folder} was made under; see --rules"
        for rules in () if self.rules else range(RULES - 1, 0, -1):
            try:
                older = self.load(source, rules=rules, **extra)
            except InputError:
                continue
            yield replace(older, warnings=(*older.warnings, f"{warning}. Delete it to read them as today"))

    def inputs(self, source: Path | None) -> list[Path]:
        """The files and folders that `load` reads."""
        return [path for path in (source, *(getattr(self, name) for name in _TABLES)) if path is not None]


with_instance_options = with_flags("reading", Reading)


def split_paths(reading: Reading, paths: list[Path], what: str) -> tuple[Path | None, Path]:
    """Split the arguments `[INSTANCE] FILE`; INSTANCE is left out when --workers and --tasks are given."""
    if len(paths) == 2:
        return paths[0], paths[1]
    if len(paths) == 1 and (reading.workers or reading.tasks):
        return None, paths[0]
    raise InputError(f"give INSTANCE and {what.upper()}, or --workers FILE --tasks FILE and {what.upper()}")


def _pairs(option: str, texts: list[str]) -> Iterator[tuple[str, str]]:
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--{option} {text}: write {_PAIR_FORMS[option]}")
        yield name.strip(), value.strip()
