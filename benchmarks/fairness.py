"""Reward against fairness for each utility, on gMission. It draws docs/images/fairness.png."""

from pathlib import Path

import polars as pl

from benchmarks.common import INSTANCES, heading, row
from cta_dist import experiment
from cta_dist.study.outputs import new_figure, save_figure

_SEEDS = 10
_STYLES = {
    "guided": ("#777777", "*"),
    "marginal": ("#0072B2", "o"),
    "shapley": ("#009E73", "s"),
    "selfish": ("#D55E00", "^"),
    "equal": ("#CC79A7", "D"),
}


def main() -> None:
    folders = [INSTANCES / name for name in ("gmission-200", "gmission-500")]
    if not folders[0].is_dir():
        raise SystemExit("this benchmark needs the reference instances in ../shared/instances")
    games = [{"method": "br", "utility": name, "label": name} for name in _STYLES if name != "guided"]
    runs = experiment(methods=["guided", *games], instances=folders, seeds=_SEEDS).results
    heading(
        "instance", "utility", "share of the bound", "Gini", "least payout", "mean difference", "converged"
    )
    figure = new_figure(9, 4)
    for axes, folder in zip(figure.subplots(1, 2, sharex=True, sharey=True), folders, strict=True):
        for label, (colour, marker) in _STYLES.items():
            own = runs.filter(pl.col("instance") == folder.name, pl.col("label") == label)
            name = "guided (paid by workload)" if label == "guided" else label
            axes.scatter(own["gini"], 100 * own["share"], 36, colour, marker=marker, alpha=0.7, label=name)
            share, *fairness = own.select("share", "gini", "least_payout", "mean_difference").mean().row(0)
            converged = f"{(own['stop'] == 'converged').sum()} of {_SEEDS}"
            row(folder.name, label, f"{share:.1%}", *(f"{mean:.3f}" for mean in fairness), converged)
        axes.set(xlabel="Gini index of all workers' payouts", ylabel="total reward, % of the bound")
        axes.set_title(folder.name, loc="left")
    figure.suptitle(f"Best response under each utility: a mark for each of {_SEEDS} seeds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    save_figure(figure, Path(__file__).parents[1] / "docs" / "images" / "fairness.png")


if __name__ == "__main__":
    main()
