import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import solve, verify
from cta_dist.agents.rule_names import SELFISH
from cta_dist.agents.utilities import option_utilities
from cta_dist.game.coalitions import reseat, seated, travel_to
from cta_dist.game.moves import joining_gain, leaving_loss
from cta_dist.model.board import owners
from cta_dist.model.problem import Problem
from cta_dist.model.reward import coalition_reward, terms_of
from tests import oracle
from tests.support import on_a_line, random_instance, with_crews

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize(
    ("travel", "expected"),
    [([], 0), ([0], 0), ([0, 0], 8), ([1, 1], 6), ([1, 1.1], 0), ([0, 0, 0], 10), ([0, 0, 3.5], 8)],
)
def test_reward_is_full_then_falls_then_ends(travel, expected):
    terms = terms_of(on_a_line([], [(0, 2, 4, 6, 10, 2)]).tasks, 0.0)[0]
    assert coalition_reward(terms, np.array(travel, float)) == expected


@given(seeds, st.lists(st.floats(0, 8), max_size=8), st.floats(0, 8))
def test_reward_follows_the_model_and_is_monotone_in_members(seed, travel, one_more):
    instance = random_instance(seed, now=5.0)
    instance = with_crews(instance, seed) if seed % 2 else instance
    terms = terms_of(instance.tasks, instance.now)[0]
    before, after = (
        coalition_reward(terms, np.sort(np.array(t, float))) for t in (travel, [*travel, one_more])
    )
    assert before == pytest.approx(oracle.reward(instance, 0, travel))
    assert after >= before - 1e-12


@given(seeds)
def test_utility_of_a_move_is_the_change_in_the_total(seed):
    instance, random = random_instance(seed, workers=9), np.random.default_rng(seed)
    instance = with_crews(instance, seed) if seed % 2 else instance
    problem = Problem.of(instance)
    board, coalitions = problem.board, seated(problem.board)
    for worker in random.integers(9, size=30):
        task = random.choice(
            [-1, *board.reachable[board.worker_start[worker] : board.worker_start[worker + 1]]]
        )
        if task == coalitions.task_of[worker]:
            continue
        travel, before = (
            travel_to(board, worker, task),
            oracle.total(instance, problem.to_rows(coalitions.task_of).task_of),
        )
        utility = joining_gain(board.terms, coalitions, task, travel) - leaving_loss(
            board.terms, coalitions, worker
        )
        reseat(board.terms, coalitions, worker, task, travel)
        assert oracle.total(instance, problem.to_rows(coalitions.task_of).task_of) - before == pytest.approx(
            utility, abs=1e-9
        )


@given(seeds)
def test_a_selfish_worker_reckons_with_its_real_payout(seed):
    instance, random = with_crews(random_instance(seed, 12, 3, side=4), seed), np.random.default_rng(seed)
    problem = Problem.of(instance)
    board = problem.board
    reach = np.split(board.reachable, board.worker_start[1:-1])
    task_of = np.array([random.choice([-1, *tasks]) for tasks in reach], np.int32)

    def payout(worker, task):
        if task == -1:
            return 0.0
        row, crew = problem.task_row[task], {worker, *np.flatnonzero(task_of == task)}
        times = sorted(travel_to(board, member, task) for member in crew)
        worked = oracle.work_times(instance, row, times)[1][times.index(travel_to(board, worker, task))]
        return oracle.reward(instance, row, times) * worked / instance.tasks.workload[row]

    for worker, tasks in enumerate(reach):
        utilities = np.empty(len(tasks))
        view, scratch = seated(board, task_of), np.empty(len(task_of))
        payoff = option_utilities(
            board, view, problem.worker_row, worker, task_of[worker], SELFISH, scratch, utilities
        )
        assert payoff == pytest.approx(payout(worker, task_of[worker]))
        assert utilities + payoff == pytest.approx([payout(worker, task) for task in tasks], abs=1e-9)


@given(seeds)
def test_the_index_finds_exactly_the_available_pairs(seed):
    instance = random_instance(seed, workers=60, tasks=12, side=14, now=-3.0)
    instance = with_crews(instance, seed) if seed % 2 else instance
    problem = Problem.of(instance)
    board = problem.board
    found = list(
        zip(problem.task_row[owners(board.task_start)], problem.worker_row[board.candidate], strict=True)
    )
    times = [oracle.travel_times(instance, task) for task in range(12)]
    assert found == [(task, w) for task in problem.task_row for w in sorted(times[task], key=times[task].get)]


def test_finishing_on_the_deadline_counts_despite_rounding():
    instance = on_a_line([0.1], [(0, 0.3, 0.3, 0.2, 5, 0)])
    result = solve(instance, "br")
    assert result.total_reward == 5
    verify(instance, result)
