"""Trace files: every change of task, as a stream of msgpack values.

First a header, then blocks of moves by column, then a footer. Workers and tasks are input rows; the
header has their ids.
"""

import os
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any

import msgpack
import numpy as np

from cta_dist.arguments import check_path
from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.forks import check_polars_works
from cta_dist.game.causes import CAUSES
from cta_dist.model.arrays import IDLE
from cta_dist.model.instance import Instance
from cta_dist.paths import expanded
from cta_dist.progress import Progress

if TYPE_CHECKING:
    import polars

TRACE_FORMAT = 1
_KIND = "cta-dist trace"
_SHARED = ("restart", "token", "region")  # one value a block
_COLUMNS = {
    "round": "<i4",
    "worker": "<i4",
    "from": "<i4",
    "to": "<i4",
    "utility": "<f8",
    "potential": "<f8",
    "cause": "u1",
}
_ORDER = ("restart", "round", "token", "region", "worker", "from", "to", "utility", "potential", "cause")


class TraceWriter:
    """Once a write fails it removes the unfinished file, says so, and ignores the rest."""

    def __init__(self, path: str | os.PathLike[str], progress: Progress) -> None:
        self._file = _file_writer(path)
        self._progress = progress
        self._lock = threading.Lock()
        next(self._file)

    def write_block(self, restart: int, token: int, region: int, columns: dict[str, Any]) -> None:
        block = {name: np.asarray(columns[name], kind).tobytes() for name, kind in _COLUMNS.items()}
        self.write({"restart": restart, "token": token, "region": region, **block})

    def write(self, value: dict[str, Any]) -> None:
        self._send(msgpack.packb(value))

    def finish(self) -> None:
        self._send(None)

    def close(self) -> None:
        """Remove the file, unless it is finished."""
        with self._lock, suppress(InputError):
            self._file.close()

    def _send(self, data: bytes | None) -> None:
        try:
            with self._lock, suppress(StopIteration):
                self._file.send(data)
        except InputError as failure:
            self._progress.note(f"{failure}; going on without a trace")


def _file_writer(path: str | os.PathLike[str]) -> Generator[None, bytes | None, None]:
    """Writes what it is sent, up to None. As a generator it sees only its own errors, not the solve's."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        while (data := (yield)) is not None:
            file.write(data)


@contextmanager
def writing_trace(
    path: str | os.PathLike[str], instance: Instance, options: dict[str, Any], progress: Progress
) -> Iterator[TraceWriter]:
    """Stream into a hidden file beside `path`, which takes that name once the block ends.

    A file that cannot be opened is an `InputError`. A later failure is a note, and leaves `path` as it was.
    """
    with closing(TraceWriter(path, progress)) as writer:
        about = {
            "instance": instance.fingerprint(),
            "read_options": dict(instance.read_options),
            "options": options,
        }
        ids = {"workers": instance.workers.id.tolist(), "tasks": instance.tasks.id.tolist()}
        writer.write({"kind": _KIND, "format": TRACE_FORMAT, **about, **ids})
        yield writer
        writer.finish()


@dataclass(frozen=True)
class Trace:
    header: dict[str, Any]  # instance, read_options, options, workers, tasks
    moves: dict[str, np.ndarray]  # by column; worker, from and to are rows, or IDLE
    footer: dict[str, Any]  # best_restart, total_reward


def load_trace(path: str | os.PathLike[str]) -> Trace:
    check_path("the trace", path)
    try:
        with expanded(path).open("rb") as file:
            header, *blocks = _values(file, path)
        if not blocks or "best_restart" not in blocks[-1]:
            raise InputError(f"{path}: the trace is truncated after block {len(blocks)}")
        trace = Trace(header, _joined(blocks[:-1]), blocks[-1])
        _check_ranges(trace)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, OverflowError, msgpack.UnpackException) as error:
        raise InputError(f"{path}: the trace is damaged ({error!r})") from None
    return trace


def read_trace(path: str | os.PathLike[str]) -> "polars.DataFrame":
    """Read every move of a solve.

    Parameters
    ----------
    path
        The file that `solve` was given as `trace`.

    Returns
    -------
    polars.DataFrame
        A row a move: restart, round, token, region, worker, from, to, utility, potential and cause.
        `from` and `to` are null for idle, and `region` for the coordinator's own passes.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from cta_dist import generate, solve
    >>> with TemporaryDirectory() as folder:
    ...     result = solve(generate(tasks=3, workers=6, side=3), "br", trace=f"{folder}/moves")
    ...     read_trace(f"{folder}/moves").filter(cause="move").height == result.stats.updates
    True
    """
    import polars

    check_polars_works()
    trace = load_trace(path)
    frame = polars.DataFrame({name: trace.moves[name] for name in _ORDER})
    workers = trace.header["workers"]
    tasks = [*trace.header["tasks"], None]  # IDLE takes the last
    names = {"worker": workers, "from": tasks, "to": tasks, "cause": CAUSES}
    texts = (polars.Series(name, ids, polars.String).gather(frame[name]) for name, ids in names.items())
    return frame.with_columns(*texts, polars.col("region").replace(-1, None))


def _values(file: IO[bytes], path: str | os.PathLike[str]) -> Iterator[Any]:
    values = msgpack.Unpacker(
        file, max_buffer_size=min(max(os.fstat(file.fileno()).st_size, 1024), 2**31 - 1)
    )
    header = next(values, None)
    if not isinstance(header, dict) or header.get("kind") != _KIND:
        raise InputError(f"{path}: not a cta-dist trace, or one truncated in its header")
    if header["format"] != TRACE_FORMAT:
        raise InputError(f"{path}: the trace has format {header['format']}, which needs a newer cta-dist")
    yield header
    yield from values


def _joined(blocks: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    moves = {
        name: np.frombuffer(b"".join(block[name] for block in blocks), kind)
        for name, kind in _COLUMNS.items()
    }
    sizes = [len(block["cause"]) for block in blocks]
    return moves | {
        name: np.repeat(np.array([block[name] for block in blocks], np.int64), sizes) for name in _SHARED
    }


def _check_ranges(trace: Trace) -> None:
    header = trace.header
    moves = trace.moves
    if not all(isinstance(name, str) for name in (*header["workers"], *header["tasks"], header["instance"])):
        raise ValueError("an id is not text")
    if not all(isinstance(header[name], dict) for name in ("options", "read_options")):
        raise ValueError("the options are not a map")
    if not isinstance(trace.footer["best_restart"], int) or not isinstance(
        trace.footer["total_reward"], float
    ):
        raise ValueError("the footer is not numbers")
    tasks = (IDLE, len(header["tasks"]))
    limits = {"worker": (0, len(header["workers"])), "from": tasks, "to": tasks, "cause": (0, len(CAUSES))}
    for name, (least, end) in limits.items():
        if np.any((moves[name] < least) | (moves[name] >= end)):
            raise ValueError(f"column {name} is out of range")
    if len({len(column) for column in moves.values()}) > 1:
        raise ValueError("the columns differ in length")
