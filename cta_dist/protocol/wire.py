"""Msgpack encoding of registered dataclasses and flat arrays. Decoding never runs foreign code."""

from dataclasses import dataclass
from typing import Any, TypeVar, dataclass_transform

import msgpack
import numpy as np

Message = TypeVar("Message", bound=type)

_CLASSES: dict[str, type] = {}
_ARRAY_TYPES = (np.dtype("<i4"), np.dtype("<i8"), np.dtype("<f8"))  # by msgpack extension code
_CLASS_KEY = "type"


@dataclass_transform(eq_default=False)
def message(cls: Message) -> Message:
    """Make `cls` a dataclass that `encode` and `decode` know."""
    _CLASSES[cls.__name__] = dataclass(eq=False)(cls)
    return cls


def encode(value: Any) -> bytes:
    return bytes(msgpack.packb(value, default=_to_plain))


def decode(data: bytes) -> Any:
    return msgpack.unpackb(data, object_hook=_from_map, ext_hook=_from_extension, strict_map_key=False)


def _to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return msgpack.ExtType(_ARRAY_TYPES.index(value.dtype), value.tobytes())
    if isinstance(value, np.generic):
        return value.item()
    return {_CLASS_KEY: type(value).__name__, **vars(value)}


def _from_map(fields: dict[Any, Any]) -> Any:
    return _CLASSES[fields.pop(_CLASS_KEY)](**fields) if _CLASS_KEY in fields else fields


def _from_extension(code: int, data: bytes) -> np.ndarray:
    # A copy, because Numba would compile every kernel again for read-only arrays.
    return np.frombuffer(data, _ARRAY_TYPES[code]).copy()
