"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cta_dist.errors import InputError
from cta_dist.paths import expanded


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write; on success it replaces `path`, on failure `path` is untouched."""
    target = Path(os.path.realpath(expanded(path)))
    partial = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write: it is not an ordinary file")
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_each(writers: Iterable[Callable[[], object]]) -> None:
    """Call every writer before raising, so that one output that fails does not lose the others."""
    failures: list[Exception] = []
    for writer in writers:
        try:
            writer()
        except Exception as failure:
            failures.append(failure)
    if failures:
        unexpected = (failure for failure in failures if not isinstance(failure, InputError))
        raise next(unexpected, InputError("\n".join(map(str, failures))))
