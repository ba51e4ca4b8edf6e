"""Tables for a notebook, in which every cell stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

SHOWN_ROWS = 10


def facts_html(facts: dict[str, Any]) -> str:
    """One row, without what is None."""
    known = {name: value for name, value in facts.items() if value is not None}
    return table_html(list(known), [list(known.values())])


def table_html(headers: Sequence[str], rows: Iterable[Sequence[Any]], more: int = 0) -> str:
    """`more` rows were left out."""
    lines = [_line("th", headers), *(_line("td", row) for row in rows)]
    lines += [f'<tr><td colspan="{len(headers)}">and {more:,} more</td></tr>'] * (more > 0)
    # The class keeps a notebook from taking dollar signs for mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def frame_html(frame: Any, most: int = SHOWN_ROWS) -> str:
    """Of a Polars frame."""
    return table_html(frame.columns, frame.head(most).rows(), frame.height - most)


def _line(tag: str, cells: Sequence[Any]) -> str:
    texts = (
        "" if cell is None else f"{cell:,.6g}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"
