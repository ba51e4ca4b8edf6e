"""Where a game begins, and the scale of a utility's tolerance."""

import json
import math
import shutil

import pytest

from cta_dist import InputError, equilibria, evaluate, generate, read, read_result, solve, verify, write
from cta_dist.study.replay import replay
from tests.support import ROOT, SHARED, needs_shared, on_a_line, run_cta

HEAVY = generate(4, 6, side=5, seed=0, workload=(6, 16))
NASH = {"w1": "t2", "w3": "t2", "w4": "t2"}
TOWN = generate(20, 30, side=12, seed=1)


def stay(turn):
    return turn.current


@pytest.mark.parametrize(
    "options", [{}, {"dissolve": False}, {"lag": 1}, {"policy": "better"}, {"method": "br-sa", "rounds": 0}]
)
def test_a_start_that_is_an_equilibrium_is_not_left(options):
    for initial in (NASH, evaluate(HEAVY, NASH)):
        result = solve(HEAVY, initial=initial, **{"method": "br"} | options)
        assert (round(result.total_reward, 2), result.stats.updates, result.profile) == (12.01, 0, NASH)
    assert solve(HEAVY, "br", initial=NASH, start="random", dissolve=False).total_reward > 20


def test_an_idle_start_places_nobody():
    for start in ({"initial": {}}, {"initial": evaluate(TOWN, {})}, {"start": "idle"}):
        assert solve(TOWN, policy=stay, fixed_rounds=1, shards=2, **start).profile == {}
        assert len({solve(TOWN, "br", seed=seed, **start).total_reward for seed in range(3)}) == 1
    assert len(solve(TOWN, policy=stay, fixed_rounds=1).profile) > 10
    assert solve(TOWN, "br", start="random").profile == solve(TOWN, "br").profile
    assert solve(TOWN, start="idle").profile == solve(TOWN).profile


@needs_shared
def test_best_response_from_idle_on_gmission():
    instance = read(SHARED / "data/gmission.txt", sample_tasks=100, sample_workers=200)
    assert {round(solve(instance, "br", initial={}, seed=seed).total_reward, 1) for seed in range(3)} == {
        421.6
    }


def test_a_waiting_worker_starts_in_its_place():
    pair = on_a_line([0, 0], [(0, 1, 1, 2, 5, 0)])
    assert solve(pair, "br", start="idle").total_reward == 0
    assert solve(pair, "br", initial={"w0": "t0"}).total_reward == 5


def test_the_command_starts_from_a_result_or_a_table(tmp_path):
    HEAVY.write(tmp_path / "town")
    write(evaluate(HEAVY, NASH), tmp_path / "result.json")
    (tmp_path / "map.json").write_text(json.dumps(NASH))
    (tmp_path / "table.csv").write_text("worker,task\nw1,t2\nw3,t2\nw4,t2\n")
    for name in ("result.json", "map.json", "table.csv"):
        assert solve(HEAVY, "br", initial=tmp_path / name).profile == NASH
    flags = "--method", "br", "--initial", tmp_path / "table.csv", "--start", "idle"
    assert "12.01" in run_cta("solve", tmp_path / "town", *flags).stdout
    (tmp_path / "cut.json").write_bytes((tmp_path / "result.json").read_bytes()[:300])
    with pytest.raises(InputError, match=r"cut\.json"):
        solve(HEAVY, "br", initial=tmp_path / "cut.json")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "guided", "start": "random"}, "--start random needs --method br or br-sa"),
        ({"method": "greedy", "start": "idle"}, "no meaning for greedy"),
        ({"method": "greedy", "initial": {}}, "--initial needs"),
        ({"method": "br", "start": "warm"}, "'random' or 'idle'"),
        ({"initial": {"w1": "t9"}}, "initial profile is not feasible:\n.*no task 't9'"),
    ],
)
def test_a_start_without_meaning_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(HEAVY, **options)


def test_a_released_checkpoint_with_an_initial_goes_on_as_it_began(tmp_path):
    """Its release also staffed the empty tasks at random."""
    stored = ROOT / "tests/stored"
    instance = read(stored / "format-1/instance")
    options = {"initial": read_result(stored / "format-2/initial.json"), "restarts": 3}
    checkpoint = shutil.copytree(stored / "format-2/initial", tmp_path / "checkpoint")
    with pytest.raises(InputError, match="start random, now idle"):
        solve(instance, "br", checkpoint=checkpoint, start="idle", **options)
    whole = solve(instance, "br", start="random", **options)
    for _ in range(2):
        resumed = solve(instance, "br", checkpoint=checkpoint, **options)
        assert (resumed.stats.restarts, resumed.options) == (whole.stats.restarts, whole.options)


@pytest.mark.parametrize(
    "payoff",
    [
        math.log1p,
        lambda reward: reward * 1e-15,
        lambda reward: 1e9 + math.log1p(reward),
        lambda reward: math.log1p(reward) if reward else -1e18,
    ],
)
@pytest.mark.parametrize("unit", [1, 1e6, 1e12])
def test_a_utilitys_tolerance_follows_its_own_scale(tmp_path, payoff, unit):
    def utility(coalition, worker):
        return payoff(coalition.reward)

    instance = on_a_line([0], [(1, 9, 9, 1, 50 * unit, 0), (4, 9, 9, 1, 52 * unit, 0), (0, 1, 1, 9, 1, 0)])
    near = {"w0": "t0"}
    far = {"w0": "t1"}
    assert [found.profile for found in equilibria(instance, utility=utility)] == [far]
    assert not evaluate(instance, near, utility=utility).equilibrium
    result = solve(instance, utility=utility, initial=near, trace=tmp_path / "trace")
    assert (result.profile, result.equilibrium) == (far, True)
    verify(instance, result)
    assert replay(instance, tmp_path / "trace").result().profile == far


def test_rounding_in_a_utility_of_a_large_scale_is_no_gain():
    instance = on_a_line([0], [(0, 9, 9, 1, 0.3, 0), (0, 9, 9, 1, 0.1 + 0.2, 0), (0, 9, 9, 1, 0.1, 0)])
    assert len(equilibria(instance, utility=lambda coalition, worker: 1e15 * coalition.reward)) == 2
