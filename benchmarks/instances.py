"""Generated instances of the kinds that `generate` does not draw by itself."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cta_dist import Instance, generate


def lone_jobs(count: int, crews: float = 0.0, equal_rewards: bool = False, seed: int = 0) -> Instance:
    """As many workers as tasks, and no penalty. One worker does a task, but for a share that needs 2 or 3."""
    instance = generate(count, count, side=200 * math.sqrt(count / 20_000), workload=(1, 2), seed=seed)
    random, tasks = np.random.default_rng(seed), instance.tasks
    workload = np.where(random.random(count) < crews, random.uniform(8, 20, count), tasks.workload)
    rewards = np.full(count, 10.0) if equal_rewards else tasks.max_reward
    return replace(
        instance, tasks=replace(tasks, workload=workload, max_reward=rewards, penalty_rate=np.zeros(count))
    )


def large_crews(seed: int = 0) -> dict[str, Any]:
    """A recipe in which a task takes 10 to 30 workers."""
    return {"tasks": 200, "workers": 4000, "side": 40, "workload": (40, 120), "radius": 8, "seed": seed}
