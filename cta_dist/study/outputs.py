"""What experiments and simulations write: a folder of versioned tables and figures."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.io.cells.inert import as_inert_text
from cta_dist.io.destination import check_output
from cta_dist.plot_extra import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def prepare_folder(folder: Path, names: Iterable[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Make the folder, and refuse it if one of `names` cannot be written or would replace an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror or error}") from None
    inputs = list(inputs)
    for name in names:
        check_output(folder / name, inputs, None)


def write_text(text: str, path: Path) -> None:
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode())


def write_table(rows: pl.DataFrame, path: Path, version: int) -> None:
    """A CSV file with a `format` column, in which text stays text for a spreadsheet."""
    rows = rows.with_columns(as_inert_text(pl.col(pl.String)))
    text = rows.with_columns(format=pl.lit(version)).write_csv()
    write_text(text if text.isascii() else "\ufeff" + text, path)


def new_figure(width: float, height: float) -> "Figure":
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def save_figure(figure: "Figure", path: Path) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    with atomic_path(path) as partial:
        figure.savefig(partial, format=path.suffix[1:], dpi=150)
