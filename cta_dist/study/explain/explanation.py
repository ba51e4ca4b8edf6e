"""An explanation as data, and as text."""

import textwrap
from dataclasses import dataclass

_HEADINGS = ("Worker", "From", "To", "Travel", "Gain", "Loss", "Utility")
_TEXT_COLUMNS = 3
_SHOWN = 20


@dataclass(frozen=True)
class Move:
    """One worker's change of task while all others stay. None stands for idle."""

    worker: str
    origin: str | None
    task: str | None
    travel_time: float
    gain: float  # to the coalition joined; under another utility, the worker's share there
    loss: float  # to the coalition left; under another utility, the share given up
    utility: float  # gain - loss
    improves: bool


@dataclass(frozen=True)
class Crew:
    """Workers who could serve an unserved task by moving together."""

    workers: tuple[str, ...]
    reward: float
    cost: float  # what the coalitions they leave would lose


@dataclass(frozen=True, repr=False)
class Explanation:
    situation: str
    options: tuple[Move, ...]  # by falling utility
    verdict: str
    reason: str | None = None  # of an unserved task
    crew: Crew | None = None  # the best found for an unserved task, if any can earn a reward

    @property
    def stable(self) -> bool:
        """Whether none of the options improves."""
        return not any(move.improves for move in self.options)

    def text(self, limit: int | None = _SHOWN) -> str:
        """The explanation with its best `limit` options, or all for None."""
        shown, table = self.options[:limit], []
        if shown:
            table = _aligned([_HEADINGS, *map(_cells, shown)])
        if hidden := len(self.options) - len(shown):
            table.append(f"... and {hidden:,} more, none better")
        parts = (_wrapped(self.situation), "\n".join(table), _wrapped(self.verdict))
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        return self.text()


def _cells(move: Move) -> tuple[str, ...]:
    tasks = ("(idle)" if task is None else task for task in (move.origin, move.task))
    figures = (f"{figure:.5g}" for figure in (move.travel_time, move.gain, move.loss))
    return (move.worker, *tasks, *figures, f"{move.utility:+.5g}" if move.utility else "0")


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if number < _TEXT_COLUMNS else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _wrapped(text: str) -> str:
    lines = text.split("\n")
    return "\n".join(
        textwrap.fill(line, 110, break_long_words=False, break_on_hyphens=False) for line in lines
    )
