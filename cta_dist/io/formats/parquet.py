"""Parquet files. A child process decodes them, because a damaged one can abort the process that does."""

import io
import subprocess
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.formats.text import check_rows
from cta_dist.io.options import ReadOptions
from cta_dist.io.tables.headers import Headers
from cta_dist.io.tables.table import Table
from cta_dist.milp.child_process import cause_of_death, child_command, child_environment, skip_to_answer


@dataclass
class Parquet:
    data: bytes
    name: str

    def table(self, kind: str, headers: Headers, options: ReadOptions) -> Table:
        layout = self._decode([])
        check_rows(self.name, layout["rows"][0] if layout.height else 0, options)
        titles = layout["header"].to_list()
        used = [position for position, title in enumerate(titles) if headers.score(kind, [title])]
        frame = self._decode(used) if used else pl.DataFrame()
        rest = cache(partial(self._decode, [at for at in range(len(titles)) if at not in used]))
        height = layout["rows"][0] if layout.height else 0

        def cells(at: int, count: int = height) -> pl.Series:
            return (frame if at in used else rest(count))[titles[at]]

        return Table(self.name, titles, cells, np.arange(1, height + 1), top_cells=cells)

    def _decode(self, positions: list[int], count: int = 2**31) -> pl.DataFrame:
        command = child_command("cta_dist.io.formats.parquet_process", count, *positions)
        child = subprocess.run(command, input=self.data, capture_output=True, env=child_environment())
        if child.returncode:
            cause = cause_of_death(child.returncode, child.stderr)
            raise InputError(f"{self.name}: not a readable Parquet file; it may be damaged ({cause})")
        output = io.BytesIO(child.stdout)
        skip_to_answer(output)
        return pl.read_ipc(output.read())
