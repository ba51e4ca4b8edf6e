"""DSA, MGM and GRAPE keep what their authors promise."""

import networkx as nx
import pytest

from cta_dist import Game, InputError, evaluate, generate, read_trace, solve, verify
from cta_dist.policies import DSA, GRAPE, MGM
from tests.methods.test_local_knowledge import first_neighbours
from tests.support import on_a_line, with_crews, with_ties

TOWN = generate(14, 24, side=11, seed=3)
INSTANCES = [TOWN, with_crews(generate(20, 36, side=14, seed=4), 4, largest=2), with_ties(1, 9, 4)]


@pytest.mark.parametrize("policy", [DSA(0.4), MGM(), GRAPE()])
@pytest.mark.parametrize("instance", INSTANCES)
def test_with_full_knowledge_each_ends_in_an_equilibrium_and_stays_in_one(instance, policy):
    result = solve(instance, policy=policy, shards=2)
    assert result.stats.stop == "converged" and "Nash equilibrium" in verify(instance, result)
    assert result.options["token"] == "off" and result.stats.agent_messages > 0
    assert solve(instance, **result.options).profile == result.profile
    again = solve(instance, policy=policy, initial=result)
    assert (again.profile, again.stats.updates, again.stats.settled_round) == (result.profile, 0, 0)


def test_dsa_moves_its_share_of_those_who_can_improve_all_at_once():
    crowd = on_a_line([0] * 400, [(0, 9, 9, 1, 5, 0)])
    assert solve(crowd, policy="dsa:0.3", start="idle", fixed_rounds=1).stats.updates == pytest.approx(
        120, abs=25
    )
    pair = on_a_line([0, 0], [(0, 2, 2, 4, 5, 0), (0, 2, 2, 4, 5, 0)])
    assert solve(pair, policy="dsa:1").stats.stop == "cycle"
    assert solve(pair, policy="dsa:0.5").total_reward == 5


@pytest.mark.parametrize("instance", INSTANCES)
def test_mgm_moves_just_the_greatest_gain_of_each_neighbourhood(instance, tmp_path):
    result = solve(instance, policy="mgm", shards=3, trace=tmp_path / "trace")
    assert result.rounds_frame()["reward"].diff().min() > -1e-9
    game = Game(instance)
    neighbours = first_neighbours(instance)
    moves = read_trace(tmp_path / "trace")
    for number in range(1, result.stats.rounds + 1):
        profile = dict(moves.filter(moves["round"] < number).select("worker", "to").rows())
        bids = {
            own: (round(max(game.utility(profile, own, task) for task in game.tasks_of(own)), 9), own)
            for own in neighbours
        }
        winners = {
            own
            for own, near in neighbours.items()
            if bids[own][0] > 0 and all(bids[own] > bids[other] for other in near)
        }
        assert set(moves.filter(round=number, cause="move")["worker"]) == (set() if number % 2 else winners)


def test_mgm_keeps_its_guarantee_after_an_odd_number_of_annealing_rounds():
    rewards = solve(TOWN, "br-sa", policy="mgm", rounds=3).rounds_frame()["reward"][3:]
    assert len(rewards) > 3 and rewards.diff().min() > -1e-9


@pytest.mark.parametrize("options", [{}, {"loss": 0.5, "shards": 3}, {"start": "random"}])
def test_grape_agrees_on_one_equilibrium_over_a_connected_network(options):
    sight = 4
    assert nx.is_connected(nx.Graph(first_neighbours(TOWN, sight=sight)))
    assert first_neighbours(TOWN, sight=sight) != first_neighbours(TOWN)
    result = solve(TOWN, policy="grape", sight=sight, **options)
    assert result.stats.stop == "converged"
    assert all(memory["profile"] == result.profile for memory in result.memories.values())
    assert result.equilibrium and evaluate(TOWN, result.profile).equilibrium
    assert not solve(TOWN, policy="dsa", sight=sight, **options).equilibrium


def test_the_parts_of_a_broken_network_agree_each_on_its_own():
    parts = list(nx.connected_components(nx.Graph(first_neighbours(TOWN, sight=2))))
    result = solve(TOWN, policy="grape", sight=2)
    assert result.stats.stop == "converged" and len(parts) > 2
    for part in parts:
        own = {worker: task for worker, task in result.profile.items() if worker in part}
        assert all(result.memories[worker]["profile"] == own for worker in part)


def test_a_policy_of_ones_own_sets_its_dynamics_too():
    def at_once(turn):
        return turn.best

    at_once.dynamics = {"token": "off", "max_rounds": 3}
    options = solve(TOWN, policy=at_once, max_rounds=2).options
    assert (options["token"], options["max_rounds"]) == ("off", 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"policy": "dsa", "token": "global"}, "dsa:0.7 is defined for --token off, not global"),
        ({"policy": "mgm", "lag": 1}, "mgm is defined for --lag 0"),
        ({"policy": ["grape", "best"]}, "mixes with no other"),
        ({"policy": "grape", "method": "guided"}, "--policy needs --method br or br-sa"),
        ({"policy": "dsa:2"}, "probability of dsa"),
    ],
)
def test_dynamics_that_a_baseline_is_not_defined_for_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(TOWN, **options)
