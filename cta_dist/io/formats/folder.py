"""The folder form of an instance: finding its tables, and writing one."""

import os
from pathlib import Path

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.model.instance import Instance

TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".xlsm", ".parquet", ".json", ".jsonl", ".geojson")
TABLE_NAMES = ("workers", "tasks", "travel_times")


def table_name(path: Path) -> str | None:
    """Which table a file of this name is, inside an instance's folder."""
    stem = path.stem.lower().replace("-", "_").replace(" ", "_")
    return stem if stem in TABLE_NAMES and path.suffix.lower() in TABLE_EXTENSIONS else None


def tables_in(folder: Path) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    try:
        for path in sorted(folder.iterdir()):
            if name := table_name(path):
                found.setdefault(name, []).append(path)
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror or error}") from None
    return found


def write_folder(instance: Instance, folder: str | os.PathLike[str]) -> None:
    """Write a generated instance as `workers.csv` and `tasks.csv`, which read back exactly."""
    import polars as pl

    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror or error}") from None
    # Both are complete before either appears, so a full disk leaves no mixed pair.
    with atomic_path(Path(folder, "workers.csv")) as first, atomic_path(Path(folder, "tasks.csv")) as second:
        for table, path in ((instance.workers, first), (instance.tasks, second)):
            columns = table.columns() | {"id": pl.Series(table.id.tolist(), dtype=pl.String)}
            if table.skills is not None:
                texts = [" ".join(sorted(words)) or None for words in table.skills]
                columns["skills"] = pl.Series(texts, dtype=pl.String)
            with path.open("wb") as file:
                pl.DataFrame(columns).write_csv(file)
