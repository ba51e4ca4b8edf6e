"""Utilities, payouts and profiles as played, against the model read literally."""

import json
import math
from itertools import combinations, product
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cta_dist import (
    Game,
    InputError,
    VerificationError,
    equilibria,
    evaluate,
    explain,
    generate,
    read_result,
    simulate,
    solve,
    verify,
    write,
)
from cta_dist.cli.verify import verify as verify_command
from cta_dist.study.replay import replay
from tests import oracle
from tests.support import by_ids, on_a_line, random_instance, with_crews, with_ties

UTILITIES = ("marginal", "selfish", "equal", "shapley")
SEEDS = st.integers(0, 10**6)


def small(seed, workers=6):
    return (
        with_ties(seed, workers) if seed % 2 else with_crews(random_instance(seed, workers, 3, side=5), seed)
    )


def drawn_profile(instance, seed):
    return tuple(map(Random(seed).choice, oracle.strategies(instance)))


@pytest.mark.parametrize("utility", UTILITIES)
@settings(max_examples=20)
@given(seed=SEEDS)
def test_any_profile_is_scored_verified_and_explained_as_the_model_says(utility, seed):
    instance = small(seed)
    rows = drawn_profile(instance, seed)
    profile, game = by_ids(instance, rows), Game(instance, utility=utility)
    result = evaluate(instance, profile, utility=utility)
    payoffs = [oracle.payoff(instance, utility, rows, worker) for worker in range(len(rows))]
    paid = [
        oracle.payoff(instance, utility.replace("marginal", "selfish"), rows, w) for w in range(len(rows))
    ]
    assert result.profile == profile
    assert result.total_reward == pytest.approx(oracle.total(instance, rows)) == game.total(profile)
    assert list(game.payoffs(profile).values()) == pytest.approx(payoffs)
    assert result.workers_frame().sort("worker")["payout"].to_list() == pytest.approx(paid)
    assert result.equilibrium == oracle.is_equilibrium(instance, utility, rows)
    assert result.fairness.mean_difference == pytest.approx(
        np.mean([abs(a - b) for a, b in combinations(paid, 2)])
    )
    assert "fairness" in verify(instance, result)
    for claim, fault in (("equilibrium", "Nash"), ("minimal", "minimality|crew")):
        if not getattr(result, claim):
            with pytest.raises(VerificationError, match=fault):
                verify(instance, result.model_copy(update={claim: True}))
    for move in explain(instance, result, worker="w0").options:
        assert move.utility == pytest.approx(game.utility(profile, "w0", move.task), abs=1e-9)


