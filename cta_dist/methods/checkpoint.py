"""Checkpoints: one msgpack file, replaced atomically, that holds the prices and every restart's position.

The file is two msgpack values: a header (kind, format, identity, SHA-256 of the body) and the body.
The body names workers and tasks by input row, so it does not depend on how a board numbers them.
"""

import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import field, replace
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.methods.pricing import Pricing
from cta_dist.model.problem import Problem
from cta_dist.progress import Progress
from cta_dist.protocol.position import Position
from cta_dist.protocol.wire import decode, encode, message

CHECKPOINT_FORMAT = 1
CHECKPOINT_FILE = "checkpoint.msgpack"
_KIND = "cta-dist checkpoint"
_SECONDS_BETWEEN = 1.0


@message
class SolveState:
    pricing: Pricing | None = None
    games: dict[int, Position] = field(default_factory=dict)


class Checkpoint:
    def __init__(
        self, folder: str | os.PathLike[str], problem: Problem, options: dict[str, Any], progress: Progress
    ) -> None:
        """`options` are all that decide the result, beside the instance."""
        self.path = Path(folder, CHECKPOINT_FILE)
        self._problem, self._progress = problem, progress
        self._identity = {"instance": problem.instance.fingerprint(), "options": options}
        self._saved_at, self._failing = 0.0, False

    def open(self, fresh: SolveState) -> SolveState:
        """The stored state; or, in a folder without one, `fresh`, which is stored at once."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists():
                state = self._read()
                finished = sum(position.step is None for position in state.games.values())
                self._progress.note(f"resuming from {self.path}, with {finished} restarts finished")
                return state
        except OSError as error:
            raise InputError(f"--checkpoint {self.path.parent}: {error.strerror or error}") from None
        self._write(fresh)
        return fresh

    def save(self, state: SolveState, urgent: bool) -> None:
        """A failed write leaves the last good file, and costs only a warning: the solve can still end."""
        if not urgent and time.monotonic() - self._saved_at < _SECONDS_BETWEEN:
            return
        try:
            self._write(state)
            self._failing = False
        except InputError as error:
            if not self._failing:
                self._progress.note(f"{error}; the last good checkpoint stays, and the solve goes on")
            self._failing = True

    def _write(self, state: SolveState) -> None:
        self._saved_at = time.monotonic()
        body = encode(_renumbered(state, self._problem.to_rows, self._problem.by_row))
        digest = hashlib.sha256(body).digest()
        header = {"kind": _KIND, "format": CHECKPOINT_FORMAT, **self._identity, "sha256": digest}
        with atomic_path(self.path) as partial, partial.open("wb") as file:
            file.write(msgpack.packb(header))
            file.write(body)

    def _read(self) -> SolveState:
        with self.path.open("rb") as file:
            unpacker = msgpack.Unpacker(file)
            try:
                header = unpacker.unpack()
            except (ValueError, msgpack.UnpackException):
                raise self._refusal("is truncated or damaged") from None
            file.seek(unpacker.tell())
            body = file.read()
        self._check(header, body)
        problem = self._problem
        return _renumbered(decode(body), problem.from_rows, lambda by_row: by_row[problem.worker_row])

    def _check(self, header: Any, body: bytes) -> None:
        if not isinstance(header, dict) or header.get("kind") != _KIND:
            raise self._refusal("is damaged, or is not a cta-dist checkpoint")
        if header.get("format") != CHECKPOINT_FORMAT:
            raise self._refusal(f"has format {header.get('format')}, which needs a newer cta-dist")
        if header.get("sha256") != hashlib.sha256(body).digest() or not isinstance(
            header.get("options"), dict
        ):
            raise self._refusal("is truncated or damaged")
        if header.get("instance") != self._identity["instance"]:
            raise self._refusal("belongs to another instance")
        stored, given = header["options"], self._identity["options"]
        assert isinstance(given, dict)
        changed = [
            f"{name} {old}, now {given.get(name)}" for name, old in stored.items() if given.get(name) != old
        ]
        if changed:
            raise self._refusal(f"was made with other options ({'; '.join(changed)})")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path} {cause}. It was left as it is: use another folder, or delete it")


def _renumbered(
    state: SolveState, seats: Callable[[np.ndarray], np.ndarray], column: Callable[[np.ndarray], np.ndarray]
) -> SolveState:
    games = {
        game: replace(
            position,
            task_of=None if position.task_of is None else seats(position.task_of),
            history=[seats(past) for past in position.history],
        )
        for game, position in state.games.items()
    }
    if state.pricing is None:
        return SolveState(None, games)
    arrays = {name: value for name, value in vars(state.pricing).items() if isinstance(value, np.ndarray)}
    columns: dict[str, Any] = {name: column(values) for name, values in arrays.items() if len(values)}
    return SolveState(replace(state.pricing, **columns), games)
