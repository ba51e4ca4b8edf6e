"""What the second core gains. Name parts to run only those: speedup, shares."""

import statistics
import sys
from contextlib import ExitStack
from typing import Any

from benchmarks.common import INSTANCES, city_recipe, heading, row
from benchmarks.release import CHECKOUT, Recipe, solver

GAMES = ("br", "br-sa", "guided")
_SHORT_SECONDS = 3.0  # a shorter solve is repeated


def speedup() -> None:
    """Against one core. The ceiling is what two processes reach that each do the whole solve at once."""
    cases: dict[str, tuple[Recipe, dict[str, Any]]] = {
        "8 br-sa restarts, uniform-scarce": (
            str(INSTANCES / "uniform-scarce"),
            {"method": "br-sa", "restarts": 8},
        ),
        **{
            f"200,000 workers, {method}": (city_recipe(200_000), {"method": method, "shards": 4})
            for method in GAMES
        },
    }
    places = [(CHECKOUT, where) for where in ("one core", "one core", "local", "ray")]
    heading("run", "one core", "ceiling", "threads", "Ray")
    with ExitStack() as stack:
        first, second, *others = solvers = [stack.enter_context(solver(*place)) for place in places]
        for name, (recipe, options) in cases.items():
            for each in solvers:
                each.rehearse(recipe, **options)
            runs: list[list[float]] = []
            while len(runs) < (5 if runs and runs[0][0] < _SHORT_SECONDS else 1):
                alone = first.solve(recipe, **options)
                first.begin(recipe, **options)
                together = (second.solve(recipe, **options)["seconds"] + first.wait()["seconds"]) / 2
                results = [each.solve(recipe, **options) for each in others]
                assert alone["digest"] == results[0]["digest"] == results[1]["digest"]
                runs.append([alone["seconds"], together / 2, *(result["seconds"] for result in results)])
            one, ideal, threads, on_ray = map(statistics.median, zip(*runs, strict=True))
            gains = (
                f"{seconds:.3g} s, {ideal / seconds:.0%} of the ceiling" for seconds in (threads, on_ray)
            )
            row(name, f"{one:.3g} s", f"{one / ideal:.2f}", *gains)


def shares() -> None:
    """A million workers on Ray: who spends the processor time, and the driver's peak memory."""
    heading("method", "radius", "solving", "processor", "driver", "coordinators", "driver's memory")
    for method, radius in (("br", 4), ("br", 8), ("br-sa", 4), ("guided", 4)):
        recipe = city_recipe(1_000_000) | {"radius": radius}
        with solver(CHECKOUT, "ray") as on_ray:
            on_ray.rehearse(recipe, method=method, shards=16)
            result = on_ray.solve(recipe, method=method)
        spent = result["processor"]
        total = spent["driver"] + spent["coordinators"] + spent["shards"]
        times = f"{result['seconds']:.3g} s", f"{total:.3g} s"
        parts = (f"{spent[role] / total:.1%}" for role in ("driver", "coordinators"))
        row(method, radius, *times, *parts, f"{result['peak_bytes'] / 1e9:.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speedup, shares)}
    for name in sys.argv[1:] or parts:
        parts[name]()
