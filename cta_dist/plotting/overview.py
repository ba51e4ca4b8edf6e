"""The four plots in one figure."""

from typing import TYPE_CHECKING

from cta_dist.answers.result import Result
from cta_dist.model.instance import Instance
from cta_dist.plotting.charts import plot_payouts, plot_potential, plot_restarts
from cta_dist.plotting.map import plot_map
from cta_dist.plotting.style import new_figure
from cta_dist.study.fit import seating_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_overview(instance: Instance, result: Result) -> "Figure":
    """Draw the map, beside the potential, the restarts and the payouts.

    Parameters
    ----------
    instance, result
        An instance, and a result for it.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> town = generate(tasks=3, workers=6, side=3)
    >>> len(plot_overview(town, solve(town)).axes)
    4
    """
    seating_of(instance, result)  # before a figure is opened
    figure = new_figure(12, 7.4)
    grid = figure.add_gridspec(1, 2, width_ratios=(1.7, 1))
    left = figure.add_subfigure(grid[0])
    right = figure.add_subfigure(grid[1])
    plot_map(instance, result, ax=left.add_subplot())
    for plot, ax in zip((plot_potential, plot_restarts, plot_payouts), right.subplots(3), strict=True):
        plot(result, ax=ax)
    return figure
