"""Refusing an output path before the work is done."""

import os
import tempfile
from collections.abc import Collection, Iterable
from pathlib import Path

from cta_dist.errors import InputError
from cta_dist.io.folder import table_name, tables_in

RESULT_EXTENSIONS = (".json", ".csv", ".xlsx", ".parquet", ".geojson")


def check_output(
    path: str | os.PathLike[str],
    inputs: Iterable[Path] = (),
    extensions: Collection[str] | None = RESULT_EXTENSIONS,
) -> None:
    """Raise `InputError` if `path` has another extension, cannot be written, or would replace an input."""
    if extensions is not None and Path(path).suffix.lower() not in extensions:
        raise InputError(f"{path}: cannot write this kind of file; end the name in {', '.join(extensions)}")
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
            raise InputError(f"{path}: cannot write: the folder {Path(path).parent} does not exist")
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
