"""Against the values of an independent implementation."""

import csv
import json

import numpy as np
import pytest

from cta_dist import read, solve, verify
from tests.support import SHARED, needs_shared, with_crews

pytestmark = needs_shared
NAMES = [
    "gmission-200",
    "gmission-500",
    "everysender",
    "uniform-default",
    "uniform-scarce",
    "uniform-heavy",
    "clustered",
]


@pytest.fixture(scope="module", params=NAMES)
def case(request):
    with (SHARED / "instances/reference.csv").open() as file:
        [row] = (row for row in csv.DictReader(file) if row.pop("instance") == request.param)
    return read(SHARED / "instances" / request.param), {name: float(value) for name, value in row.items()}


def test_greedy_matches(case):
    instance, reference = case
    result = solve(instance, "greedy")
    assert result.instance.pairs == reference["pairs"]
    assert result.total_reward == pytest.approx(reference["greedy"], abs=1e-3)
    verify(instance, result)


@pytest.mark.parametrize(("method", "column"), [("br", "br_mean"), ("br-sa", "br_sa_mean")])
def test_the_games_come_within_three_percent(case, method, column):
    instance, reference = case
    mean = np.mean([solve(instance, method, seed=seed, shards=1).total_reward for seed in range(5)])
    assert mean >= 0.97 * reference[column]


def test_guided_reaches_the_best_known_with_a_tight_bound(case):
    instance, reference = case
    result = solve(instance)
    assert result.total_reward >= 0.999 * reference["best_known"]
    assert reference["best_known"] <= result.upper_bound <= 1.003 * reference["upper_bound"]
    assert solve(instance, shards=4, rounds=4).total_reward >= 0.998 * result.total_reward
    assert {"Nash equilibrium", "payouts"} < set(checked := verify(instance, result))
    assert "from the prices" in checked[-1]


@pytest.mark.parametrize(("name", "kind"), [("gmission-500", "min_crew"), ("uniform-default", "crew")])
def test_guided_proves_a_small_gap_with_crews_and_skills(name, kind):
    instance = with_crews(read(SHARED / "instances" / name), 0, kind, largest=4, skills="abcde", shifts=False)
    result = solve(instance)
    assert result.gap <= 0.003
    assert "from the prices" in verify(instance, result)[-1]


def test_small_instances(tmp_path):
    for line in (SHARED / "instances/small.jsonl").read_text().splitlines():
        (tmp_path / "small.json").write_text(line)
        instance, reference = read(tmp_path / "small.json"), json.loads(line)
        assert solve(instance, "greedy").total_reward == pytest.approx(reference["greedy"], abs=1e-3)
        for method in ("exact", "ota"):
            result = solve(instance, method)
            assert result.optimal
            assert result.total_reward == pytest.approx(reference["optimum"], abs=1e-5)
