"""A user's code gives on Ray what it gives in process, on an engine that stays open throughout."""

import colorsys
import importlib
import random

import numpy as np
import pytest

from cta_dist import InputError, experiment, generate, simulate, solve
from tests.own_code import (
    DAY,
    NEAR_AND_FAR,
    WAYS_TO_A_SETTING,
    WAYS_TO_REMEMBER,
    budget_of_five,
    package_in,
    set_cost,
)


def rewards(found):
    return found.results["reward"].to_list()


@pytest.mark.parametrize("way", WAYS_TO_A_SETTING)
def test_a_setting_reaches_ray_as_it_is_now(engine, tmp_path, way):
    with package_in(tmp_path, WAYS_TO_A_SETTING[way]) as mine:
        for cost, reward in ((2, 10), (0, 12)):
            set_cost(cost)
            result = solve(NEAR_AND_FAR, utility=mine.tired, engine=engine)
            assert (result.total_reward, result.stats.engine, result.warnings) == (reward, "ray", [])
        set_cost(2)
        grid = {"methods": ["br"], "options": {"utility": mine.tired}, "instances": NEAR_AND_FAR, "seeds": 1}
        assert rewards(experiment(**grid, engine=engine)) == [10]


@pytest.mark.slow
def test_an_installed_module_that_differs_on_ray_is_refused_by_name(engine, monkeypatch):
    monkeypatch.setattr(colorsys, "ONE_THIRD", 0.3)
    with pytest.raises(InputError, match="colorsys:hls_to_rgb differs on Ray"):
        solve(NEAR_AND_FAR, colorsys.hls_to_rgb, engine=engine)


def test_a_reloaded_module_reaches_ray(engine, tmp_path):
    code = "class Pick:\n    def __call__(self, game):\n        return {'w0': 't%d'}"
    with package_in(tmp_path, code % 0) as mine:
        assert solve(NEAR_AND_FAR, mine.Pick(), engine=engine).total_reward == 10
        (tmp_path / "firm/mine.py").write_text(code % 1)
        assert solve(NEAR_AND_FAR, importlib.reload(mine).Pick(), engine=engine).total_reward == 12


@pytest.mark.parametrize(
    "way", [pytest.param(way, marks=[pytest.mark.slow] * (way != "attribute")) for way in WAYS_TO_REMEMBER]
)
def test_state_lasts_for_a_simulation_and_no_longer(engine, tmp_path, way):
    expected = simulate(DAY, interval=0.5, method=budget_of_five()).total_reward
    with package_in(tmp_path, WAYS_TO_REMEMBER[way]) as mine:
        grid = {"methods": [mine.budget], "instances": DAY, "simulate": {"interval": 0.5}, "seeds": 3}
        assert rewards(experiment(**grid, engine=engine)) == [expected] * 3
        simulation = simulate(DAY, interval=0.5, method=mine.budget, engine=engine)
        assert (simulation.total_reward, simulation.engine) == (expected, "local")


@pytest.mark.slow
def test_chance_outside_the_game_gives_the_same_runs_and_warnings(engine):
    dice = np.random.default_rng(0)
    draw = random.random
    methods = [
        {"label": "own", "method": lambda game: {"w0": game.tasks[dice.integers(2)]}},
        {"label": "shared", "method": lambda game: {"w0": game.tasks[draw() < 0.5]}},
    ]
    on_ray, local = (
        experiment(methods=methods, instances=NEAR_AND_FAR, engine=one) for one in (engine, None)
    )
    assert (rewards(on_ray), on_ray.warnings) == (rewards(local), local.warnings)
    assert len(local.warnings) == 2


@pytest.mark.slow
def test_a_policy_with_state_of_its_own_gives_the_in_process_answer_and_says_how(engine):
    class EveryThird:
        turns = 0

        def __call__(self, turn):
            self.turns += 1
            return turn.current if self.turns % 3 else turn.best

    town = generate(40, 80, side=25)
    on_ray, local = (
        solve(town, policy=EveryThird(), shards=2, max_rounds=3, engine=one) for one in (engine, None)
    )
    assert on_ray.profile == local.profile
    assert "EveryThird" in on_ray.warnings[-1] and "turn.memory" in on_ray.warnings[-1]


@pytest.mark.slow
def test_a_utility_with_a_generator_gives_the_in_process_answer(engine):
    def noisy(dice):
        return lambda coalition, worker: coalition.reward * dice.random()

    town = generate(10, 20, side=8)
    on_ray, local = (
        solve(town, utility=noisy(random.Random(0)), max_rounds=2, engine=one) for one in (engine, None)
    )
    assert on_ray.profile == local.profile


@pytest.mark.slow
def test_a_memory_may_hold_objects_of_the_users_classes(engine, tmp_path):
    code = """
        from firm.settings import Rates
        def policy(turn):
            turn.memory["own"] = Rates()
            return turn.best
    """
    with package_in(tmp_path, code) as mine:
        result = solve(generate(40, 80, side=25), policy=mine.policy, shards=2, max_rounds=2, engine=engine)
        assert result.stats.engine == "ray"
        assert {type(memory["own"]) for memory in result.memories.values()} == {mine.Rates}


@pytest.mark.slow
def test_what_cannot_be_sent_is_refused_by_name(engine, tmp_path):
    code = """
        tasks = (task for task in ["t0"])
        helper = lambda: next(tasks)
        pick = lambda game: {"w0": helper()}
    """
    with (
        package_in(tmp_path, code) as mine,
        pytest.raises(InputError, match=r"firm\.mine\.tasks cannot be sent"),
    ):
        solve(NEAR_AND_FAR, mine.pick, engine=engine)
