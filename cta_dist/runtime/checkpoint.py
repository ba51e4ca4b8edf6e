"""The file of a checkpoint, which is replaced atomically. Reading it never runs foreign code.

It is two msgpack values: a header (kind, format, identity, SHA-256 of the body) and the body, which is maps,
lists and flat arrays.
"""

import hashlib
import os
import time
from collections.abc import Callable
from typing import Any

import msgpack
import numpy as np

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.paths import expanded
from cta_dist.progress import Progress

CHECKPOINT_FILE = "checkpoint.msgpack"
_ARRAY_TYPES = (np.dtype("<i4"), np.dtype("<i8"), np.dtype("<f8"))  # by msgpack extension code
_SECONDS_BETWEEN = 1.0
_MOST_TIME_WRITING = 0.1  # as a share of all the time


class AnotherInstance(InputError):
    """The checkpoint is sound, but was made for other data."""


class CheckpointFile:
    """It reads formats up to `version` of its `kind`. `header` is empty if there was no file."""

    def __init__(
        self, folder: str | os.PathLike[str], kind: str, version: int, fingerprint: str, progress: Progress
    ) -> None:
        self.path = expanded(folder) / CHECKPOINT_FILE
        self._progress = progress
        self._identity: dict[str, Any] = {"kind": kind, "format": version, "instance": fingerprint}
        self._due_at = time.monotonic() + _SECONDS_BETWEEN
        self._failing = False
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.header, self._body = self._read() if self.path.exists() else ({}, b"")
        except OSError as error:
            raise InputError(f"--checkpoint {self.path.parent}: {error.strerror or error}") from None

    def open(self, options: dict[str, Any], defaults: dict[str, Any], fresh: Callable[[], Any]) -> Any:
        """The stored body; or else None, and the `fresh` one is stored at once.

        `options` are all that decide the result, and `defaults` stand for those that an older file lacks.
        """
        self._identity["options"] = options
        if not self.header:
            return self._write(fresh())
        stored = (defaults | self.header["options"]).items()
        if changed := [
            f"{name} {old}, now {options.get(name)}" for name, old in stored if options.get(name) != old
        ]:
            raise self._refusal(f"was made with other options ({'; '.join(changed)})")
        body = msgpack.unpackb(self._body, ext_hook=_to_array, strict_map_key=False)
        self._body = b""
        return body

    def save(self, body: Callable[[], Any], urgent: bool) -> None:
        """A failed write leaves the last good file, and costs only a warning: the work can still end."""
        started = time.monotonic()
        if not urgent and started < self._due_at:
            return
        try:
            self._write(body())
            self._failing = False
        except InputError as error:
            if not self._failing:
                self._progress.note(f"{error}; the last good checkpoint stays, and the work goes on")
            self._failing = True
        writing_seconds = time.monotonic() - started
        self._due_at = started + max(_SECONDS_BETWEEN, writing_seconds / _MOST_TIME_WRITING)

    def _write(self, plain: Any) -> None:
        body = msgpack.packb(plain, default=_to_plain, strict_types=True)
        header = self._identity | {"sha256": hashlib.sha256(body).digest()}
        with atomic_path(self.path) as partial, partial.open("wb") as file:
            file.writelines([msgpack.packb(header), body])

    def _read(self) -> tuple[dict[str, Any], bytes]:
        with self.path.open("rb") as file:
            unpacker = msgpack.Unpacker(file)
            try:
                header = unpacker.unpack()
            except (ValueError, msgpack.UnpackException):
                raise self._refusal("is truncated or damaged") from None
            file.seek(unpacker.tell())
            body = file.read()
        if not isinstance(header, dict) or header.get("kind") != self._identity["kind"]:
            raise self._refusal(f"is damaged, or is not a {self._identity['kind']}")
        if header.get("format") not in range(1, self._identity["format"] + 1):
            raise self._refusal(f"has format {header.get('format')}, which needs a newer cta-dist")
        if header.get("sha256") != hashlib.sha256(body).digest() or not isinstance(
            header.get("options"), dict
        ):
            raise self._refusal("is truncated or damaged")
        if header.get("instance") != self._identity["instance"]:
            raise AnotherInstance(*self._refusal("belongs to another instance").args)
        return header, body

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path} {cause}. It was left as it is: use another folder, or delete it")


def _to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return msgpack.ExtType(_ARRAY_TYPES.index(value.dtype), value.tobytes())
    if isinstance(value, tuple):
        return dict(zip(value._fields, value, strict=True))  # type: ignore[attr-defined]
    return value.item() if isinstance(value, np.generic) else vars(value)


def _to_array(code: int, data: bytes) -> np.ndarray:
    # A copy, because Numba would compile every kernel again for read-only arrays.
    return np.frombuffer(data, _ARRAY_TYPES[code]).copy()
