"""The charts of a result: the total reward by round and by restart, and the payouts."""

from typing import TYPE_CHECKING

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.plotting.style import FAINT, INK, STRONG, check_result, prepared, say_empty
from cta_dist.study.report.payouts import gini, histogram, member_payouts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_potential(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """A line a restart, the best one dark, under the upper bound if there is one."""
    check_result(result)
    ax = prepared(ax, "Potential by round", "round", "total reward")
    if not result.stats.restarts:
        return say_empty(ax, "no rounds recorded")
    best = result.stats.restarts[result.stats.best_position]
    for restart in result.stats.restarts:
        if restart is best:
            ax.plot(restart.potential, color=STRONG, linewidth=1.8, zorder=3, label="best restart")
        elif len(restart.potential) > 1:
            ax.plot(restart.potential, color=FAINT, linewidth=0.8)
    for number, met_after in enumerate(result.stats.met_after):
        ax.axvline(met_after, color=FAINT, linestyle=":", linewidth=0.7, label=None if number else "meeting")
    if result.upper_bound is not None:
        ax.axhline(result.upper_bound, color=INK, linestyle="--", linewidth=1, label="upper bound")
    ax.locator_params(axis="x", integer=True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="lower right")
    return ax


def plot_restarts(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """A dot a restart, the best one dark."""
    check_result(result)
    ax = prepared(ax, "Reward by restart", "restart", "total reward")
    rewards = [restart.reward for restart in result.stats.restarts]
    if not rewards:
        return say_empty(ax, "no restarts recorded")
    numbers = range(len(rewards))
    best = result.stats.best_position
    ax.scatter(numbers, rewards, c=[STRONG if number == best else FAINT for number in numbers])
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.margins(0.1)
    return ax


def plot_payouts(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """A histogram of the assigned workers' payouts, with their Gini index in the title."""
    check_result(result)
    payouts = np.array(list(member_payouts(result).values()), float)
    title = f"Payouts (Gini index {gini(payouts):.2f})" if len(payouts) else "Payouts"
    ax = prepared(ax, title, "payout", "assigned workers")
    if not len(payouts):
        return say_empty(ax, "nobody is assigned")
    counts, edges = histogram(payouts)
    ax.bar(edges[:-1], counts, 0.92 * np.diff(edges), align="edge", color=STRONG)
    ax.locator_params(axis="y", integer=True)
    return ax
