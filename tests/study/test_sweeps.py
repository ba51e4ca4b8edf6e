"""Each value of a sweep is a row of its own, whatever kind of value or list it is."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl
import pytest

from cta_dist import InputError, experiment, generate, policies, read, simulate, solve
from tests.own_code import NEAR_AND_FAR
from tests.support import ROOT


def tired(coalition, worker, cost):
    return coalition.reward - cost * coalition.travel_time(worker)


def closure(cost):
    return lambda coalition, worker: tired(coalition, worker, cost)


class Picks:
    def __init__(self, option):
        self.option = option

    def __call__(self, turn):
        return turn.options[self.option]


@dataclass
class Hidden(Picks):
    option: int = field(repr=False)


@pytest.mark.parametrize(
    ("key", "values", "names"),
    [
        ("utility", [partial(tired, cost=0), partial(tired, cost=2)], ["tired(cost=0)", "tired(cost=2)"]),
        ("utility", [closure(0), closure(2)], ["<lambda>(cost=0)", "<lambda>(cost=2)"]),
        ("utility", [lambda c, w: c.reward, lambda c, w: tired(c, w, 2)], ["<lambda>#1", "<lambda>#2"]),
        ("utility", [partial(tired, cost=0), closure(2)], ["tired", "<lambda>"]),
        ("policy", [Picks(2), Picks(1)], ["Picks(option=2)", "Picks(option=1)"]),
        ("policy", [{Picks(2): 1}, {Picks(1): 1}], ["['Picks(option=2)@1']", "['Picks(option=1)@1']"]),
        ("policy", [Hidden(2), Hidden(1)], ["Hidden()#1", "Hidden()#2"]),
    ],
)
def test_two_settings_of_one_name_are_two_rows(key, values, names):
    for grid in ({"methods": ["br"], "options": {key: values}}, {"methods": [{"method": "br", key: values}]}):
        summary = experiment(**grid, instances=NEAR_AND_FAR, seeds=3).summary
        assert summary.select(f"options.{key}", "runs", "reward").rows() == [
            (names[0], 3, 12),
            (names[1], 3, 10),
        ]
    assert summary["label"].to_list() == [f"br {key}={name}" for name in names]


@pytest.mark.parametrize("options", [{"beta": [1, 1.0]}, {"policy": [policies.Logit(1), policies.Logit(1)]}])
def test_one_setting_is_not_counted_twice(options):
    with pytest.raises(InputError, match="repeats a value"):
        experiment(methods=["br-sa"], instances=NEAR_AND_FAR, options=options)


@pytest.mark.parametrize(
    ("key", "values", "kind"),
    [
        ("restarts", range(1, 3), pl.Int64),
        ("restarts", (1, 2), pl.Int64),
        ("restarts", np.arange(1, 3, dtype=np.uint8), pl.Int64),
        ("restarts", pl.Series([1, 2]), pl.Int64),
        ("beta", np.linspace(1, 2, 2), pl.Float64),
        ("beta", list(np.linspace(1, 2, 2, dtype=np.float32)), pl.Float64),
    ],
)
def test_numpy_and_ranges_sweep_into_a_numeric_column(key, values, kind):
    found = experiment(methods=["br"], instances=NEAR_AND_FAR, options={key: values}, seeds=np.int64(1))
    assert (found.summary[f"options.{key}"].dtype, found.summary[f"options.{key}"].to_list()) == (
        kind,
        [1, 2],
    )


@pytest.mark.parametrize("seeds", [np.arange(3, 5), list(np.arange(3, 5)), range(3, 5)])
def test_numpy_serves_in_every_part_of_a_grid(seeds):
    def rows(seeds, tasks, workload, crew, interval):
        entry = {"generate": {"tasks": tasks, "workers": 4, "side": 4, "workload": workload, "crew": crew}}
        found = experiment(methods=["br"], instances=[entry], seeds=seeds, simulate={"interval": interval})
        return found.results.drop("cpu_seconds", "solve_seconds").rows()

    plain = rows([3, 4], [2, 3], [[1, 2], [2, 3]], [1, 2], [0.5])
    assert rows(seeds, range(2, 4), np.array([[1, 2], [2, 3]]), np.array([1, 2]), np.array([0.5])) == plain
    assert len(plain) == 8


def test_numpy_serves_outside_a_grid():
    town = generate(np.int64(4), 6, side=np.float32(4), crew=np.array([1, 2]))
    given = solve(town, policy={"best": np.int64(1), "logit": np.float32(1)}, seed=np.uint8(1))
    assert given.profile == solve(town, policy={"best": 1, "logit": 1}, seed=1).profile
    dated = read(ROOT / "examples/removals", arrivals=True)
    assert simulate(dated, method="greedy", interval=np.timedelta64(30, "m")).interval == 0.5


def test_a_vast_range_is_refused_before_it_is_listed():
    with pytest.raises(InputError, match="the limit is"):
        experiment(methods=["br"], instances=NEAR_AND_FAR, options={"lag": range(10**30)})


def test_a_sweep_with_no_limit_among_its_values_is_drawn(tmp_path):
    experiment(
        methods=["br"], instances={"day": NEAR_AND_FAR}, options={"time_limit": [None, 9]}, out=tmp_path
    )
    assert (tmp_path / "day.options-time_limit.png").exists()


def test_what_agents_know_and_are_paid_is_swept_and_tabled():
    town = generate(10, 20, side=8)
    options = {"sight": np.array([2, np.inf]), "loss": [0, 0.3], "start": "idle", "payout": "market"}
    found = experiment(methods=["br"], instances={"town": town}, options=options, seeds=[4])
    for row in found.results.iter_rows(named=True):
        result = solve(
            town, "br", seed=4, **options | {key: row[f"options.{key}"] for key in ("sight", "loss")}
        )
        figures = result.total_reward, result.stats.agent_messages, result.stats.settled_round, result.excess
        assert (row["reward"], row["agent_messages"], row["settled_round"], row["excess"]) == figures
    assert found.summary["agent_messages"].to_list() == found.results["agent_messages"].to_list()
    assert found.summary["agent_messages"].min() > 0
    assert str(found).split("\n")[0].replace(" ", "").endswith("|messages|excess|")
    assert "messages" not in str(experiment(methods=["br"], instances=town, seeds=1))
