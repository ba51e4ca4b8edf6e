from itertools import permutations

import numpy as np
import pytest

from cta_dist import read
from cta_dist.answers import shapley as payout
from cta_dist.answers.result import Coalition, Member, Result
from tests.io.samples import ONE_WORKER, one_task


def reward(travel_times, workload):
    members = sorted(travel_times)
    while members and members[-1] >= (workload + sum(members)) / len(members):
        members.pop()
    duration = (workload + sum(members)) / len(members) if members else np.inf
    return 0.0 if duration > 8 else 10 - max(0.0, duration - 2)


def paid(travel_times, workload):
    instance = read(workers=ONE_WORKER, tasks=one_task(workload=workload, expected=2, penalty_rate=1))
    members = [Member(str(number), time, 0.0) for number, time in enumerate(travel_times)]
    coalition = Coalition("t", reward(travel_times, workload), 0.0, members)
    result = Result(method="br", total_reward=coalition.reward, assignments=[coalition])
    (coalition,) = payout.with_shapley(result, instance, seed=1).assignments
    return [member.payout for member in coalition.workers], coalition.payout_sampled


def test_exact_shares_are_the_mean_over_all_orders():
    times, expected = [0.1, 0.7, 1.5, 2.5, 3.0], np.zeros(5)
    for order in permutations(range(5)):
        rewards = [reward([times[member] for member in order[:size]], 14) for size in range(6)]
        expected[list(order)] += np.diff(rewards) / 120
    assert paid(times, 14) == (pytest.approx(expected), False)


def test_sampled_shares_are_marked_close_and_sum_to_the_reward(monkeypatch):
    times = np.linspace(0, 3, 14).tolist()
    shares, sampled = paid(times, 40)
    assert sampled and sum(shares) == pytest.approx(reward(times, 40))
    monkeypatch.setattr(payout, "LARGEST_EXACT", 14)
    assert shares == pytest.approx(paid(times, 40)[0], rel=0.15)
