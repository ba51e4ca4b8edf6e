import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import InputError, VerificationError, generate, read_trace, solve, verify
from cta_dist.agents.population import Population
from cta_dist.policies import BestResponse, BetterResponse, EpsilonGreedy, Logit, Satisficing
from tests.support import on_a_line, random_instance, teams, with_crews

INSTANCE = generate(50, 70, side=15, seed=1)


def moves_of(tmp_path, **options):
    result = solve(INSTANCE, trace=tmp_path / "trace", **options)
    moves = read_trace(tmp_path / "trace").with_columns(change=pl.col("potential").diff())
    return result, moves.filter(cause="move")


def test_a_plain_best_response_equals_the_compiled_one():
    plain, compiled = (
        solve(INSTANCE, policy=lambda turn: turn.best, shards=3),
        solve(INSTANCE, "br", shards=3),
    )
    assert teams(plain) == teams(compiled)
    assert plain.stats.updates == compiled.stats.updates


@pytest.mark.parametrize(
    "options",
    [
        {"policy": BetterResponse()},
        {"order": "random"},
        {"order": "largest-gain"},
        {"policy": ["best@3", "better@1"]},
        {"policy": "better", "method": "br-sa", "rounds": 5},
    ],
)
def test_improving_dynamics_reach_another_equilibrium(options):
    result = solve(INSTANCE, shards=2, **options)
    assert result.stats.stop == "converged"
    assert "Nash equilibrium" in verify(INSTANCE, result)
    assert teams(solve(INSTANCE, **result.options)) == teams(result) != teams(solve(INSTANCE, "br", shards=2))


@pytest.mark.parametrize(
    "options",
    [
        {"policy": Logit(1.0)},
        {"policy": EpsilonGreedy(0.3)},
        {"policy": Satisficing(0.5)},
        {"policy": {BestResponse(): 0.5, Logit(2.0): 0.5}},
        {"token": "off"},
        {"token": "off", "method": "br-sa", "rounds": 5},
        {"lag": 2},
    ],
)
def test_no_equilibrium_is_claimed_that_was_not_reached(options):
    result = solve(INSTANCE, shards=2, max_rounds=12, **options)
    verify(INSTANCE, result)
    assert not result.equilibrium
    assert result.stats.rounds <= 12 + options.get("rounds", 0)
    with pytest.raises(VerificationError, match="Nash"):
        verify(INSTANCE, result.model_copy(update={"equilibrium": True}))


def test_selfish_play_is_reported_as_it_was_played():
    instance = on_a_line([0, 0, 0], [(0, 1, 1, 0.5, 9, 0), (0, 1, 1, 0.5, 1, 0)])
    result = solve(instance, utility="selfish")
    assert result.workers_frame()["payout"].to_list() == pytest.approx([3, 3, 3])
    assert result.equilibrium and "Nash equilibrium" in verify(instance, result)
    selfless = solve(instance, "br")
    with pytest.raises(VerificationError, match=r"Nash.* gains 3\.5"):
        verify(instance, selfless.model_copy(update={"options": result.options}))


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 3))
def test_solver_and_verifier_agree_on_a_selfish_equilibrium(seed, max_rounds, shards):
    instance = with_crews(random_instance(seed, 14, 5, side=7), seed)
    result = solve(instance, utility="selfish", max_rounds=max_rounds, shards=shards)
    verify(instance, result)
    if not result.equilibrium and result.stats.stop != "cycle":
        with pytest.raises(VerificationError, match="Nash"):
            verify(instance, result.model_copy(update={"equilibrium": True}))


def test_without_the_token_two_workers_chase_each_other():
    instance = on_a_line([0, 0], [(0, 2, 2, 4, 5, 0), (0, 2, 2, 4, 5, 0)])
    assert solve(instance, "br").total_reward == 5
    for options in ({"token": "off"}, {"lag": 1}):
        result = solve(instance, **options)
        assert (result.stats.stop, result.total_reward, result.equilibrium) == ("cycle", 0, False)


@pytest.mark.parametrize(
    ("options", "is_potential_game"),
    [
        ({"method": "br-sa", "rounds": 5}, True),
        ({"policy": "logit"}, True),
        ({"utility": "selfish"}, False),
        ({"lag": 1}, False),
    ],
)
def test_utility_is_the_change_in_potential_only_under_the_papers_rules(tmp_path, options, is_potential_game):
    _, moves = moves_of(tmp_path, shards=3, max_rounds=5, **options)
    assert ((moves["utility"] - moves["change"]).abs().max() < 1e-9) == is_potential_game


def test_largest_gain_moves_first(tmp_path):
    first_gain = {
        order: moves_of(tmp_path, method="br", order=order)[1]["utility"][0]
        for order in ("fixed", "largest-gain")
    }
    assert first_gain["largest-gain"] > first_gain["fixed"]


def test_a_trace_does_not_change_the_result(tmp_path):
    result, moves = moves_of(tmp_path, method="br-sa", shards=3, rounds=30)
    assert teams(result) == teams(solve(INSTANCE, "br-sa", shards=3, rounds=30))
    assert len(moves) == result.stats.updates


def test_a_population_has_the_stated_shares():
    assert Population.of(["logit@1", "best@3"]).assign(200, seed=0).sum() == 150


@pytest.mark.parametrize(
    ("policy", "message"), [(lambda turn: 3, "returned 3"), (lambda turn: 1 / 0, "ZeroDivision")]
)
def test_a_faulty_policy_is_reported(policy, message):
    with pytest.raises(InputError, match=message):
        solve(INSTANCE, policy=policy)
