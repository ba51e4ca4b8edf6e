"""A child that decodes the Parquet file on its standard input, and sends a frame on its channel."""

import io
import sys
from typing import IO

import polars as pl


def main(channel: IO[bytes], count: str, *positions: str) -> None:
    """Send the first `count` cells of these columns; or, given none, each header with the number of rows."""
    scan = pl.scan_parquet(io.BytesIO(sys.stdin.buffer.read()))
    if positions:
        frame = scan.select(pl.nth([int(position) for position in positions])).head(int(count)).collect()
    else:
        headers = pl.Series("header", scan.collect_schema().names(), pl.String)
        frame = headers.to_frame().with_columns(rows=scan.select(pl.len()).collect().item())
    channel.write(frame.write_ipc(None).getbuffer())
