"""Texts that a spreadsheet would run as a formula, if it found them in a CSV file."""

import polars as pl

_FORMULA = r"^'*[=+\-@\t\r]"
_PLAIN_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"


def would_run(texts: pl.Expr) -> pl.Expr:
    return texts.str.contains(_FORMULA) & ~texts.str.contains(_PLAIN_NUMBER)


def as_inert_text(texts: pl.Expr) -> pl.Expr:
    """Put an apostrophe before each of those."""
    return pl.when(would_run(texts)).then(texts.str.replace("^", "'")).otherwise(texts)