@pytest.mark.parametrize("utility", UTILITIES)
@settings(max_examples=8)
@given(seed=SEEDS)
def test_equilibria_are_those_of_brute_force(utility, seed):
    instance = small(seed, workers=4)
    profiles = list(product(*oracle.strategies(instance)))
    stable = [rows for rows in profiles if oracle.is_equilibrium(instance, utility, rows)]
    found = equilibria(instance, utility=utility)
    assert len(found) == len(stable)
    assert all(
        result.equilibrium and result.profile in [by_ids(instance, rows) for rows in stable]
        for result in found[:: len(found) // 4 + 1]
    )
    totals = sorted((oracle.total(instance, rows) for rows in stable), reverse=True)
    assert found.rewards.tolist() == pytest.approx(totals)
    assert found.optimum == pytest.approx(oracle.optimum(instance))
    if totals and totals[-1]:
        prices = found.optimum / totals[-1], found.optimum / totals[0]
        assert (found.price_of_anarchy, found.price_of_stability) == pytest.approx(prices)


def test_prices_of_anarchy_at_the_edges():
    pair_needed = equilibria(on_a_line([0, 0], [(0, 2, 2, 4, 5, 0)]))
    assert (pair_needed.price_of_anarchy, pair_needed.price_of_stability) == (math.inf, 1)
    nobody = equilibria(generate(0, 0))
    assert (len(nobody), nobody[0].total_reward, nobody.price_of_anarchy) == (1, 0, 1)

    def chase(coalition, worker):  # w0 wants company, and w1 wants none
        return 1 + (len(coalition.members) == (2 if worker == "w0" else 1))

    restless = equilibria(on_a_line([0, 0], [(0, 2, 2, 1, 5, 0)] * 2), utility=chase)
    assert (len(restless), restless.price_of_anarchy) == (0, None)


@pytest.mark.parametrize(
    ("tasks", "workers", "cause"),
    [(3, 12, "16,777,216 profiles"), (1, 13, "available to 13"), (900, 900, "more pairs")],
)
def test_equilibria_refuses_what_is_too_large(tasks, workers, cause):
    with pytest.raises(InputError, match=cause):
        equilibria(generate(tasks, workers, side=1))


def hart_mas_colell(game, profile):
    crews = [(task, [worker for worker in profile if profile[worker] == task]) for task in game.tasks]
    return sum(
        game.value(task, part) / (size * math.comb(len(crew), size))
        for task, crew in crews
        for size in range(1, len(crew) + 1)
        for part in combinations(crew, size)
    )


@pytest.mark.parametrize(("utility", "potential"), [("marginal", Game.total), ("shapley", hart_mas_colell)])
@given(seed=SEEDS)
def test_each_utility_is_the_change_in_the_potential(utility, potential, seed):
    game = Game(instance := small(seed), utility=utility)
    profile = by_ids(instance, drawn_profile(instance, seed))
    for worker, task in game.pairs:
        change = potential(game, profile | {worker: task}) - potential(game, profile)
        assert game.utility(profile, worker, task) == pytest.approx(change, abs=1e-9)


@pytest.mark.parametrize(
    ("utility", "has_potential"), list(zip(UTILITIES, (True, False, False, True), strict=True))
)
def test_only_with_a_potential_do_the_utilities_round_a_cycle_sum_to_nothing(utility, has_potential):
    game, profile, total = Game(on_a_line([0, 1], [(0, 1, 9, 4, 10, 1)]), utility=utility), {}, 0.0
    for worker, task in (("w0", "t0"), ("w1", "t0"), ("w0", None), ("w1", None)):
        total, profile = total + game.utility(profile, worker, task), profile | {worker: task}
    assert (abs(total) < 1e-9) == has_potential


@pytest.mark.parametrize("utility", UTILITIES[1:])
@settings(max_examples=6)
@given(seed=SEEDS)
def test_play_on_any_shards_is_judged_by_its_own_utility(utility, seed):
    instance = with_ties(seed, 24, 6) if utility != "shapley" else small(seed)
    result = solve(instance, utility=utility, shards=1 + seed % 3, max_rounds=12)
    again = evaluate(instance, result.profile, utility=utility)
    verify(instance, result)
    assert result.assignments == again.assignments
    assert result.equilibrium == again.equilibrium or result.stats.stop == "cycle"
    assert result.equilibrium or result.stats.stop != "converged"


def test_a_coalition_too_large_for_exact_shapley_values_is_judged_as_it_is_paid():
    instance = on_a_line(np.arange(14) / 20, [(0, 0, 9, 6, 10, 1), (0, 9, 9, 1, 0.01, 0)])
    result = solve(instance, utility="shapley", seed=3)
    assert result.assignments[0].payout_sampled and result.equilibrium
    assert "Nash equilibrium" in verify(instance, result)


def test_functions_as_utility_and_payout_are_named_and_never_imported_again(tmp_path, capsys):
    instance = generate(12, 20, side=8)

    def margin(coalition, worker):
        return coalition.reward - coalition.value(set(coalition.members) - {worker})

    def first_takes_all(coalition, worker):
        return coalition.reward * (worker == coalition.members[0])

    margin.__module__ = first_takes_all.__module__ = name = "absent_module"
    result = solve(instance, utility=margin, payout=first_takes_all, trace=tmp_path / "trace")
    assert result.total_reward == solve(instance, "br").total_reward
    assert all(coalition.workers[0].payout == coalition.reward for coalition in result.assignments)
    assert result.equilibrium and result.options["payout"] == f"{name}:{first_takes_all.__qualname__}"
    instance.write(tmp_path / "town")
    write(result, tmp_path / "result.json")
    verify_command(paths=[tmp_path / "town", tmp_path / "result.json"])
    first_line = capsys.readouterr().out.splitlines()[0]
    assert first_line.count(name) == 2 and "not checked" in first_line and "Nash" not in first_line
    replayed = replay(instance, tmp_path / "trace").result()
    assert (replayed.profile, replayed.equilibrium, replayed.fairness) == (result.profile, False, None)
    assert name in explain(instance, result, worker="w0").situation


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda coalition, worker: coalition.reward, "sum to it"),
        (lambda coalition, worker: 6 if worker == "w0" else -1, "at least 0"),
        (lambda coalition, worker: math.nan, "not a finite number"),
        (lambda coalition, worker: coalition.work_time("w9"), "not a member"),
    ],
)
def test_a_faulty_payout_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        solve(on_a_line([0, 0], [(0, 2, 2, 4, 5, 0)]), payout=rule)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"waiting": {"w2": "t0"}}, "which is served"),
        ({"waiting": {"w0": "t1"}}, "both a member and waiting"),
        ({"waiting": {"w2": "t1", "w3": "t1"}}, "would earn a reward"),
        ({"waiting": {"w2": "t7"}}, "not in the instance"),
        ({"equilibrium": True}, "Nash"),
        ({"fairness": {"gini": 0.1, "least_payout": 2.5, "mean_difference": 5 / 3}}, "Gini index .* is 0.5"),
    ],
)
def test_what_a_file_says_of_waiting_and_fairness_is_checked(tmp_path, change, fault):
    instance, path = on_a_line([0] * 4, [(0, 2, 2, 4, 5, 0)] * 2), tmp_path / "result.json"
    write(result := evaluate(instance, {"w0": "t0", "w1": "t0", "w2": "t1"}), path)
    assert read_result(path) == result and result.waiting == {"w2": "t1"}
    assert "waiting workers" in verify(instance, read_result(path))
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(VerificationError, match=fault):
        verify(instance, read_result(path))


def test_a_warm_start_of_free_dynamics_keeps_the_whole_profile():
    instance = on_a_line([0] * 4, [(0, 1, 1, 0.5, 9, 0), (0, 1, 1, 9, 1, 0)])
    given = evaluate(instance, {"w0": "t0", "w1": "t0", "w2": "t0", "w3": "t1"})
    assert (
        solve(instance, policy=lambda turn: turn.current, fixed_rounds=1, initial=given).profile
        == given.profile
    )
    assert len(solve(instance, "br", initial=given).profile) == 1


def test_a_latecomer_in_a_simulation_is_paid_and_is_free_once_it_arrives():
    simulation = simulate(on_a_line([0, 3], [(0, 9, 9, 1, 8, 0)]), utility="equal", interval=1)
    assert simulation.trips_frame().select("arrival", "finish", "payout").rows() == [(0, 1, 4), (3, 3, 4)]
    assert simulation.tasks_frame()["finish"].to_list() == [1]
    assert (simulation.summary()["gini"], simulation.fairness.least_payout) == (0, 4)
