"""What the benchmarks share: the reference instances, tables, and timing."""

import csv
import math
import statistics
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from cta_dist import Instance, generate, read, solve

INSTANCES = Path(__file__).parents[2] / "shared" / "instances"
DENSITIES = {"default": 0.4, "scarce": 1.0}  # tasks a worker, with 5,000 workers on 100 km x 100 km


def reference_instances() -> Iterator[tuple[str, Instance, dict[str, float]]]:
    if not INSTANCES.is_dir():
        raise SystemExit("this benchmark needs the reference instances in ../shared/instances")
    with (INSTANCES / "reference.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        name = row.pop("instance")
        yield name, read(INSTANCES / name), {column: float(value) for column, value in row.items()}


def city_recipe(workers: int, density: str = "default") -> dict[str, Any]:
    tasks, side = round(workers * DENSITIES[density]), 100 * math.sqrt(workers / 5000)
    return {"tasks": tasks, "workers": workers, "side": side}


def city(workers: int, density: str = "default") -> Instance:
    return generate(**city_recipe(workers, density))


def changed(instance: Instance, **columns: Any) -> Instance:
    """The instance with these columns of its workers or tasks replaced."""
    of_workers = {name: columns.pop(name) for name in ("radius", "speed") if name in columns}
    return replace(
        instance, workers=replace(instance.workers, **of_workers), tasks=replace(instance.tasks, **columns)
    )


def median_seconds(instance: Instance, repeats: int, **options: Any) -> float:
    return statistics.median(solve(instance, **options).stats.solve_seconds for _ in range(repeats))


def heading(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
