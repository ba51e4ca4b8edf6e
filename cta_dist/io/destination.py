"""Refusing an output path before the work is done."""

import os
import tempfile
from collections.abc import Collection, Iterable
from pathlib import Path

from cta_dist.errors import InputError
from cta_dist.io.formats.folder import table_name, tables_in
from cta_dist.model.instance import Instance
from cta_dist.paths import expanded

RESULT_EXTENSIONS = (".json", ".csv", ".xlsx", ".parquet", ".geojson")
SHEET_ROWS = 2**20 - 1  # below the header


def files_written(path: str | os.PathLike[str]) -> list[Path]:
    """A format that holds one table gets a second file for the unserved tasks."""
    path = expanded(path)
    single_table = path.suffix.lower() in (".csv", ".parquet")
    return [path, path.with_suffix(f".unserved{path.suffix}")] if single_table else [path]


def check_fits(path: str | os.PathLike[str], instance: Instance) -> None:
    """Raise `InputError` if the format of `path` cannot hold a result for `instance`."""
    extension, workers, tasks = Path(path).suffix.lower(), instance.workers, instance.tasks
    if extension == ".xlsx" and max(len(workers), len(tasks)) > SHEET_ROWS:
        raise InputError(f"{path}: a sheet holds at most {SHEET_ROWS:,} rows; write .csv or .parquet")
    has_places = any(axis.any() for axis in (workers.x, workers.y, tasks.x, tasks.y))
    if extension == ".geojson" and instance.travel_times is not None and not has_places:
        raise InputError(f"{path}: GeoJSON needs places, and this instance has travel times only")


def check_output(
    path: str | os.PathLike[str],
    inputs: Iterable[Path] = (),
    extensions: Collection[str] | None = RESULT_EXTENSIONS,
) -> None:
    """Raise `InputError` if `path` has another extension, cannot be written, or would replace an input."""
    if extensions is not None and Path(path).suffix.lower() not in extensions:
        raise InputError(f"{path}: cannot write this kind of file; end the name in {', '.join(extensions)}")
    inputs = list(inputs)
    for written in files_written(path) if extensions is RESULT_EXTENSIONS else [expanded(path)]:
        _check_file(written, inputs)


def _check_file(path: Path, inputs: list[Path]) -> None:
    try:
        target = Path(os.path.realpath(path))
        for source in inputs:
            if _would_change(target, Path(source)):
                raise InputError(
                    f"{path}: writing it would overwrite the input {source}; choose another name"
                )
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write: it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write: the file is read-only")
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot write: the folder {path.parent} does not exist")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None


def _would_change(target: Path, source: Path) -> bool:
    if not source.is_dir():
        return _same(target, source)
    # A new tasks.xlsx beside tasks.csv would leave the folder with two tables of tasks.
    if table_name(target) and _same(target.parent, source):
        return True
    return any(_same(target, table) for tables in tables_in(source).values() for table in tables)


def _same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)
