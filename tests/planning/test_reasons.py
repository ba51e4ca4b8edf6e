"""Why tasks cannot be served: sifting gives what trying every pair gives, and tries few."""

from dataclasses import replace

import numpy as np
import pytest

from cta_dist import InputError, VerificationError, generate, plan, verify
from cta_dist.model import sifting
from cta_dist.planning import reasons
from cta_dist.planning.day import Day
from cta_dist.verification import plan_reasons
from tests.support import with_tasks, with_workers

CROWD = 3000
HOPELESS = {
    "out of range": ("nobody in reach", {"radius": 1.0, "x": 50.0}, {}),
    "too slow": ("nobody in reach", {"speed": 0.001, "x": 1.0}, {}),
    "an unknown skill": ("nobody with the skills", {"skills": "a"}, {"skills": "b"}),
    "skills apart": ("nobody with the skills", {"skills": ["a", "b"] * (CROWD // 2)}, {"skills": "a b"}),
    "shifts over": ("nobody on shift", {"shift_start": -2.0, "shift_end": 0.0}, {}),
    "between shifts": (
        "nobody on shift",
        {"shift_start": [0.0, 20.0] * (CROWD // 2), "shift_end": [1.0, 30.0] * (CROWD // 2)},
        {"publish": 2.0},
    ),
    "a vast crew": ("too few for min_crew", {}, {"min_crew": CROWD + 1}),
    "vast work": ("too little time", {}, {"workload": 1e6}),
    "a small crew": ("too little time", {}, {"workload": 17.0, "max_crew": 2}),
    "short shifts": (
        "too little time",
        {"shift_start": np.linspace(0, 7, CROWD), "shift_end": np.linspace(1, 8, CROWD)},
        {"max_crew": 1},
    ),
    "a late skill": ("workers taken", {"skills": [""] * (CROWD - 500) + ["a"] * 500}, {"skills": "a"}),
    "heavy work": ("workers taken", {}, {"workload": 300.0, "penalty_rate": 0.0}),
}


def varied_day(seed):
    """One with every reason, on a plane or on the globe."""
    random = np.random.default_rng(seed)
    day = generate(300, 200, side=20, seed=seed, period=6, shift=3, crew=(1, 4), skills=4, clusters=seed % 3)
    day = with_workers(day, radius=random.choice([0.5, 2, 5], 200), speed=random.uniform(0.5, 6, 200))
    day = with_tasks(day, workload=day.tasks.workload * random.choice([0.1, 1, 3], 300))
    if seed % 2:
        day = with_workers(day, x=day.workers.x / 70 + 8, y=day.workers.y / 110 + 50)
        day = replace(with_tasks(day, x=day.tasks.x / 70 + 8, y=day.tasks.y / 110 + 50), geographic=True)
    return day


@pytest.mark.parametrize("seed", range(12))
def test_sifting_agrees_with_trying_every_pair(monkeypatch, seed):
    instance, return_home = varied_day(seed), seed % 4 < 2
    earlier = None
    if seed % 3 == 0:  # workers who are away from home
        earlier = plan(instance, steps=50, return_home=return_home)
        instance = replace(instance, now=3.0)
    made = plan(instance, steps=0, return_home=return_home, initial=earlier)
    assert len({entry.reason for entry in made.unserved}) >= 4

    for name, value in {"_SMALL_DAY_PAIRS": 1, "_FEW_PAIRS": 1, "_FEW_TASKS": 1}.items():
        monkeypatch.setattr(sifting, name, value)
    for module in (reasons, plan_reasons):
        monkeypatch.setattr(module, "_NEIGHBOURS", 2)
    verify(instance, made)
    sifted = plan(instance, steps=0, return_home=return_home, initial=earlier)
    assert sifted.unserved == made.unserved


def test_a_crew_that_the_neighbours_cannot_make_is_counted_among_all():
    instance = generate(1100, 1000, side=10, radius=100, workload=(200, 900)).with_tasks(penalty_rate=0)
    day = Day.of(instance, return_home=False)
    fewest = reasons.reasons_of(day, instance.max_pairs)[1]
    some = day.take(np.arange(100), np.arange(1000))
    assert fewest[:100].tolist() == reasons.reasons_of(some, instance.max_pairs)[1].tolist()


@pytest.mark.parametrize("jitter", [0, 1e-3], ids=["one point", "jittered"])
@pytest.mark.parametrize("case", HOPELESS)
def test_a_crowd_takes_few_pairs(monkeypatch, case, jitter):
    reason, workers, tasks = HOPELESS[case]
    crowd = generate(CROWD, CROWD, side=1)
    places = {"x": jitter * crowd.tasks.x, "y": jitter * crowd.tasks.y}
    instance = crowd.with_workers(**places | workers).with_tasks(**places | tasks)
    pairs = []
    for judge in (reasons._Judge, plan_reasons._Judge):

        def counting(self, tasks, workers, ranks=judge.ranks):
            pairs.append(len(tasks) * workers.shape[1])
            return ranks(self, tasks, workers)

        monkeypatch.setattr(judge, "ranks", counting)
    monkeypatch.setattr(reasons, "_MOST_PAIRS_RECOUNTED", 0)
    made = plan(instance, steps=0, time_limit=0)
    verify(instance, made)
    assert {entry.reason for entry in made.unserved} == {reason}
    assert sum(pairs) < CROWD**2 / 10

    wrong = "too little time" if reason == "workers taken" else "workers taken"
    made.unserved[-1] = replace(made.unserved[-1], reason=wrong)
    with pytest.raises(VerificationError, match=f"but is '{reason}'"):
        verify(instance, made)


def test_neighbours_are_sought_among_few_of_the_workers_at_one_point(monkeypatch):
    monkeypatch.setattr(sifting, "_DISTANCES_AT_ONCE", 10_000)
    homes = np.repeat([[0.0, 0.0], [5.0, 0.0]], 500, axis=0)
    [(_, nearest)] = sifting._nearest(homes, np.full((100, 2), 4.0), 3)
    assert set(nearest.ravel()) == {500, 501, 502}


def test_max_pairs_limits_the_pairs_within_reach_that_are_examined():
    instance = generate(30, 10, side=1)
    plan(replace(instance, max_pairs=300), steps=0)
    with pytest.raises(InputError, match=r"more than 299 .* --max-pairs"):
        plan(replace(instance, max_pairs=299), steps=0)
    plan(replace(generate(2000, 1000, side=1), max_pairs=100_000), steps=0, time_limit=0)
