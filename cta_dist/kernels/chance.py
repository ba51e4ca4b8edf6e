"""Random numbers as pure functions of their place in a game, so that any process draws the same ones."""

from functools import lru_cache

import numpy as np

from cta_dist.kernels.compiled import inline_kernel
from cta_dist.model.arrays import Ints

_BLOCK = 512


@lru_cache(maxsize=1024)  # every group of a game asks for the same
def stream_of(seed: int, restart: int, round_number: int) -> int:
    return int(np.random.SeedSequence([seed, restart, round_number]).generate_state(1, np.uint64)[0] >> 2)


def shuffled_turns(count: int, random: np.random.Generator) -> Ints:
    """A random order that takes neighbours block by block, which keeps a large board's data in the cache."""
    blocks = np.arange(-(-count // _BLOCK) * _BLOCK).reshape(-1, _BLOCK)
    turns = random.permuted(random.permutation(blocks), axis=1).ravel()
    return turns[turns < count]


@inline_kernel
def uniform(stream: int, position: int) -> float:
    """The number in [0, 1) at `position` of a stream (the mixing constants are SplitMix64's)."""
    bits = np.uint64(stream) + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53
