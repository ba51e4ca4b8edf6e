"""`plan` on the reference days and robots, and at scale. Name a part to run only that: days, robots, or scale
with any numbers of tasks.
"""

import csv
import json
import math
import statistics
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import INSTANCES, heading, row
from benchmarks.scale import run_cta
from cta_dist import Instance, plan, read, simulate, verify

_DEADLINE_STEP = 0.01  # of the published makespan


def references(kind: str) -> list[tuple[Instance, dict[str, str]]]:
    if not (folder := INSTANCES.with_name(kind)).is_dir():
        raise SystemExit(f"this benchmark needs the instances in ../shared/{kind}")
    with (folder / "reference.csv").open() as file:
        return [(read(folder / line["instance"], now=0), line) for line in csv.DictReader(file)]


def days() -> None:
    heading("day", "`plan` in 30 s", "above the reference planner", "above `simulate`")
    for instance, reference in references("days"):
        verify(instance, made := plan(instance, time_limit=30))
        gains = (made.total_reward / float(reference[name]) - 1 for name in ("trial", "simulate_guided"))
        row(reference["instance"], f"{made.total_reward:.1f}", *(f"{gain:.1%}" for gain in gains))


def makespan_within(instance: Instance, deadline: float) -> float | None:
    """When the last robot is home, if a run of 10 s does every task by `deadline`."""
    due, ends = (np.full(len(rows), deadline) for rows in (instance.tasks, instance.workers))
    tasks, workers = (
        replace(instance.tasks, expected=due, deadline=due),
        replace(instance.workers, shift_end=ends),
    )
    instance = replace(instance, tasks=tasks, workers=workers)
    verify(instance, made := plan(instance, return_home=True, time_limit=10))
    return None if made.unserved else max(trip.arrive for trip in made.returns)


def robots() -> None:
    """The deadline falls from the published makespan until a run fails, at first by a long stride."""
    heading("instance", "published", "all done by then", "least deadline", "ratio")
    ratios = []
    for instance, reference in references("robots"):
        published = float(reference["best_published"])
        least = shipped = makespan_within(instance, published)
        stride = 10 * _DEADLINE_STEP
        while least and (
            (shorter := makespan_within(instance, least - stride * published)) or stride > _DEADLINE_STEP
        ):
            least, stride = shorter or least, _DEADLINE_STEP if shorter else max(stride * 0.7, _DEADLINE_STEP)
        ratios.append((least or math.inf) / published)
        row(
            reference["instance"],
            f"{published:.2f}",
            "yes" if shipped else "no",
            f"{least or math.inf:.2f}",
            f"{ratios[-1]:.3f}",
        )
    print(f"\nThe mean ratio is {statistics.mean(ratios):.3f}")


def scale() -> None:
    """Whole commands, from CSV to JSON. Memory is the peak. The largest day is not simulated."""
    heading(
        "tasks", "workers", "`cta plan`", "memory", "`cta verify`", "reward", "above `simulate` with `guided`"
    )
    for tasks in map(int, sys.argv[2:] or (2_000, 20_000, 200_000)):
        with tempfile.TemporaryDirectory() as folder:
            tables, out, side = (
                Path(folder, "day"),
                Path(folder, "plan.json"),
                100 * math.sqrt(tasks / 20_000),
            )
            size = f"--tasks={tasks}", f"--workers={tasks // 4}", f"--side={side}"
            run_cta("generate", *size, "--period=12", "--radius=15", "--speed=20", "--out", tables)
            seconds, gigabytes = run_cta("plan", tables, "--out", out)
            checking, reward = run_cta("verify", tables, out)[0], json.loads(out.read_bytes())["total_reward"]
            gain = ""
            if tasks <= 20_000:
                simulated = max(simulate(read(tables), interval=step).total_reward for step in (0.25, 0.5, 1))
                gain = f"{reward / simulated - 1:.1%}"
        row(
            f"{tasks:,}",
            f"{tasks // 4:,}",
            f"{seconds:.0f} s",
            f"{gigabytes:.2f} GB",
            f"{checking:.1f} s",
            f"{reward:,.0f}",
            gain,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (days, robots, scale)}
    for name in sys.argv[1:2] or parts:
        parts[name]()
