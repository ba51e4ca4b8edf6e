import numpy as np
import pytest

from cta_dist import InputError, Result, VerificationError, explain, generate, read, solve, verify, write
from cta_dist.game.coalitions import seated
from cta_dist.model.arrays import IDLE
from cta_dist.model.problem import Problem
from cta_dist.study.fit import seating_of
from tests.support import ROOT, random_instance, run_cta


def total_after(instance, result, changes):
    """The total reward by the solvers' kernels, once each worker of `changes` has its new task."""
    problem, task_of = Problem.of(instance), seating_of(instance, result).task_of.astype(np.int32)
    for worker, task in changes.items():
        task_of[instance.workers.row_of()[worker]] = instance.tasks.row_of().get(task, IDLE)
    return seated(problem.board, problem.from_rows(task_of)).reward.sum()


@pytest.mark.parametrize("seed", range(6))
def test_utilities_and_costs_are_changes_in_the_total(seed):
    instance = random_instance(seed, 12, 7)
    result = solve(instance, "br", seed=seed)
    explanations = [explain(instance, result, worker=name) for name in instance.workers.id]
    by_task = {name: explain(instance, result, task=name) for name in instance.tasks.id}
    for explanation in [*explanations, *by_task.values()]:
        assert explanation.stable and "no equilibrium" not in str(explanation)
        for move in explanation.options:
            change = total_after(instance, result, {move.worker: move.task}) - result.total_reward
            assert move.utility == pytest.approx(change, abs=1e-9)
    assert sum(len(explanation.options) for explanation in explanations) == result.instance.pairs
    for entry in result.unserved:
        crew = by_task[entry.task].crew
        assert by_task[entry.task].reason == entry.reason
        assert (crew is not None) == (entry.reason in ("workers taken", "left open"))
        if crew:
            change = (
                total_after(instance, result, dict.fromkeys(crew.workers, entry.task)) - result.total_reward
            )
            assert crew.reward - crew.cost == pytest.approx(change, abs=1e-9)


def test_it_names_who_would_move_where_the_verifier_does():
    instance = generate(tasks=30, workers=50, side=12, seed=1)
    result = solve(instance, "greedy")
    with pytest.raises(VerificationError, match="Nash") as violation:
        verify(instance, result.model_copy(update={"equilibrium": True}))
    worker = str(violation.value).split("worker ")[1].split()[0]
    explanation = explain(instance, result, worker=worker)
    assert not explanation.stable
    assert f"worker {worker} would move to task {explanation.options[0].task}" in explanation.verdict


def test_a_task_that_needs_two_says_so_even_from_a_minimal_result():
    workers = [{"id": name, "x": 0, "y": 0, "radius": 5, "speed": 1} for name in ("007", "b")]
    tasks = [{"id": "piano", "x": 0, "y": 0, "deadline": 3, "workload": 4, "max_reward": 9}]
    nothing = Result(method="mine", total_reward=0, assignments=[])
    explanation = explain(read(workers=workers, tasks=tasks), nothing, task="piano")
    assert explanation.stable and explanation.reason == "left open"
    assert (explanation.crew.workers, explanation.crew.reward, explanation.crew.cost) == (("007", "b"), 9, 0)
    assert "several workers moving together" in explanation.verdict


def test_a_selfish_run_is_explained_by_payouts():
    instance = generate(tasks=20, workers=40, side=12, seed=2)
    result = solve(instance, utility="selfish", max_rounds=30)
    member = result.assignments[0].workers[0]
    explanation = explain(instance, result, worker=member.id)
    assert explanation.options[0].loss == pytest.approx(member.payout)
    assert "own payout" in explanation.verdict


def test_bad_requests_are_refused():
    instance = random_instance(1)
    result = solve(instance, "br")
    for subject, words in [
        ({}, "one worker or one task"),
        ({"worker": "w1", "task": "t1"}, "one worker or one task"),
        ({"worker": "w1 "}, "no worker 'w1 '; did you mean 'w1'"),
    ]:
        with pytest.raises(InputError, match=words):
            explain(instance, result, **subject)
    for foreign in (result, result.model_copy(update={"instance": None})):
        with pytest.raises(InputError, match="does not fit this instance"):
            explain(random_instance(2), foreign, worker="w1")


def test_the_command_prints_the_explanation(tmp_path):
    folder = ROOT / "examples" / "removals"
    instance = read(folder)
    result = solve(instance, "br")
    write(result, tmp_path / "result.json")
    task = result.assignments[0].task
    run = run_cta("explain", folder, tmp_path / "result.json", "--task", task)
    assert run.stdout == f"{explain(instance, result, task=task)}\n"
    assert instance.clock.text(result.assignments[0].finish_time) in run.stdout
