"""A user's code in experiments and simulations: its state, its edits and its failures."""

import random
import sys
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pytest

from cta_dist import InputError, experiment, simulate, solve
from cta_dist.progress import Progress
from cta_dist.runtime import checkpoint
from cta_dist.study.simulation import SimulationInterrupted
from tests.own_code import (
    DAY,
    NEAR_AND_FAR,
    SETTINGS,
    WAYS_TO_A_SETTING,
    WAYS_TO_REMEMBER,
    budget_of_five,
    package_in,
)


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.fixture(scope="module")
def reward_of_five():
    return simulate(DAY, interval=0.5, method=budget_of_five()).total_reward


class Notes(Progress):
    def __init__(self):
        self.notes = []

    def note(self, message):
        self.notes.append(message)


def rewards(found):
    return found.results["reward"].to_list()


@pytest.mark.parametrize("way", WAYS_TO_REMEMBER)
def test_each_run_starts_from_the_state_that_the_user_left(tmp_path, way, reward_of_five):
    assert reward_of_five == pytest.approx(157.6, abs=0.05)
    with package_in(tmp_path, WAYS_TO_REMEMBER[way]) as mine:
        found = experiment(methods=[mine.budget], instances=DAY, simulate={"interval": 0.5}, seeds=2)
        assert rewards(found) == [reward_of_five] * 2
        assert "changed in a run" in found.warnings[0]
        assert simulate(DAY, interval=0.5, method=mine.budget).total_reward == reward_of_five


def test_a_generator_of_ones_own_gives_every_seed_the_same_and_a_warning():
    dice = np.random.default_rng(0)
    found = experiment(methods=[lambda game: {"w0": game.tasks[dice.integers(2)]}], instances=NEAR_AND_FAR)
    assert rewards(found) == [12] * 5
    assert "the state of dice in" in found.warnings[0] and "game.random" in found.warnings[0]


@pytest.mark.parametrize("draw", [random.random, np.random.rand, lambda: random.random()])
def test_the_shared_generators_follow_the_seed_and_are_put_back(draw):
    def run():
        return experiment(
            methods=[lambda game: {"w0": game.tasks[draw() < 0.5]}], instances=NEAR_AND_FAR, seeds=12
        )

    before = random.getstate()
    first = run()
    assert random.getstate() == before
    draw()
    assert rewards(run()) == rewards(first) and set(rewards(first)) == {10, 12}
    assert "numpy.random changed" in first.warnings[0]


@pytest.mark.parametrize("cached", [cache, lru_cache(4)])
def test_a_generator_in_a_cache_is_state_too(cached):
    dice = cached(lambda: np.random.default_rng(0))
    found = experiment(methods=[lambda game: {"w0": game.tasks[dice().integers(2)]}], instances=NEAR_AND_FAR)
    assert rewards(found) == [12] * 5 and "changed in a run" in found.warnings[0]


def test_state_that_cannot_be_copied_is_named():
    tasks = (task for task in ("t0", "t1"))
    found = experiment(methods=[lambda game: {"w0": next(tasks)}], instances=NEAR_AND_FAR, seeds=2)
    assert "tasks in" in found.warnings[0] and "the runs share its state" in found.warnings[0]


@pytest.mark.parametrize("way", WAYS_TO_A_SETTING)
def test_a_stored_run_is_reused_until_any_code_that_it_reaches_is_edited(tmp_path, way):
    reused = 0 if way == "import_module" else 1
    for cost, reward, stored in ((0, 12, 0), (0, 12, reused), (2, 10, 0)):
        with package_in(tmp_path, WAYS_TO_A_SETTING[way], SETTINGS.replace("= 0", f"= {cost}")) as mine:
            grid = {
                "methods": ["br"],
                "options": {"utility": mine.tired},
                "instances": NEAR_AND_FAR,
                "seeds": 1,
            }
            found = experiment(**grid, out=tmp_path / "out", progress=(progress := Notes()))
        assert (rewards(found), found.warnings) == ([reward], [])
        assert f"{stored} stored" in progress.notes[-1]


@pytest.mark.parametrize("run", [solve, simulate])
def test_a_checkpoint_notices_an_edit_behind_an_inner_import(tmp_path, run):
    policy = "def policy(turn):\n    from firm.settings import COST\n    return turn.options[COST]"
    for _ in range(2):
        with package_in(tmp_path, policy) as mine:
            run(NEAR_AND_FAR, policy=mine.policy, checkpoint=tmp_path / "saved")
    with package_in(tmp_path, policy, "COST = 1") as mine, pytest.raises(InputError, match="all code"):
        run(NEAR_AND_FAR, policy=mine.policy, checkpoint=tmp_path / "saved")


def test_a_named_function_may_import_its_neighbour_when_it_is_called(tmp_path):
    NEAR_AND_FAR.write(tmp_path / "day")
    (tmp_path / "a_rule.py").write_text("TASK = 't1'")
    (tmp_path / "a_method.py").write_text(
        "def pick(game):\n    import a_rule\n    return {'w0': a_rule.TASK}"
    )
    (tmp_path / "grid.toml").write_text('seeds = 1\nmethods = ["a_method:pick"]\n[[instances]]\npath = "day"')
    assert rewards(experiment(tmp_path / "grid.toml")) == [12]


def test_a_run_in_which_the_function_failed_is_tried_again(tmp_path):
    name = str(tmp_path / "choice.txt")
    grid = {"methods": [lambda game: {"w0": Path(name).read_text()}], "instances": NEAR_AND_FAR, "seeds": 2}
    assert "choice.txt" in experiment(**grid, out=tmp_path / "out").warnings[0]
    Path(name).write_text("t1")
    assert rewards(experiment(**grid, out=tmp_path / "out")) == [12, 12]


def test_instances_that_differ_only_in_what_the_function_reads_are_different_runs():
    def by_shift(game):
        return {"w0": "t1" if game.instance.workers.shift_end[0] > 5 else "t0"}

    instances = [NEAR_AND_FAR.with_workers(shift_end=end) for end in (3, 9)]
    assert rewards(experiment(methods=[by_shift], instances=instances, seeds=1)) == [10, 12]


def test_a_simulation_whose_method_remembers_resumes_to_the_same_end(tmp_path, monkeypatch, reward_of_five):
    class Stop(Notes):
        def update(self, activity, done, total):
            if done > 3:
                raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN", 0)
    options = {"interval": 0.5, "checkpoint": tmp_path / "saved"}
    with package_in(tmp_path, WAYS_TO_REMEMBER["global"]) as mine, pytest.raises(SimulationInterrupted):
        simulate(DAY, method=mine.budget, progress=(stop := Stop()), **options)
    assert "firm.mine.used changes from batch to batch" in stop.notes[-1]
    for _ in range(2):
        with package_in(tmp_path, WAYS_TO_REMEMBER["global"]) as mine:
            assert simulate(DAY, method=mine.budget, **options).total_reward == reward_of_five


def test_a_solve_whose_method_remembers_says_that_its_checkpoint_cannot(tmp_path):
    with package_in(tmp_path, WAYS_TO_REMEMBER["global"]) as mine:
        result = solve(NEAR_AND_FAR, mine.budget, restarts=2, checkpoint=tmp_path / "saved")
    assert "firm.mine.used" in result.warnings[-1] and "anew" in result.warnings[-1]
