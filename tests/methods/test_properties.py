from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import InputError, generate, solve, verify
from tests import oracle
from tests.support import on_a_line, random_instance, teams, with_tasks

METHODS = ["greedy", "br", "br-sa", "guided", "exact", "ota"]
seeds = st.integers(0, 10**6)


@given(seeds, st.sampled_from(["br", "br-sa", "guided"]), st.integers(1, 40))
def test_games_end_in_a_minimal_disjoint_equilibrium(seed, method, shards):
    instance = random_instance(seed, 70, 30, side=25, now=seed % 3)
    result = solve(instance, method, shards=shards, seed=seed, rounds=2 if method == "guided" else 30)
    assert {"minimality", "disjointness", "Nash equilibrium"} <= set(verify(instance, result))
    assert result.stats.restarts[0].potential[-1] == pytest.approx(result.total_reward)


@given(seeds)
def test_bound_is_above_the_optimum_and_that_above_every_method(seed):
    instance = random_instance(seed, 8, 5, side=7)
    optimum = oracle.optimum(instance)
    for method in METHODS:
        result = solve(instance, method, bound=True, seed=seed)
        verify(instance, result)
        assert result.price_bound + 1e-9 >= optimum >= result.total_reward - 1e-9
        if method in ("exact", "ota"):
            assert result.optimal and result.equilibrium
            assert result.total_reward == pytest.approx(optimum, abs=1e-7)


@given(seeds, st.integers(1, 9), st.integers(0, 2))
def test_guided_leaves_no_task_that_idle_workers_could_do(seed, shards, rounds):
    instance = random_instance(seed, 90, 25, side=22)
    result = solve(instance, shards=shards, rounds=rounds)
    idle = {int(worker[1:]) for worker in result.idle_workers}
    for task in (int(entry.task[1:]) for entry in result.unserved):
        times = [time for worker, time in oracle.travel_times(instance, task).items() if worker in idle]
        assert oracle.reward(instance, task, times) == 0


@given(seeds, st.sampled_from(METHODS))
def test_ties_everywhere_still_give_valid_results(seed, method):
    whole = np.random.default_rng(seed).integers
    tasks = [(whole(3), 2, whole(2, 5), whole(1, 9), whole(4), whole(3)) for _ in range(4)]
    instance = on_a_line(whole(3, size=7), tasks)
    result = solve(instance, method, bound=True, shards=2)
    verify(instance, result)
    assert result.upper_bound >= oracle.optimum(instance) - 1e-9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("instance", "total", "reasons"),
    [
        (on_a_line([], []), 0, []),
        (on_a_line([0], []), 0, []),
        (on_a_line([], [(0, 1, 2, 1, 5, 1)]), 0, ["nobody in reach"]),
        (on_a_line([50], [(0, 1, 2, 1, 5, 1)]), 0, ["nobody in reach"]),
        (on_a_line([0], [(0, 1, 2, 1, 5, 1)], now=2.0), 0, ["expired"]),
        (on_a_line([0], [(0, 1, 2, 1, 5, 1)], now=-1.0), 0, ["not yet published"]),
        (on_a_line([0], [(0, 1, 2, 3, 5, 1)]), 0, ["too few in reach"]),
        (on_a_line([0], [(0, 1, 2, 1, 0, 0)]), 0, ["left open"]),
        (on_a_line([0], [(0, 2, 2, 2, 5, 1), (0, 2, 2, 2, 3, 1)]), 5, ["workers taken"]),
    ],
)
def test_edge_cases_are_ordinary(method, instance, total, reasons):
    result = solve(instance, method, shards=3, restarts=2, bound=True)
    verify(instance, result)
    assert (result.total_reward, [entry.reason for entry in result.unserved]) == (total, reasons)


def test_the_best_restart_wins_and_the_options_reproduce_it():
    instance = generate(150, 200, side=20)
    result = solve(instance, "br", restarts=5, seed=3)
    rewards = [restart.reward for restart in result.stats.restarts]
    assert len(set(rewards)) == 5
    assert (result.total_reward, result.stats.best_restart) == (max(rewards), np.argmax(rewards))
    assert teams(solve(instance, **result.options)) == teams(result) != teams(solve(instance, "br", seed=4))


@pytest.mark.parametrize("options", [{"method": "br"}, {"method": "br-sa", "schedule": "geometric"}, {}])
def test_the_currency_does_not_matter(options):
    instance = generate(100, 150, side=18)
    tasks, factor = instance.tasks, 2.0**-30  # a power of two, so that rounding is the same
    scaled = with_tasks(
        instance, max_reward=tasks.max_reward * factor, penalty_rate=tasks.penalty_rate * factor
    )
    assert teams(solve(scaled, **options)) == teams(solve(instance, **options))


def test_too_many_pairs_are_refused():
    with pytest.raises(InputError, match="--max-pairs"):
        solve(replace(generate(100, 100, side=1), max_pairs=5000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "--method"),
        ({"shards": 0}, "--shards"),
        ({"time_limit": float("nan")}, "--time-limit"),
        ({"restart": 2}, "did you mean restarts"),
        ({"method": "br", "gap": 0.1}, "--gap"),
        ({"method": "guided", "token": "off"}, "br or br-sa"),
        ({"method": "greedy", "policy": "logit"}, "br or br-sa"),
        ({"policy": "logit:0"}, "temperature"),
        ({"policy": "lazy"}, "best-response"),
        ({"engine": "ray"}, "RayEngine"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(random_instance(0), **options)
