"""The seven sweeps of Zhao et al., "Coalition-based Task Assignment in Spatial Crowdsourcing"."""

from pathlib import Path
from typing import Any

import polars as pl

from cta_dist.study.experiment.grid import Grid, grid_of
from cta_dist.study.experiment.tables import short, shown, text_table

METHODS = ("greedy", "br", "br-sa", "guided")
REFERENCE = "exact"
_TIE = 1e-9  # a smaller relative difference is rounding
_PAPER_BEST_SHARE = {"greedy": "86%", "br": "93%", "br-sa": "98%"}
_HUNDREDS, _THOUSANDS, _HOURS = [100, 200, 300, 400, 500], [1000, 2000, 3000, 4000, 5000], [2, 4, 6, 8, 10]
_GMISSION = {"sample_tasks": 200, "sample_workers": 500}
_SYNTHETIC = {"tasks": 2000, "workers": 5000, "radius": 4, "expected": 4, "slack": 4}
_SYNTHETIC_SWEEPS = {
    "tasks": _THOUSANDS,
    "workers": _THOUSANDS,
    "radius": [1, 2, 3, 4, 5],
    "expected": _HOURS,
    "slack": _HOURS,
}
# Each claim: the measure, and the pairs of methods (higher, lower) that it orders.
_ORDERS = {
    "reward: br-sa > br > greedy": ("reward", [("br-sa", "br"), ("br", "greedy")]),
    "reward: br-sa > br": ("reward", [("br-sa", "br")]),
    "reward: br > greedy": ("reward", [("br", "greedy")]),
    "CPU time: br-sa > br > greedy": ("cpu_seconds", [("br-sa", "br"), ("br", "greedy")]),
    "updates: br-sa > br": ("updates", [("br-sa", "br")]),
    "reward: guided > all three (not in the paper)": ("reward", [("guided", other) for other in METHODS[:3]]),
}


def paper_grid(gmission: Path | None, seeds: int, exact_seconds: float) -> Grid:
    instances: list[dict[str, Any]] = [
        {
            "name": f"gMission {key.removeprefix('sample_')}",
            "path": str(gmission),
            "read": _GMISSION | {key: _HUNDREDS},
        }
        for key in (_GMISSION if gmission else ())
    ]
    instances += [
        {"name": f"synthetic {key}", "generate": _SYNTHETIC | {key: values}}
        for key, values in _SYNTHETIC_SWEEPS.items()
    ]
    document = {
        "seeds": seeds,
        "methods": [*METHODS, {"method": REFERENCE, "label": REFERENCE, "time_limit": exact_seconds}],
        "options": {"shards": 1, "restarts": 1},
        "instances": instances,
    }
    return grid_of(document, "the paper's experiment", Path())


def claims_text(grid: Grid, results: pl.DataFrame, summary: pl.DataFrame) -> str:
    """What was measured, in the terms of the paper's claims, as Markdown."""
    data = pl.col("instance").str.split(" ").list.first().alias("data")
    # The sweeps cross at the defaults; such an instance counts once.
    distinct = results.with_columns(data).unique(
        ["fingerprint", "seed", "label"], keep="first", maintain_order=True
    )
    parts = distinct.partition_by("data", maintain_order=True)
    sections = {
        "Reference": _references(parts),
        "Share of the reference, over instances": _shares(parts),
        "Instances on which the paper's order holds": _orders(parts),
        "Trends of the means, from a sweep's first value to its last": _trends(grid, summary),
    }
    return "\n\n".join(f"## {title}\n\n{text}" for title, text in sections.items())


def _references(parts: list[pl.DataFrame]) -> str:
    rows = [["data", "instances", "optimum proven", "bound only", "widest gap to the best found"]]
    for part in parts:
        instances = part.group_by("fingerprint", "seed").agg(pl.col("share", "reference_kind").max())
        proven = instances.filter(reference_kind="optimum").height
        gap = shown((1 - instances["share"]).clip(0).max(), ".3%")
        rows.append([part["data"][0], *map(str, (instances.height, proven, instances.height - proven)), gap])
    return text_table(rows)


def _shares(parts: list[pl.DataFrame]) -> str:
    rows = [["data", "method", "min", "mean", "max", "paper: up to", "mean CPU s", "mean updates"]]
    for part in parts:
        for method in METHODS:
            runs = part.filter(label=method)
            shares = (
                shown(value, ".2%")
                for value in (runs["share"].min(), runs["share"].mean(), runs["share"].max())
            )
            costs = shown(runs["cpu_seconds"].mean(), ".3f"), shown(runs["updates"].mean(), ",.0f")
            rows.append([part["data"][0], method, *shares, _PAPER_BEST_SHARE.get(method, ""), *costs])
    return text_table(rows, left=2)


def _orders(parts: list[pl.DataFrame]) -> str:
    rows = [["order", *(part["data"][0] for part in parts)]]
    for claim, (measure, pairs) in _ORDERS.items():
        rows.append([claim, *(_tally(part, measure, pairs) for part in parts)])
    return text_table(rows)


def _tally(runs: pl.DataFrame, measure: str, pairs: list[tuple[str, str]]) -> str:
    wide = runs.pivot("label", index=["fingerprint", "seed"], values=measure)
    holds = wide.filter(pl.col(higher) > pl.col(lower) * (1 + _TIE) for higher, lower in pairs).height
    with_ties = wide.filter(pl.col(higher) >= pl.col(lower) * (1 - _TIE) for higher, lower in pairs).height
    return f"{holds} of {wide.height} ({with_ties} with ties)"


def _trends(grid: Grid, summary: pl.DataFrame) -> str:
    rows = [["sweep", "measure", *METHODS]]
    for name, (sweep,) in grid.axes.items():
        points = summary.filter(instance=name).sort(sweep)
        span = f"{name.split()[0]} {short(sweep)} {points[sweep][0]} to {points[sweep][-1]}"
        for measure in ("reward", "cpu_seconds", "updates"):
            rows.append(
                [span, measure, *(_trend(points.filter(label=method)[measure]) for method in METHODS)]
            )
    return text_table(rows, left=2)


def _trend(means: pl.Series) -> str:
    if means.null_count() or not means[0]:
        return ""
    steps = means.diff().drop_nulls()
    rises, falls = (steps > 0).any(), (steps < 0).any()
    shape = "mixed" if rises and falls else "rises" if rises else "falls" if falls else "flat"
    return f"{shape} {means[-1] / means[0] - 1:+.0%}"
