"""The total reward, round by round."""

from typing import TYPE_CHECKING

from cta_dist.answers.result import Result
from cta_dist.plotting.style import FAINT, INK, STRONG, check_result, prepared, say_empty

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_potential(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """A line a restart, the best one dark, under the upper bound if there is one."""
    check_result(result)
    ax = prepared(ax, "Potential by round", "round", "total reward")
    if not result.stats.restarts:
        return say_empty(ax, "no rounds recorded")
    for number, restart in enumerate(result.stats.restarts):
        if number == result.stats.best_restart:
            ax.plot(restart.potential, color=STRONG, linewidth=1.8, zorder=3, label="best restart")
        else:
            ax.plot(restart.potential, color=FAINT, linewidth=0.8)
    if result.upper_bound is not None:
        ax.axhline(result.upper_bound, color=INK, linestyle="--", linewidth=1, label="upper bound")
    ax.locator_params(axis="x", integer=True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="lower right")
    return ax
