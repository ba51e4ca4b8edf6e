"""Market pay, its excess and the blocking groups, against brute force."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import (
    InputError,
    VerificationError,
    blocking,
    equilibria,
    evaluate,
    generate,
    read_result,
    solve,
    verify,
    write,
)
from cta_dist.cli.summary import summary
from cta_dist.study import blocking as blocking_module
from cta_dist.study.replay import replay
from tests import oracle

TOWN = generate(150, 250, side=20, seed=2)


def small(seed):
    return generate(5, 8, side=4, seed=seed, crew=(1, 2) if seed % 3 == 0 else None)


def gains(town, result):
    """Of every group at every task, as the definition has it."""
    pay = {member.id: member.payout for own in result.assignments for member in own.workers}
    kept = {own.task: own.reward - sum(member.payout for member in own.workers) for own in result.assignments}
    for row, task in enumerate(town.tasks.id):
        rewards = oracle.coalitions(town, row)
        for group, reward in rewards.items():
            ids = frozenset(town.workers.id[list(group)])
            is_minimal = all(rewards[group - {member}] < reward - town.tolerance for member in group)
            yield task, ids, reward - sum(pay.get(name, 0) for name in ids) - kept.get(task, 0), is_minimal


@given(st.integers(0, 10**6), st.sampled_from(["guided", "greedy", "br", "exact", "ota"]))
def test_wages_are_prices_and_the_excess_is_the_sum_of_the_largest_gains(seed, method):
    result = solve(town := small(seed), method, payout="market")
    for own in result.assignments:
        prices = [result.prices.get(member.id, 0) for member in own.workers]
        wages = [price * own.reward / max(own.reward, sum(prices)) for price in prices]
        assert [member.payout for member in own.workers] == pytest.approx(wages)
        assert result.requester_keeps[own.task] == pytest.approx(own.reward - sum(wages), abs=1e-9)
    largest = dict.fromkeys(town.tasks.id, 0.0)
    for task, _, gain, _ in gains(town, result):
        largest[task] = max(largest[task], gain)
    assert result.excess == pytest.approx(sum(largest.values()), abs=1e-7)
    assert "the excess" in verify(town, result)


@given(st.integers(0, 10**6), st.sampled_from(["workload", "equal", "shapley", "market"]), st.integers(1, 9))
def test_blocking_lists_every_minimal_group_that_gains(seed, payout, max_size):
    result = solve(town := small(seed), "br", payout=payout)
    true = {
        (task, ids): gain
        for task, ids, gain, is_minimal in gains(town, result)
        if is_minimal and gain > town.tolerance and len(ids) <= max_size
    }
    found = blocking(town, result, max_size)
    assert {(own.task, frozenset(own.workers)): own.gain for own in found} == pytest.approx(true)
    assert [own.gain for own in found] == pytest.approx(sorted(true.values(), reverse=True))


@pytest.mark.parametrize("shards", [1, 3])
def test_market_pay_holds_where_pay_by_work_does_not(shards):
    by_work, by_market = (solve(TOWN, payout=rule, shards=shards) for rule in ("workload", "market"))
    verify(TOWN, by_market)
    assert by_market.profile == by_work.profile
    assert by_work.excess is by_work.requester_keeps is None
    largest = {own.task: own.gain for own in reversed(blocking(TOWN, by_work))}
    assert by_market.excess < 0.002 * by_market.total_reward < 0.01 * sum(largest.values())


def test_it_is_stored_shown_and_checked(tmp_path):
    result = solve(TOWN, "br", payout="market", restarts=3, keep=2)
    write(result, tmp_path / "result.json")
    stored = read_result(tmp_path / "result.json")
    assert {"the excess", "what requesters keep", "the 2 best equilibria"} <= set(verify(TOWN, stored))
    assert all(own.excess > 0 for own in stored.top)
    kept = stored.tasks_frame()["requester_keeps"].sum()
    assert kept + stored.workers_frame()["payout"].sum() == pytest.approx(result.total_reward)
    assert f"could gain {result.excess:,.4f}" in summary(result, [])
    task = stored.assignments[0].task
    for change, message in (
        ({"excess": stored.excess * 0.999}, "the excess"),
        ({"excess": stored.excess * 1.001}, "the excess"),
        ({"requester_keeps": stored.requester_keeps | {task: 99.0}}, f"requester of task {task}"),
        ({"requester_keeps": {}}, "just the served tasks"),
        ({"prices": {name: 0.9 * price for name, price in stored.prices.items()}}, "payout by market"),
        ({"prices": None}, "no prices"),
        ({"options": stored.options | {"payout": "workload"}}, "sum of the payouts"),
    ):
        with pytest.raises(VerificationError, match=message):
            verify(TOWN, stored.model_copy(update=change))


def test_any_way_to_a_profile_is_paid():
    town = small(1)
    given_profile = evaluate(town, solve(town, "br").profile, payout="market")
    learned = solve(town, policy="q-learning", payout="market", fixed_rounds=5)
    own = solve(town, lambda game: {}, payout="market")
    for result in (given_profile, learned, own, equilibria(town, payout="market")[0]):
        assert "the excess" in verify(town, result)


def test_what_cannot_be_known_is_refused(tmp_path, monkeypatch):
    town = small(1)
    with pytest.raises(InputError, match="settled after play"):
        solve(town, policy=lambda turn: turn.payout(turn.options[-1].task), payout="market")
    result = solve(town, "br", payout="market", trace=tmp_path / "trace")
    verify(town, replayed := replay(town, tmp_path / "trace").result())
    with pytest.raises(InputError, match="does not state"):
        blocking(town, replayed)
    with pytest.raises(InputError, match="max_size"):
        blocking(town, result, 0)
    monkeypatch.setattr(blocking_module, "MOST_GROUPS", 10)
    with pytest.raises(InputError, match="Lower max_size"):
        blocking(TOWN, solve(TOWN, "br"))
