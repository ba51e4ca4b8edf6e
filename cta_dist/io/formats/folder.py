"""The folder form of an instance: finding its tables."""

from pathlib import Path

from cta_dist.errors import InputError

TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".xlsm", ".parquet", ".json", ".jsonl", ".geojson")
TABLE_NAMES = ("workers", "tasks", "travel_times")
ABOUT_FILE = "cta-instance.json"  # beside the tables of a written instance: its format and its now
INSTANCE_KIND, INSTANCE_FORMAT = "cta-dist instance", 2  # 2 adds a firm's rules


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
