"""The README's table, from generated instances. Every result is verified."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import city, heading, row
from benchmarks.instances import large_crews, lone_jobs
from cta_dist import Instance, generate, read, solve, verify


def instances(folder: Path | None) -> Iterator[tuple[str, Instance]]:
    yield "a town", city(5000)
    yield "scarce workers", city(5000, "scarce")
    yield "crews of 10 to 30", generate(**large_crews())
    yield "one worker a task", lone_jobs(20_000)
    yield "a city, scarce workers", city(100_000, "scarce")
    yield "a million workers", city(1_000_000)
    for path in sorted(folder.iterdir()) if folder else ():
        if path.is_dir():
            yield path.name, read(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="also solve each instance folder in this one")
    folder = parser.parse_args().folder
    if folder and not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    heading("instance", "workers", "tasks", "proven gap", "time", "the paper's `br` earns")
    for name, instance in instances(folder):
        guided, br = solve(instance), solve(instance, "br")
        for result in (guided, br):
            verify(instance, result)
        gap = "optimal" if guided.optimal else f"{guided.gap:.3%}"
        share = f"{br.total_reward / (guided.total_reward or 1):.0%} of that"
        row(
            name,
            f"{len(instance.workers):,}",
            f"{len(instance.tasks):,}",
            gap,
            f"{guided.stats.solve_seconds:.2g} s",
            share,
        )


if __name__ == "__main__":
    main()
