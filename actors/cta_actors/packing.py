"""Pickling by hand: arrays from Ray's object store are read-only, and Numba would compile for those anew."""

import pickle
import sys
from typing import Any

import numpy as np
from ray import cloudpickle

from cta_dist.errors import InputError
from cta_dist.user_code.names import local_modules

Packed = bytes | tuple[bytes, list[np.ndarray]]

_LARGE_BYTES = 64_000  # such arrays travel beside the pickle, which saves copying them twice more


def pack(value: Any) -> Packed:
    large: list[np.ndarray] = []

    def keep_inside(buffer: pickle.PickleBuffer) -> bool:
        if is_large := buffer.raw().nbytes > _LARGE_BYTES:
            large.append(np.frombuffer(buffer.raw(), np.uint8))
        return not is_large

    for name, module in list(local_modules.items()):
        if sys.modules.get(name) is module:
            cloudpickle.register_pickle_by_value(module)
    try:
        data = cloudpickle.dumps(value, protocol=5, buffer_callback=keep_inside)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"a function of yours, or a memory, cannot be sent between processes: {error}"
        ) from error
    return (data, large) if large else data


def unpack(packed: Packed) -> Any:
    data, large = (packed, []) if isinstance(packed, bytes) else packed
    return pickle.loads(data, buffers=[buffer.copy() for buffer in large])
