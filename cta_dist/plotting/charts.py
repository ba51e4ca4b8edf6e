"""The charts of a result: the total reward by round and by restart, and the payouts."""

from typing import TYPE_CHECKING

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.plotting.style import (
    FAINT,
    INK,
    Colour,
    check_result,
    colours_for,
    prepared,
    say_empty,
    show_legend,
)
from cta_dist.study.report.payouts import gini, histogram, member_payouts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OVERLAID = 0.6  # the opacity of bars that may cover another run's


def plot_potential(
    result: Result, *, ax: "Axes | None" = None, label: str | None = None, color: Colour | None = None
) -> "Axes":
    """Draw the total reward by round: a line a restart, the best one dark, under any upper bound.

    Parameters
    ----------
    result
        From `solve` or `read_result`.
    ax
        Matplotlib axes to draw on; by default those of a new figure.
    label, color
        The run's name in the legend, and its colour. Labelled runs on one `ax` get different colours.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> town = generate(tasks=3, workers=6, side=3)
    >>> ax = plot_potential(solve(town, policy="dsa"), label="DSA")
    >>> ax = plot_potential(solve(town, policy="mgm"), label="MGM", ax=ax)
    >>> ax.get_legend_handles_labels()[1]
    ['DSA', 'MGM']
    """
    check_result(result)
    ax = prepared(ax, "Potential by round", "round", "total reward")
    strong, faint = colours_for(ax, label, color)
    if not result.stats.restarts and label is None:
        return say_empty(ax, "no rounds recorded")
    if not result.stats.rounds and label is not None:  # a level to compare others with
        ax.axhline(result.total_reward, color=strong, linewidth=1.8, label=label)
        return show_legend(ax)
    for position, restart in enumerate(result.stats.restarts):
        if position == result.stats.best_position:
            ax.plot(restart.potential, color=strong, linewidth=1.8, zorder=3, label=label or "best restart")
        elif len(restart.potential) > 1:
            ax.plot(restart.potential, color=faint, linewidth=0.8)
    for met_after in result.stats.met_after:
        ax.axvline(met_after, color=FAINT, linestyle=":", linewidth=0.7, label="meeting")
    if result.upper_bound is not None:
        ax.axhline(result.upper_bound, color=INK, linestyle="--", linewidth=1, label="upper bound")
    ax.locator_params(axis="x", integer=True)
    return show_legend(ax)


def plot_restarts(
    result: Result, *, ax: "Axes | None" = None, label: str | None = None, color: Colour | None = None
) -> "Axes":
    """Draw each restart's reward as a dot, the best one dark.

    Parameters
    ----------
    result
        From `solve` or `read_result`.
    ax
        Matplotlib axes to draw on; by default those of a new figure.
    label, color
        The run's name in the legend, and its colour. Labelled runs on one `ax` get different colours.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> town = generate(tasks=3, workers=6, side=3)
    >>> plot_restarts(solve(town, "br", restarts=4)).get_xlabel()
    'restart'
    """
    check_result(result)
    ax = prepared(ax, "Reward by restart", "restart", "total reward")
    strong, faint = colours_for(ax, label, color)
    rewards = [restart.reward for restart in result.stats.restarts]
    if not rewards and label is None:
        return say_empty(ax, "no restarts recorded")
    rewards = rewards or [result.total_reward]
    best = result.stats.best_position
    ax.scatter(range(len(rewards)), rewards, color=faint)
    ax.scatter([best], [rewards[best]], color=strong, label=label)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.margins(0.1)
    return show_legend(ax, "best")


def plot_payouts(
    result: Result, *, ax: "Axes | None" = None, label: str | None = None, color: Colour | None = None
) -> "Axes":
    """Draw a histogram of the assigned workers' payouts. Without a label, the title has their Gini index.

    Parameters
    ----------
    result
        From `solve` or `read_result`.
    ax
        Matplotlib axes to draw on; by default those of a new figure.
    label, color
        The run's name in the legend, and its colour. Labelled runs on one `ax` get different colours.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> town = generate(tasks=3, workers=6, side=3)
    >>> plot_payouts(solve(town, "br"), label="br", color="teal").get_xlabel()
    'payout'
    """
    check_result(result)
    payouts = np.array(list(member_payouts(result).values()), float)
    title = f"Payouts (Gini index {gini(payouts):.2f})" if len(payouts) and label is None else "Payouts"
    ax = prepared(ax, title, "payout", "assigned workers")
    strong, _ = colours_for(ax, label, color)
    if not len(payouts) and label is None:
        return say_empty(ax, "nobody is assigned")
    counts, edges = histogram(payouts) if len(payouts) else (np.zeros(1), np.zeros(2))
    opacity = None if label is None else _OVERLAID
    ax.bar(edges[:-1], counts, 0.92 * np.diff(edges), align="edge", color=strong, alpha=opacity, label=label)
    ax.locator_params(axis="y", integer=True)
    return show_legend(ax, "best")
