"""Sets of small numbers for kernels. One array holds the members in order, a flag for each number, and the
count. So the members are `indices[: count(indices)]`."""

import numpy as np

from cta_dist.kernels.compiled import inline_kernel
from cta_dist.model.arrays import Ints


def index_set(limit: int) -> Ints:
    return np.zeros(2 * limit + 1, np.int64)


@inline_kernel
def count(indices: Ints) -> int:
    return indices[-1]


@inline_kernel
def holds(indices: Ints, index: int) -> bool:
    return indices[len(indices) // 2 + index] != 0


@inline_kernel
def add(indices: Ints, index: int) -> bool:
    """Add a member, and return whether it is new."""
    if holds(indices, index):
        return False
    indices[count(indices)] = index
    indices[len(indices) // 2 + index] = 1
    indices[-1] += 1
    return True


@inline_kernel
def pop(indices: Ints) -> int:
    indices[-1] -= 1
    index = indices[count(indices)]
    indices[len(indices) // 2 + index] = 0
    return index


@inline_kernel
def clear(indices: Ints) -> None:
    while count(indices):
        pop(indices)
