"""Writing a result, and reading one back."""

import os
from pathlib import Path

from pydantic import ValidationError

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.io.destination import RESULT_EXTENSIONS, check_output
from cta_dist.model.instance import Instance
from cta_dist.model.result import Result

__all__ = ["RESULT_EXTENSIONS", "check_fits", "check_output", "read_result", "write"]


def check_fits(path: str | os.PathLike[str], instance: Instance) -> None:
    """Raise `InputError` if the format of `path` cannot hold a result for `instance`."""
    if Path(path).suffix.lower() == ".xlsx" and max(len(instance.workers), len(instance.tasks)) >= 2**20:
        raise InputError(f"{path}: a sheet holds at most 1,048,575 rows; write .csv or .parquet")


def write(result: Result, path: str | os.PathLike[str], *, instance: Instance | None = None) -> None:
    check_output(path, extensions=(".json",))
    with atomic_path(path) as partial:
        partial.write_text(result.model_dump_json(), encoding="utf-8")


def read_result(path: str | os.PathLike[str]) -> Result:
    try:
        return Result.model_validate_json(Path(path).read_bytes())
    except (OSError, ValidationError) as error:
        raise InputError(f"{path}: not a result file: {error}") from None
