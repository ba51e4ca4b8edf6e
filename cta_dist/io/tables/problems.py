"""Bad rows, gathered so that one message reports the first of them together."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cta_dist.errors import InputError
from cta_dist.model.arrays import Flags, Ints

SHOWN = 20


@dataclass
class Problems:
    _causes: dict[tuple[str, str], dict[int, list[str]]] = field(default_factory=dict)  # by table, then row
    _rows: dict[str, list[Ints]] = field(default_factory=dict)

    def add(self, table: str, unit: str, row: int, cause: str) -> None:
        self.add_where(table, unit, np.array([row]), np.array([True]), lambda _: cause)

    def add_where(self, table: str, unit: str, rows: Ints, bad: Flags, cause: Callable[[int], str]) -> None:
        """Note each of `rows` that is `bad`. `cause` describes a position, and is asked for few."""
        positions = np.flatnonzero(bad)
        if len(positions):
            self._rows.setdefault(table, []).append(rows[positions])
            causes = self._causes.setdefault((table, unit), {})
            for position in positions[:SHOWN].tolist():
                causes.setdefault(int(rows[position]), []).append(cause(position))

    def report(self) -> None:
        """Raise `InputError` if any row is bad."""
        lines = [
            f"{table}, {unit} {row}: {'; '.join(causes[row])}"
            for (table, unit), causes in self._causes.items()
            for row in sorted(causes)[:SHOWN]
        ][:SHOWN]
        total = sum(len(np.unique(np.concatenate(rows))) for rows in self._rows.values())
        if total == 1:
            raise InputError(lines[0])
        if total:
            heading = f"{total:,} bad rows" + (f"; the first {SHOWN}:" if total > SHOWN else ":")
            raise InputError("\n  ".join([heading, *lines]))


def quoted(value: object) -> str:
    """A user's value in a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
