"""Numbers as people type them, with either decimal mark and with grouped digits."""

from typing import NamedTuple

import numpy as np
import polars as pl

from cta_dist.model.arrays import Flags, Floats

_LOOKALIKES = {chr(0xFF10 + digit): str(digit) for digit in range(10)} | {
    "\uff0e": ".",
    "\uff0c": ",",
    **dict.fromkeys("\u2212\u2013\uff0d", "-"),
    **dict.fromkeys("\xa0\u202f\u2009\u2019'", " "),
}
_CURRENCY = r"^[$€£¥₹] ?| ?[$€£¥₹]$"
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"  # 1,234 is a thousand in London and one in Paris
_WHOLE = r"^[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:(?:[{}][0-9]{{3}})+|(?: [0-9]{{3}})+))"
_FORMS = {
    "point": _WHOLE.format(",") + r"(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?$",
    "comma": _WHOLE.format(".") + r"(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?$",
}


class Numbers(NamedTuple):
    """A column read with each decimal mark; NaN where a cell is no number."""

    with_point: Floats
    with_comma: Floats
    unclear_point: Flags  # 1.234
    unclear_comma: Flags  # 1,234
    marks: frozenset[str]  # the decimal marks that its other cells prove


def parse_numbers(cells: pl.Series, money: bool = False) -> Numbers:
    never = np.zeros(len(cells), bool)
    plain = cells.cast(pl.Float64, strict=False)
    if cells.dtype != pl.String:
        return Numbers(_floats(plain), _floats(plain), never, never, frozenset())
    if plain.null_count() == cells.null_count() and not cells.str.contains(_EITHER).any():
        values = _floats(plain)
        parts = (cells.head(100), cells)  # the first rows nearly always tell
        marks = ["point"] if any(part.str.contains(r"\.[0-9]+$").any() for part in parts) else []
        return Numbers(values, values, never, never, frozenset(marks))

    text = cells
    if plain.null_count() > cells.null_count():
        text = cells.str.replace_many(list(_LOOKALIKES), list(_LOOKALIKES.values()))
        text = text.str.replace(_CURRENCY, "") if money else text
        text = text.str.replace(r"^\(([0-9.,]+)\)$", "-$1").str.replace(r"^([0-9.,]+)-$", "-$1")
    point = _read(text, "point", ",", ".")
    comma = _read(text, "comma", ".", ",")
    typed = ~_flags(text.str.contains("e0$"))  # how `text_of` marks a true number
    marks = ["point"] if (np.isnan(comma) & ~np.isnan(point) & typed).any() else []
    marks += ["comma"] if (np.isnan(point) & ~np.isnan(comma)).any() else []
    unclear, has_comma = _flags(text.str.contains(_EITHER)), _flags(text.str.contains(",", literal=True))
    point = np.where(np.isnan(point), np.where(np.isnan(comma), _floats(plain), comma), point)
    comma = np.where(unclear, comma, point)
    return Numbers(point, comma, unclear & ~has_comma, unclear & has_comma, frozenset(marks))


def settle(numbers: Numbers, given: str | None, in_table: set[str], semicolons: bool) -> tuple[Floats, Flags]:
    """The values, and the cells that stay unclear after the option, the column and the table have spoken."""
    unclear = numbers.unclear_point | numbers.unclear_comma
    mark = given or (next(iter(numbers.marks)) if len(numbers.marks) == 1 else None)
    if mark:
        return numbers.with_comma if mark == "comma" else numbers.with_point, np.zeros_like(unclear)
    # Another column shows that a mark is decimal, never that it groups: coordinates are often pasted in.
    if in_table == {"comma"}:
        return numbers.with_comma, numbers.unclear_point
    if in_table == {"point"} or not (in_table or semicolons):
        return numbers.with_point, numbers.unclear_comma
    return numbers.with_point, unclear


def _read(text: pl.Series, form: str, grouping: str, mark: str) -> Floats:
    digits = text.str.replace_many([grouping, " ", mark], ["", "", "."]).cast(pl.Float64, strict=False)
    return np.where(_flags(text.str.contains(_FORMS[form])), _floats(digits), np.nan)


def _floats(values: pl.Series) -> Floats:
    return values.to_numpy(writable=True)


def _flags(values: pl.Series) -> Flags:
    return values.fill_null(False).to_numpy()
