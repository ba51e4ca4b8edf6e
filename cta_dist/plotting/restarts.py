"""The spread of the reward over restarts."""

from typing import TYPE_CHECKING

from cta_dist.answers.result import Result
from cta_dist.plotting.style import FAINT, STRONG, check_result, prepared, say_empty

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_restarts(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """A dot a restart, the best one dark."""
    check_result(result)
    ax = prepared(ax, "Reward by restart", "restart", "total reward")
    rewards = [restart.reward for restart in result.stats.restarts]
    if not rewards:
        return say_empty(ax, "no restarts recorded")
    numbers = range(len(rewards))
    ax.scatter(
        numbers, rewards, c=[STRONG if number == result.stats.best_restart else FAINT for number in numbers]
    )
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.margins(0.1)
    return ax
