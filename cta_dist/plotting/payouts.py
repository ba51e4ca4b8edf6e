"""The distribution of payouts."""

from typing import TYPE_CHECKING

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.plotting.style import STRONG, check_result, prepared, say_empty
from cta_dist.study.report.payouts import gini, histogram, member_payouts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
