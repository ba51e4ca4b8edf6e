import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist.model.problem import Problem
from cta_dist.pricing.branching import Scratch
from cta_dist.pricing.demand import demand_by_size, quick_demand
from cta_dist.pricing.enumeration import minimal_coalitions
from cta_dist.pricing.prices import profit_bounds
from cta_dist.verification import profit as verifier
from cta_dist.verification.rules import Job
from tests import oracle
from tests.support import random_instance, with_crews, with_tasks

seeds = st.integers(0, 10**6)


def priced_tasks(instance, prices):
    """By task: its terms, its candidates' rows and travel, a bench of their prices, and by brute force
    each coalition's profit. The greatest must be what the solver and the verifier find."""
    problem = Problem.of(instance)
    board, on_board = problem.board, prices[problem.worker_row]
    for task, profit in enumerate(profit_bounds(board, on_board, board.tasks, Scratch.for_board(board))):
        choices = oracle.coalitions(instance, problem.task_row[task])
        profits = {team: earned - prices[list(team)].sum() for team, earned in choices.items()}
        pairs, terms = slice(*board.task_start[task : task + 2]), board.terms[task]
        travel, rows = board.candidate_travel[pairs], problem.worker_row[board.candidate[pairs]]
        (scratch := Scratch.for_board(board)).cost[: len(rows)] = prices[rows]
        verified = verifier._exact_profit(Job(*terms.tolist()), travel.tolist(), prices[rows].tolist(), 10**4)
        assert [profit, verified] == pytest.approx([max(profits.values())] * 2, abs=1e-9)
        yield terms, rows, travel, scratch, profits


@given(seeds)
def test_profits_are_exact_and_the_relaxations_agree_and_never_fall_short(seed):
    instance = random_instance(seed, workers=10, tasks=3, side=6)
    instance = with_tasks(instance, workload=instance.tasks.workload * (1 + seed % 3))
    instance = with_tasks(instance, deadline=np.full(3, 1e9)) if seed % 5 == 0 else instance
    prices = np.random.default_rng(seed).uniform(-0.5, 3, 10).clip(0)
    for terms, rows, travel, scratch, profits in priced_tasks(instance, prices):
        true, relaxed = max(profits.values()), demand_by_size(terms, travel, scratch, 0.0, 0)[2]
        found, size, bound = demand_by_size(terms, travel, scratch, 0.0, 10**5)
        assert found == bound == pytest.approx(true, abs=1e-9)
        assert profits[frozenset(rows[scratch.chosen[:size]].tolist())] == pytest.approx(true, abs=1e-9)
        assert quick_demand(terms, travel, scratch, 0.0)[0] <= true + 1e-9
        assert relaxed >= true - 1e-9
        verified = verifier._relaxed_profit(Job(*terms.tolist()), travel, prices[rows])
        assert verified == pytest.approx(relaxed, abs=1e-8)


@given(seeds)
def test_profits_with_crews_are_exact_and_the_verifier_confirms_the_relaxation(seed):
    instance = with_crews(random_instance(seed, workers=10, tasks=4, side=5), seed, largest=4, skills="")
    prices = np.random.default_rng(seed).uniform(-0.5, 2, 10).clip(0)
    for terms, rows, travel, scratch, profits in priced_tasks(instance, prices):
        verified = verifier._relaxed_profit(Job(*terms.tolist()), travel, prices[rows])
        assert (
            max(profits.values()) - 1e-9
            <= verified
            <= demand_by_size(terms, travel, scratch, 0.0, 0)[2] + 1e-8
        )


@given(seeds)
def test_enumeration_lists_just_the_minimal_coalitions(seed):
    instance = random_instance(seed, workers=8, tasks=2, side=6)
    instance = with_crews(instance, seed) if seed % 2 else instance
    problem = Problem.of(instance)
    listed = minimal_coalitions(problem.board, np.zeros(8), np.zeros(2), 1000, instance.tolerance)
    spans = zip(listed.task, itertools.pairwise(listed.start), strict=True)
    found = {(problem.task_row[t], frozenset(problem.worker_row[listed.member[a:b]])) for t, (a, b) in spans}
    rewards = [oracle.coalitions(instance, task) for task in range(2)]
    assert found == {
        (task, team)
        for task in range(2)
        for team, earned in rewards[task].items()
        if team and all(rewards[task][team - {worker}] < earned for worker in team)
    }
