"""Warm runs beside the last release's. Name parts to run only those: same, solving, planning."""

import statistics
import sys
from pathlib import Path
from typing import Any

from benchmarks.common import INSTANCES, city_recipe, heading, reference_instances, row
from benchmarks.instances import large_crews
from benchmarks.release import CHECKOUT, RELEASE, Recipe, released_source, solver

Cases = dict[str, tuple[Recipe, dict[str, Any]]]

_RUNS = 3
_SECONDS_FOR_MORE_RUNS = 6.0  # a quicker case is repeated for that long, since its times scatter


def compare(cases: Cases) -> None:
    """Medians of runs that alternate between the two versions, on each engine."""
    heading("run", "engine", "time", RELEASE, "ratio", "same answer")
    for where in ("local", "ray"):
        with solver(CHECKOUT, where) as now, solver(released_source(), where) as then:
            for name, (recipe, options) in cases.items():
                runs: list[tuple[Any, Any]] = []
                for each in (now, then):
                    each.rehearse(recipe, **options)
                while len(runs) < _RUNS or sum(old["seconds"] for _, old in runs) < _SECONDS_FOR_MORE_RUNS:
                    runs.append((now.solve(recipe, **options), then.solve(recipe, **options)))
                new, old = (statistics.median(run[side]["seconds"] for run in runs) for side in (0, 1))
                is_same = runs[0][0]["digest"] == runs[0][1]["digest"]
                row(name, where, f"{new:.3g} s", f"{old:.3g} s", f"{new / old:.2f}", is_same)


def solving() -> None:
    scarce = str(INSTANCES / "uniform-scarce")
    cases: Cases = {
        "uniform-scarce, guided": (scarce, {}),
        "uniform-scarce, 8 br-sa restarts": (scarce, {"method": "br-sa", "restarts": 8}),
        "gmission-500, 64 br-sa restarts in 4 shards": (
            str(INSTANCES / "gmission-500"),
            {"method": "br-sa", "restarts": 64, "shards": 4},
        ),
        "crews of 10 to 30, guided": (large_crews(0), {}),
    }
    for method in ("br", "br-sa", "guided"):
        cases[f"100,000 workers in 4 shards, {method}"] = (
            city_recipe(100_000),
            {"method": method, "shards": 4},
        )
    compare(cases)


def planning() -> None:
    days = Path(INSTANCES).with_name("days")
    compare(
        {
            "day-firm, 2 restarts": (str(days / "day-firm"), {"steps": 20_000, "restarts": 2}),
            "day-busy, 2 shards": (str(days / "day-busy"), {"steps": 20_000, "restarts": 1, "shards": 2}),
        }
    )


def same() -> None:
    """With one shard, the paper's methods give the last release's assignments."""
    agreed = []
    with solver(CHECKOUT, "local") as now, solver(released_source(), "local") as then:
        for name, _, _ in reference_instances():
            for method, seed in (("greedy", 0), ("br", 0), ("br", 1), ("br-sa", 0), ("br-sa", 1)):
                options: dict[str, Any] = {"method": method, "seed": seed, "shards": 1, "restarts": 1 + seed}
                digests = {each.solve(str(INSTANCES / name), **options)["digest"] for each in (now, then)}
                agreed.append(len(digests) == 1)
    print(f"\n{sum(agreed)} of {len(agreed)} assignments equal those of {RELEASE}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (same, solving, planning)}
    for name in sys.argv[1:] or parts:
        parts[name]()
