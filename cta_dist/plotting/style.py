"""What the plots share. Matplotlib is imported on first use."""

from typing import TYPE_CHECKING, Literal

from cta_dist.answers.result import Result
from cta_dist.arguments import check_type
from cta_dist.errors import InputError
from cta_dist.plot_extra import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STRONG = "#2a6fbb"
FAINT = "#a9bdd6"
INK = "#1c2430"
_FAINTNESS = 0.4  # the opacity of a run's own colour, where it stands for FAINT

Colour = str | tuple[float, float, float] | tuple[float, float, float, float]  # as Matplotlib takes it


def new_figure(width: float, height: float) -> "Figure":
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def check_result(result: object) -> None:
    check_type("result", result, Result, "a Result, from solve() or read_result()")


def prepared(ax: "Axes | None", title: str, x_label: str, y_label: str) -> "Axes":
    if ax is not None and not hasattr(ax, "set_title"):
        raise InputError(f"ax should be Matplotlib axes, not {type(ax).__name__}")
    ax = ax or new_figure(6.4, 4.8).add_subplot()
    ax.set_title(title, loc="left", fontweight="bold", fontsize="medium")
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.ticklabel_format(useOffset=False)
    return ax


def colours_for(ax: "Axes", label: str | None, color: Colour | None) -> tuple[Colour, Colour]:
    """A run's strong and faint colour. A labelled one takes the next of Matplotlib's cycle."""
    from matplotlib.colors import is_color_like, to_rgba

    check_type("label", label, str | None, "text")
    if color is None and label is None:
        return STRONG, FAINT
    if color is None:
        color = f"C{len(set(ax.get_legend_handles_labels()[1]) - {'meeting', 'upper bound'})}"
    if not is_color_like(color):
        raise InputError(f"color should be one that Matplotlib knows, such as 'teal', not {color!r}")
    return color, to_rgba(color, _FAINTNESS)


def show_legend(ax: "Axes", place: Literal["best", "lower right"] = "lower right") -> "Axes":
    """With each label once."""
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        ax.legend(entries.values(), entries.keys(), frameon=False, loc=place)
    return ax


def say_empty(ax: "Axes", text: str) -> "Axes":
    ax.text(0.5, 0.5, text, ha="center", va="center", color="grey", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax
