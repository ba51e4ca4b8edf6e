"""Pickling by hand: arrays from Ray's object store are read-only, and Numba would compile for those anew."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np
from ray import cloudpickle

from cta_actors.shipping import pickling
from cta_dist.errors import InputError

Packed = bytes | tuple[bytes, list[np.ndarray]]

_LARGE_BYTES = 64_000  # such arrays travel beside the pickle, which saves copying them twice more

held_code: list[Any] = []  # the user's functions that this process, an actor, was shipped


def pack(value: Any, own_code: Sequence[Any] = ()) -> Packed:
    """Each of `own_code` goes by its position, for an actor that holds them already."""
    large: list[np.ndarray] = []

    def keep_inside(buffer: pickle.PickleBuffer) -> bool:
        if is_large := buffer.raw().nbytes > _LARGE_BYTES:
            large.append(np.frombuffer(buffer.raw(), np.uint8))
        return not is_large

    pickler = _ByPosition(file := io.BytesIO(), protocol=5, buffer_callback=keep_inside)
    pickler.positions = {id(function): position for position, function in enumerate(own_code)}
    try:
        with pickling:
            pickler.dump(value)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"a memory of your policy cannot be sent between processes: {error}") from error
    return (file.getvalue(), large) if large else file.getvalue()


def unpack(packed: Packed) -> Any:
    data, large = (packed, []) if isinstance(packed, bytes) else packed
    return pickle.loads(data, buffers=[buffer.copy() for buffer in large])


class _ByPosition(cloudpickle.Pickler):
    positions: dict[int, int]

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self.positions:
            return _held, (self.positions[id(value)],)
        return super().reducer_override(value)


def _held(position: int) -> Any:
    return held_code[position]
