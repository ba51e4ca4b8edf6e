from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import InputError, LocalEngine, generate, solve, verify
from cta_dist.model.instance import TravelTimes
from cta_dist.model.pairs import available_pairs
from cta_dist.protocol.cuts import estimated_pairs
from tests.protocol.support import Splitting, shards_of
from tests.support import random_instance, teams, with_tasks, with_workers

seeds = st.integers(0, 10**6)


def with_a_far_worker(instance):
    is_first = np.arange(len(instance.workers)) == 0
    radius, speed = (
        np.where(is_first, 1e6, usual) for usual in (instance.workers.radius, instance.workers.speed)
    )
    return with_workers(instance, radius=radius, speed=speed)


def with_a_table(instance):
    worker, task, time = available_pairs(instance)
    return replace(
        with_workers(instance, radius=np.inf + instance.workers.x),
        travel_times=TravelTimes(worker, task, 1.1 * time),
    )


def on_the_date_line(instance):
    def degrees(places):
        return {"x": (places.x / 111 + 359.8) % 360 - 180, "y": places.y / 111}

    instance = with_tasks(with_workers(instance, **degrees(instance.workers)), **degrees(instance.tasks))
    return replace(instance, geographic=True)


shapes = st.sampled_from([lambda instance: instance, with_a_table, on_the_date_line])


def pairs_held(shard):
    board = shard.board
    tasks = np.repeat(shard.task_rows[:-1], np.diff(board.task_start))
    return set(zip(shard.worker_rows[board.candidate].tolist(), tasks.tolist(), strict=True))


def players(shard, kind):
    return shard.worker_rows[shard._groups[kind]].tolist()


@given(
    seeds, shapes, st.integers(1, 12), st.sampled_from([None, 1, 7]), st.sampled_from(["regional", "global"])
)
def test_live_tokens_never_overlap_and_everyone_has_a_turn(seed, shape, count, agents_per_actor, token):
    instance = shape(random_instance(seed, 60, 40, side=70))
    shards = shards_of(instance, shards=count, token=token, agents_per_actor=agents_per_actor)
    pairs, turns = available_pairs(instance), []
    for groups in (groups for phase in shards.single_moves + shards.coalition_moves for groups in phase):
        assert token == "regional" or len(groups) == 1
        assert all(not set(first.tasks) & set(second.tasks) for first, second in combinations(groups, 2))
        for group in groups:
            workers = shards.ask(players, {group.shard: (group.kind,)})[group.shard]
            assert set(group.tasks) == set(pairs.task[np.isin(pairs.worker, workers)])
            turns += workers if group.kind in ("interior", "border") else []
    assert sorted(turns) == np.unique(pairs.worker).tolist()


@given(seeds, shapes, st.integers(2, 12))
def test_greedy_and_the_reasons_do_not_depend_on_the_shards(seed, shape, count):
    instance = shape(random_instance(seed, 200, 150, side=70))
    whole, sharded = (solve(instance, "greedy", shards=shards) for shards in (1, count))
    assert (sharded.assignments, sharded.unserved) == (whole.assignments, whole.unserved)
    assert sharded.instance.pairs == whole.instance.pairs == len(available_pairs(instance).task)


@pytest.mark.parametrize("method", ["br", "br-sa", "guided"])
def test_token_mode_threads_and_actor_size_do_not_change_the_assignment(method):
    instance, options = (
        random_instance(3, 240, 100, side=70),
        {"shards": 5, "rounds": 2 if method == "guided" else 25, "restarts": 2},
    )
    plain = solve(instance, method, engine=LocalEngine(jobs=1), **options)
    assert plain.stats.traffic.border_workers > 0
    for other in (
        solve(instance, method, engine=LocalEngine(jobs=4), **options),
        solve(instance, method, token="global", **options),
        solve(instance, method, engine=Splitting(), agents_per_actor=9, **options),
    ):
        assert (teams(other), other.prices) == (teams(plain), plain.prices)
        assert [game.rounds for game in other.stats.restarts] == [
            game.rounds for game in plain.stats.restarts
        ]


def test_no_shard_holds_all_pairs_and_the_limit_is_on_each():
    instance = generate(800, 2000, side=63)
    everything = len(available_pairs(instance).task)
    assert estimated_pairs(instance) == pytest.approx(everything, rel=0.15)
    held = shards_of(instance, shards=4).ask_each(pairs_held).values()
    assert max(map(len, held)) < 0.4 * everything == 0.4 * len(set().union(*held))
    limited = replace(instance, max_pairs=everything // 2)
    verify(limited, solve(limited, "br", shards=4))
    with pytest.raises(InputError, match=r"in one shard.*--shards.*--max-pairs"):
        solve(limited, "br", shards=1)


def test_more_pairs_than_memory_holds_are_refused_at_once():
    crowd = replace(generate(100_000, 100_000, side=1), max_pairs=10**12)
    engine = type("Small", (LocalEngine,), {"memory": lambda self: 8e9})()
    with pytest.raises(InputError, match=r"about 10,000,000,000 .* 8.0 GB"):
        solve(crowd, "br", engine=engine)


def test_regions_have_about_equal_load_around_a_hot_spot():
    instance = generate(3000, 3000, clusters=2)
    pairs_of_task = np.bincount(available_pairs(instance).task, minlength=3000) + 1
    regions = shards_of(instance, method="br", shards=6).regions.values()
    load = [pairs_of_task[region.own_task_rows].sum() for region in regions]
    assert len(load) == 6 and max(load) < 1.2 * np.mean(load)


def test_guided_does_not_cut_through_a_crowd():
    crowd = generate(100, 200, side=5)
    assert [len(shards_of(crowd, method=method, shards=4).regions) for method in ("br", "guided")] == [4, 1]


@pytest.mark.parametrize("method", ["br", "guided"])
def test_one_far_reaching_worker_adds_one_phase_and_no_more(method):
    instance = generate(800, 2000, side=63, radius=2)
    usual, far = (
        shards_of(each, method=method, shards=16) for each in (instance, with_a_far_worker(instance))
    )
    assert len(far.single_moves) <= len(usual.single_moves) + 2  # the regions may shift a little
    assert sum(len(group.tasks) == 800 for [groups] in far.single_moves for group in groups) == 1
    result = solve(with_a_far_worker(instance), method, shards=16, rounds=2, bound=True)
    assert "Nash equilibrium" in verify(with_a_far_worker(instance), result)
    assert "w0" not in result.idle_workers


def test_sharded_prices_prove_nearly_the_same_bound():
    instance = generate(1500, 1500, side=55)
    whole, sharded = (solve(instance, "br", bound=True, shards=count) for count in (1, 4))
    verify(instance, sharded)
    assert sharded.upper_bound == pytest.approx(whole.upper_bound, rel=5e-4)


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2"])
def test_a_bad_number_of_jobs_is_named(jobs):
    with pytest.raises(InputError, match="--jobs"):
        LocalEngine(jobs)
