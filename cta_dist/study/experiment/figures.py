"""An experiment's figures: means with confidence bands, a figure for each instance and sweep."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cta_dist.study.experiment.grid import Grid, file_stem
from cta_dist.study.experiment.tables import short
from cta_dist.study.outputs import new_figure, save_figure

_TITLES = {
    "reward": "Total reward",
    "share": "Share of the optimum",
    "cpu_seconds": "CPU time (s)",
    "updates": "Strategy updates",
    "agent_messages": "Messages between agents",
}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#777777")  # Okabe and Ito
_MARKERS = "os^Dv"


def write_figures(
    grid: Grid, summary: pl.DataFrame, folder: Path, hidden: Collection[str] = ()
) -> list[Path]:
    """`hidden` labels are there for the reference alone, and get no line of their own."""
    from matplotlib import rc_context

    paths = []
    for name, sweeps in grid.axes.items():
        rows = summary.filter(
            pl.col("instance") == name, pl.col("runs") > 0, ~pl.col("label").is_in(list(hidden))
        )
        for sweep in (sweeps or ["label"]) if rows.height else []:
            paths.append(
                folder / f"{file_stem(name)}.{sweep.replace('label', 'methods').replace('.', '-')}.png"
            )
            with rc_context({"text.parse_math": False}):  # a label may hold dollar signs
                save_figure(
                    _figure(rows, name, sweep, [other for other in sweeps if other != sweep]), paths[-1]
                )
    return paths


def _figure(rows: pl.DataFrame, title: str, sweep: str, others: list[str]) -> Any:
    is_number = rows[sweep].dtype.is_numeric()
    rows = rows.sort(sweep, maintain_order=True, nulls_last=True) if is_number else rows
    numeric = is_number and rows[sweep].cast(pl.Float64).is_finite().fill_null(False).all()  # has a scale
    ticks = rows[sweep].unique(maintain_order=True).to_list()
    rows = rows.with_columns(x=pl.Series([value if numeric else ticks.index(value) for value in rows[sweep]]))
    measures = [name for name in _TITLES if rows[name].fill_null(0).abs().sum() or name == "reward"]
    figure = new_figure(max(3.6 * len(measures), 7), 4.2)
    panels = dict(zip(measures, figure.subplots(1, len(measures), squeeze=False).flat, strict=True))
    legend = {}
    series = rows.partition_by("label", *others, as_dict=True, maintain_order=True)
    for number, ((label, *values), line) in enumerate(series.items()):
        style = {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}
        name = " ".join(
            [str(label), *(f"{short(key)}={value}" for key, value in zip(others, values, strict=True))]
        )
        for measure, axes in panels.items():
            if measure not in ("updates", "agent_messages") or line[measure].sum():
                legend[name] = _draw(axes, line, measure, numeric, style)
    legend |= _draw_reference(panels["reward"], rows, others, numeric)
    for measure, axes in panels.items():
        _dress(axes, measure, rows)
        axes.set_xlabel(short(sweep))
        if not numeric:
            axes.set_xticks(range(len(ticks)), list(map(str, ticks)), rotation=25, ha="right")
            axes.set_xlim(-0.5, len(ticks) - 0.5)
        elif len(ticks) <= 6:
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    seeds = rows["runs"].to_numpy().max()
    figure.suptitle(
        f"{title}: " + (f"means of {seeds} seeds, with 95% confidence" if seeds > 1 else "one seed")
    )
    figure.legend(
        legend.values(), legend, loc="outside lower center", ncols=2 * len(measures) - 1, frameon=False
    )
    return figure


def _draw(axes: Any, line: pl.DataFrame, measure: str, numeric: bool, style: dict[str, str]) -> Any:
    x, mean, width = (line[name].to_numpy() for name in ("x", measure, f"{measure}_ci"))
    low, high = (np.clip(mean + side * width, 0, 1 if measure == "share" else None) for side in (-1, 1))
    if numeric:
        axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
    else:
        axes.vlines(x, low, high, color=style["color"])
    return axes.plot(x, mean, markersize=4, linestyle="-" if numeric else "none", **style)[0]


def _draw_reference(axes: Any, rows: pl.DataFrame, others: list[str], numeric: bool) -> dict[str, Any]:
    """The optimum as a cross; a hollow triangle where some seed has only a bound."""
    known = rows.drop_nulls("reference").unique(["x", *others], keep="first", maintain_order=True)
    for line in known.partition_by("instance", *others) if numeric else []:
        axes.plot(line["x"], line["reference"], "k:", linewidth=1)
    marks = {}
    for kind, name, marker in (("optimum", "optimum", "x"), ("bound", "upper bound (optimum unproven)", "v")):
        if (points := known.filter(reference_kind=kind)).height:
            [marks[name]] = axes.plot(
                points["x"], points["reference"], f"k{marker}", markersize=8, fillstyle="none"
            )
    return marks


def _dress(axes: Any, measure: str, rows: pl.DataFrame) -> None:
    from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

    title, means = _TITLES[measure], rows[measure].to_numpy()
    if measure == "share":
        title += " or bound" if "bound" in rows["reference_kind"] else ""
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif measure != "reward" and (means := means[means > 0]).max() > 20 * means.min():
        axes.set(yscale="log", ylim=(np.min(means) / 2, np.max(means) * 2))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_title(title, loc="left", fontsize="medium")
