"""The scale of ordinary rewards. A huge one, which forces a task, must not drown the others in rounding."""

import numpy as np

from cta_dist.model.arrays import Floats

_JUMP = 100.0
_DOMINANCE = 1000.0


def ordinary_reward(rewards: Floats) -> float:
    """The largest reward below the first hundredfold jump in their upper half; without one, the largest."""
    positive = rewards[rewards > 0]
    if not len(positive) or positive.max() < _JUMP * positive.min():
        return float(positive.max(initial=0.0))
    upper = np.sort(positive)[(len(positive) - 1) // 2 :]
    return float(upper[np.append(upper[1:] >= _JUMP * upper[:-1], True).argmax()])


def compressed(values: Floats, rewards: Floats) -> Floats:
    """The values in the same order, with those that are huge beside ordinary `rewards` still dominant."""
    limit, top = _DOMINANCE * ordinary_reward(rewards), values.max(initial=0.0)
    return values if top <= 2 * limit else np.where(values > limit, limit * (1 + values / top), values)
