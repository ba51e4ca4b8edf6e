"""The map of regions, coalitions and unserved tasks."""

from typing import TYPE_CHECKING

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.model.instance import Instance
from cta_dist.plotting.style import Colour, colours_for, prepared
from cta_dist.study.report.scene import IDLE_COLOUR, REGION_COLOURS, UNSERVED_COLOUR, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VECTOR_MARKS = 20_000  # more make a PDF or SVG slow to open
_LARGEST_AREA = 24.0  # of a task's mark, in square points
_TOTAL_AREA = 12_000.0


def plot_map(
    instance: Instance,
    result: Result,
    *,
    labels: bool = False,
    ax: "Axes | None" = None,
    label: str | None = None,
    color: Colour | None = None,
) -> "Axes":
    """Draw each served task with lines to its workers, and the unserved tasks and idle workers.

    Parameters
    ----------
    instance, result
        An instance, and a result for it.
    labels
        Whether to write the ids.
    ax
        Matplotlib axes to draw on; by default those of a new figure.
    label, color
        The run's name in the title, and one colour for its coalitions in place of their regions'.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> town = generate(tasks=3, workers=6, side=3)
    >>> plot_map(town, solve(town), label="guided").get_title("left")
    'guided: 3 of 3 tasks served'
    """
    scene = Scene.of(instance, result)
    x_label = "x"
    y_label = "y"
    if scene.centre:
        x_label = f"km east of longitude {scene.centre[0]:.2f}"
        y_label = f"km north of latitude {scene.centre[1]:.2f}"
    served = f"{len(result.assignments):,} of {len(instance.tasks):,} tasks served"
    ax = prepared(ax, served if label is None else f"{label}: {served}", x_label, y_label)
    strong, _ = colours_for(ax, label, color)
    for region, outline in scene.outlines.items():
        colour = REGION_COLOURS[region % len(REGION_COLOURS)]
        ax.fill(*outline.T, facecolor=(colour, 0.07), edgecolor=(colour, 0.4), linewidth=0.7, zorder=0)
    _draw_marks(ax, scene, list(REGION_COLOURS) if color is None else [strong])
    if labels:
        for table, places in ((instance.workers, scene.workers), (instance.tasks, scene.tasks)):
            for name, place in zip(table.id, places, strict=True):
                ax.annotate(
                    name,
                    place,
                    (3, 3),
                    textcoords="offset points",
                    size="x-small",
                    parse_math=False,
                    usetex=False,
                )
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.02)
    return ax


def _draw_marks(ax: "Axes", scene: Scene, palette: list[Colour]) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array
    from matplotlib.lines import Line2D

    task_of = scene.seating.task_of
    served = scene.seating.size > 0
    count = len(scene.workers) + len(scene.tasks)
    busy = np.append(served, False)[task_of]  # not those who wait in vain
    colours = to_rgba_array(palette)[scene.region % len(palette)]
    area = min(_LARGEST_AREA, _TOTAL_AREA / max(count, 1))
    raster = count > _MOST_VECTOR_MARKS
    width = area**0.5 / 5
    links = list(np.stack([scene.workers[busy], scene.tasks[task_of[busy]]], axis=1))
    ax.add_collection(
        LineCollection(links, colors=colours[task_of[busy]], linewidths=width, rasterized=raster)
    )
    layers = (
        ("idle worker", scene.workers[~busy], IDLE_COLOUR, "o", 0.6),
        ("assigned worker", scene.workers[busy], colours[task_of[busy]], "o", 0.6),
        ("served task", scene.tasks[served], colours[served], "s", 1.4),
        ("unserved task", scene.tasks[~served], UNSERVED_COLOUR, "X", 2.2),
    )
    keys = []
    for label, places, colour, marker, share in layers:
        x, y = places.T
        ax.scatter(x, y, share * area, color=colour, marker=marker, linewidths=0, rasterized=raster, zorder=3)
        key_colour = colour if isinstance(colour, str) else palette[0]
        keys.append(
            Line2D([], [], color=key_colour, marker=marker, markeredgewidth=0, linestyle="", label=label)
        )
    ax.legend(
        handles=keys,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        handletextpad=0.1,
        columnspacing=0.8,
    )
