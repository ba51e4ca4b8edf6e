"""The least gain that counts under a utility. A user's function has a scale of its own."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from cta_dist.agents.sharing import CoalitionView, Member, Sharing
from cta_dist.model.instance import RELATIVE_TOLERANCE, Instance
from cta_dist.model.pairs import available_pairs
from cta_dist.model.reward import terms_of

_SAMPLED_TASKS = 64
_SHARE_OF_LEAST = 1e-5  # of the least payoff, and of their range
_ROUNDING = 4e-15


def tolerance_of(instance: Instance, utility: Sharing, seed: int) -> float:
    """The built-in utilities are in the rewards' unit. A function is judged by a sample of its payoffs.

    Neither a huge value that forbids a choice, nor a constant added to all, may hide a real gain.
    """
    if isinstance(utility, str):
        return instance.tolerance
    payoffs = np.array([payoff for payoff in _sampled_payoffs(instance, utility, seed) if payoff])
    if not len(payoffs):
        return 0.0
    least = np.abs(payoffs).min()
    finest = min(least, np.ptp(payoffs)) or least
    tolerance = min(RELATIVE_TOLERANCE * np.abs(payoffs).max(), _SHARE_OF_LEAST * finest)
    return float(max(tolerance, _ROUNDING * least))


def _sampled_payoffs(instance: Instance, utility: Sharing, seed: int) -> Iterator[float]:
    """Of each task's nearest candidate: alone, and in the least crew of the nearest that earns."""
    terms = terms_of(instance.tasks, instance.now)
    pairs = available_pairs(instance, tasks=_sample_of_tasks(instance))
    for task in np.unique(pairs.task).tolist():
        rows = pairs.worker[pairs.task == task]
        times = pairs.travel_time[pairs.task == task]
        nearest = sorted(zip(times.tolist(), rows.tolist(), instance.workers.id[rows], strict=True))
        for crew in _crews(instance.tasks.id[task], terms[task], nearest, (seed, task)):
            yield crew.share(utility, crew.members[0])


def _sample_of_tasks(instance: Instance) -> np.ndarray:
    """Flags for open tasks from the least reward to the greatest."""
    tasks = instance.tasks
    is_open = (tasks.publish <= instance.now) & (tasks.deadline > instance.now)
    by_reward = np.flatnonzero(is_open)[np.argsort(tasks.max_reward[is_open], kind="stable")]
    ranks = np.linspace(0, len(by_reward) - 1, min(len(by_reward), _SAMPLED_TASKS)).round().astype(int)
    is_sampled = np.zeros(len(tasks), bool)
    is_sampled[by_reward[ranks]] = True
    return is_sampled


def _crews(task: str, terms: np.void, nearest: list[Member], seed: tuple[int, int]) -> list[CoalitionView]:
    def crew(size: int) -> CoalitionView:
        return CoalitionView(task, terms, nearest[:size], seed)

    enough = bisect_left(range(len(nearest) + 1), True, lo=1, key=lambda size: crew(size).reward > 0)
    return [crew(size) for size in {1, enough} if size <= len(nearest)]
