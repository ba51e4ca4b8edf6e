"""A tiny instance that takes a solve through all of its kernels."""

import numpy as np

from cta_dist.model.instance import Instance, Tasks, Workers


def sample_instance() -> Instance:
    """Three workers and three tasks on a line; each task needs two workers."""
    ids, x, zero, one = np.array(["a", "b", "c"], object), np.arange(3.0), np.zeros(3), np.ones(3)
    workers = Workers(ids, x, zero, radius=2.5 * one, speed=10 * one)
    return Instance(workers, Tasks(ids, x, zero, zero, one, 1.2 * one, 1.5 * one, one, one))
