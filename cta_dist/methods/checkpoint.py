"""Checkpoints: one msgpack file, replaced atomically, that holds the prices and every restart's snapshot.

The file is two msgpack values: a header (kind, format, identity, SHA-256 of the body) and the body.
The body is maps, lists and flat arrays, by input row. Reading it never runs foreign code.
"""

import hashlib
import os
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.methods.options import Options
from cta_dist.methods.pricing import Pricing
from cta_dist.methods.stored_memories import Unstorable, from_plain, to_plain
from cta_dist.model.arrays import Assignment
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import assignment_of
from cta_dist.progress import Progress
from cta_dist.protocol.game import Snapshot

CHECKPOINT_FORMAT = 2
CHECKPOINT_FILE = "checkpoint.msgpack"
_KIND = "cta-dist checkpoint"
_ARRAY_TYPES = (np.dtype("<i4"), np.dtype("<i8"), np.dtype("<f8"))  # by msgpack extension code
_SECONDS_BETWEEN = 1.0


@dataclass
class SolveState:
    pricings: list[Pricing] = field(default_factory=list)  # before the games, and perhaps after them
    games: dict[int, Snapshot] = field(default_factory=dict)


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], fingerprint: str, progress: Progress) -> None:
        self.path, self._fingerprint, self._progress = Path(folder, CHECKPOINT_FILE), fingerprint, progress
        self._saved_at, self._failing, self.warnings = 0.0, False, list[str]()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._header, self._body = self._read() if self.path.exists() else ({}, b"")
        except OSError as error:
            raise InputError(f"--checkpoint {self.path.parent}: {error.strerror or error}") from None

    @property
    def shards(self) -> int | None:
        """Of the stored solve. The default number may change between releases."""
        stored = self._header.get("options", {}).get("shards")
        return stored if isinstance(stored, int) and stored > 0 else None

    def open(self, instance: Instance, options: dict[str, Any], fresh: SolveState) -> SolveState:
        """The stored state, or else `fresh`, stored at once. `options` are all that decide the result."""
        self._options = options
        if not self._header:
            self._write(fresh)
            return fresh
        defaults = {name: field.default for name, field in Options.model_fields.items() if name in options}
        stored = (defaults | self._header["options"]).items()  # an older file lacks the newer options
        if changed := [
            f"{name} {old}, now {options.get(name)}" for name, old in stored if options.get(name) != old
        ]:
            raise self._refusal(f"was made with other options ({'; '.join(changed)})")
        body, self._body = msgpack.unpackb(self._body, ext_hook=_to_array, strict_map_key=False), b""
        state = _state_of(_from_format_1(body) if self._header["format"] == 1 else body, instance)
        finished = sum(game.finished for game in state.games.values())
        self._progress.note(f"resuming from {self.path}, with {finished} restarts finished")
        return state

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
        plain = {"pricings": state.pricings, "games": self._plain_games(state)}
        body = msgpack.packb(plain, default=_to_plain, strict_types=True)
        identity = {"instance": self._fingerprint, "options": self._options}
        header = {
            "kind": _KIND,
            "format": CHECKPOINT_FORMAT,
            **identity,
            "sha256": hashlib.sha256(body).digest(),
        }
        with atomic_path(self.path) as partial, partial.open("wb") as file:
            file.writelines([msgpack.packb(header), body])

    def _plain_games(self, state: SolveState) -> list[dict[str, Any]]:
        """None, if a memory cannot be stored: played again from the start, they still end alike."""
        try:
            return [vars(game) | {"memories": to_plain(game.memories)} for game in state.games.values()]
        except (Unstorable, RecursionError) as error:
            if not self.warnings:
                self.warnings.append(
                    f"{self.path} cannot hold a turn.memory ({error}), so a resumed run starts its games "
                    "anew. Keep to numbers, text, None, dict, list, tuple, set and NumPy arrays"
                )
                self._progress.note(self.warnings[0])
            return []

    def _read(self) -> tuple[dict[str, Any], bytes]:
        with self.path.open("rb") as file:
            unpacker = msgpack.Unpacker(file)
            try:
                header = unpacker.unpack()
            except (ValueError, msgpack.UnpackException):
                raise self._refusal("is truncated or damaged") from None
            file.seek(unpacker.tell())
            body = file.read()
        if not isinstance(header, dict) or header.get("kind") != _KIND:
            raise self._refusal("is damaged, or is not a cta-dist checkpoint")
        if header.get("format") not in (1, CHECKPOINT_FORMAT):
            raise self._refusal(f"has format {header.get('format')}, which needs a newer cta-dist")
        if header.get("sha256") != hashlib.sha256(body).digest() or not isinstance(
            header.get("options"), dict
        ):
            raise self._refusal("is truncated or damaged")
        if header.get("instance") != self._fingerprint:
            raise self._refusal("belongs to another instance")
        return header, body

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path} {cause}. It was left as it is: use another folder, or delete it")


def _to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return msgpack.ExtType(_ARRAY_TYPES.index(value.dtype), value.tobytes())
    if isinstance(value, Pricing):
        return value._asdict()
    if isinstance(value, Assignment):
        return _to_plain(value.task_of)  # the travel times follow from the instance
    return value.item() if isinstance(value, np.generic) else vars(value)


def _to_array(code: int, data: bytes) -> np.ndarray:
    # A copy, because Numba would compile every kernel again for read-only arrays.
    return np.frombuffer(data, _ARRAY_TYPES[code]).copy()


def _state_of(body: dict[str, Any], instance: Instance) -> SolveState:
    games = {game["restart"]: Snapshot(**game) for game in body["games"]}
    for stored, game in zip(body["games"], games.values(), strict=True):
        game.assignment = (
            None if stored["assignment"] is None else assignment_of(instance, stored["assignment"])
        )
        game.memories = from_plain(stored.get("memories", ["dict"]))
        game.history = [assignment_of(instance, task_of) for task_of in stored["history"]]
    return SolveState([Pricing(**pricing) for pricing in body["pricings"]], games)


def _from_format_1(body: dict[str, Any]) -> dict[str, Any]:
    """Format 1 could stop within a round. The moves made so far stay, and that round starts again."""
    games = [
        {name: game[name] for name in ("potential", "searching", "stop", "history", "quiet_rounds")}
        | {"restart": restart, "assignment": game["task_of"], "finished": game["step"] is None}
        | {"updates": game["updates"] + sum(game["tally"]["updates"])}
        for restart, game in body["games"].items()
    ]
    if pricing := body["pricing"]:
        progress = min(pricing["steps_done"] / 160, 1.0)
        latest = pricing["latest"] if len(pricing["latest"]) else None
        pricing = {
            "prices": pricing["prices"],
            "latest": latest,
            "progress": progress,
            "bound": pricing["bound"],
        }
    return {"pricings": [pricing] if pricing else [], "games": games}
