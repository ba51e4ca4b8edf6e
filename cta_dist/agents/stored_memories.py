"""Agents' memories as plain lists for a checkpoint, and back. Each container starts with its kind."""

from typing import Any

import numpy as np

_CONTAINERS: dict[str, Any] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}


class Unstorable(Exception):
    """Its text is the name of a type that would not come back as it was."""


def to_plain(value: Any) -> Any:
    kind = type(value)
    if kind is int and not -(2**63) <= value < 2**63:
        return ["int", hex(value)]
    if value is None or kind in (bool, int, float, str, bytes):
        return value
    if kind is dict:
        return ["dict", *([to_plain(key), to_plain(item)] for key, item in value.items())]
    if kind in _CONTAINERS.values():
        return [kind.__name__, *map(to_plain, value)]
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcU":
        return ["array" if kind is np.ndarray else "scalar", value.dtype.str, [*value.shape], value.tobytes()]
    raise Unstorable(kind.__name__)


def from_plain(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, *items = value
    if kind == "int":
        return int(items[0], 16)
    if kind == "dict":
        return {from_plain(key): from_plain(item) for key, item in items}
    if kind in _CONTAINERS:
        return _CONTAINERS[kind](map(from_plain, items))
    array = np.frombuffer(items[2], items[0]).reshape(items[1]).copy()
    return array if kind == "array" else array[()]
