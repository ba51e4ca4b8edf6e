"""Market pay: the prices that prove the bound serve as wages, and each task's requester keeps the rest."""

import numpy as np

from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.pricing.descent import bound_at
from cta_dist.protocol.shards import Shards


def wages_of(task_of: Ints, prices: Floats, reward: Floats) -> Floats:
    """By worker: a member's price, scaled down where its crew's prices exceed the task's `reward`."""
    wages = np.zeros(len(task_of))
    members = np.flatnonzero(task_of != IDLE)
    task = task_of[members]
    asked = np.bincount(task, prices[members], len(reward))
    scale = np.divide(reward, asked, out=np.ones(len(reward)), where=asked > reward)
    wages[members] = prices[members] * scale[task]
    return wages


def excess_of(shards: Shards, wages: Floats, total_reward: float) -> float:
    """The sum over tasks of the most that a group and the requester could gain together.

    That is each task's greatest profit at these wages, less what its requester keeps.
    """
    return max(0.0, float(bound_at(shards, wages) - total_reward))
