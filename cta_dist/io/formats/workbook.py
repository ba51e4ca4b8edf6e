"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np

from cta_dist.errors import InputError
from cta_dist.io.formats.text import check_rows, check_size
from cta_dist.io.options import ReadOptions
from cta_dist.io.tables.headers import HEADER_SEARCH_ROWS, Headers
from cta_dist.io.tables.table import Table, find_header

_DAY_ZERO = datetime(1899, 12, 31)


class Workbook:
    """Read with openpyxl: quicker readers turn an error cell into a blank, and an id shown as 007 into 7."""

    def __init__(self, data: bytes, name: str, headers: Headers, options: ReadOptions) -> None:
        import openpyxl

        self._name, self._headers, self._options = name, headers, options
        with self._guard():
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            check_size(f"{name}, unpacked", unpacked, options)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            self._sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]

    def has(self, kind: str) -> bool:
        return bool(self._named(kind))

    def table(self, kind: str) -> Table:
        """The table in the sheet of that name, or else in the one sheet whose header fits best."""
        with self._guard():
            sheets = self._named(kind) or self._sheets
            heads = [find_header(_rows(sheet), kind, self._headers) for sheet in sheets]
            best = max((score for score, _ in heads), default=0)
            fitting = [at for at, (score, _) in enumerate(heads) if score == best]
            if best and len(fitting) > 1:
                titles = " and ".join(repr(sheets[at].title) for at in fitting)
                raise InputError(
                    f"{self._name}: the sheets {titles} could each hold the {kind}; name one {kind}"
                )
            return self._table_in(sheets[fitting[0]], heads[fitting[0]][1])

    def _named(self, kind: str) -> list[Any]:
        wanted = kind.replace("_", "").removesuffix("s")
        return [s for s in self._sheets if re.sub(r"[\W_]", "", s.title.lower()).removesuffix("s") == wanted]

    def _table_in(self, sheet: Any, header_position: int) -> Table:
        name = f"{self._name}, sheet {sheet.title}"
        rows = islice(_rows(sheet), header_position, None)
        titles = ["" if cell is None else str(cell).strip() for cell in next(rows, [])]
        if not any(titles):
            raise InputError(f"{name}: there is no header in the first {HEADER_SEARCH_ROWS} rows")
        kept, numbers = [], []
        for count, row in enumerate(rows, 1):
            check_rows(name, count, self._options)
            if any(cell is not None for cell in row):
                kept.append(row[: len(titles)])
                numbers.append(header_position + 1 + count)
        return Table(
            name,
            titles,
            lambda at: [row[at] if at < len(row) else None for row in kept],
            np.array(numbers, int),
        )

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file raises almost anything in openpyxl
            raise InputError(f"{self._name}: not a readable xlsx workbook ({error}); save it again") from None


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    for row in sheet.iter_rows():
        yield [_value(cell) for cell in row]


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and value >= 0 and cell.has_style and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime) and value.year == 1900:
        return value - _DAY_ZERO  # a day or more, in a cell formatted as a clock time
    return value
