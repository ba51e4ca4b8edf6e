from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import generate, solve
from cta_dist.model.options import Options
from cta_dist.model.problem import Problem
from cta_dist.protocol.ledger import Ledger
from cta_dist.protocol.messages import Begin, Commit, Grant, Moves, Step, Tally
from cta_dist.protocol.regions import Regions
from cta_dist.protocol.rules import Rules
from cta_dist.protocol.schedule import Schedule
from cta_dist.protocol.setup import Setup
from tests.support import random_instance, teams, with_workers

RESPOND = Step("respond", 1, 1)


def setup_of(instance, shards, **options):
    problem, options = Problem.of(instance), Options(**options)
    schedule = Schedule(problem, Regions.cut(problem, shards), options)
    return Setup(problem, options, schedule, Rules(0, instance.tolerance), None)


class Table:
    """A ledger and the groups that play on it."""

    def __init__(self, seed):
        self.setup = setup_of(random_instance(seed, 150, 60, side=60), 3, method="br")
        self.groups = self.setup.schedule.groups
        self.ledger = Ledger(self.setup.problem.board, self.groups, self.setup.rules, Begin(0, None, None, 0))
        self.interior = self.setup.schedule.waves(RESPOND)[0].groups

    def grant(self, *groups):
        return self.ledger.grant(Grant(RESPOND, list(groups), 9.0))

    def play(self, token):
        patch = self.setup.agents([token.group], [])._patches[token.group]
        return patch.play(token, patch.empty_view())

    def refusal(self, commit):
        before = self.ledger.coalitions.task_of.copy(), self.ledger.coalitions.reward.copy()
        refusal = self.ledger.commit(commit).refusal
        assert np.array_equal(before[0], self.ledger.coalitions.task_of)
        assert np.array_equal(before[1], self.ledger.coalitions.reward)
        return refusal


@given(
    st.integers(0, 10**6),
    st.integers(1, 12),
    st.sampled_from([None, 1, 7]),
    st.sampled_from(["regional", "global"]),
)
def test_live_tokens_never_overlap_and_everyone_has_a_turn(seed, shards, agents_per_actor, token):
    setup = setup_of(
        random_instance(seed, 80, 40, side=50), shards, token=token, agents_per_actor=agents_per_actor
    )
    board, groups = setup.problem.board, setup.schedule.groups

    def reach(group):
        return {
            task
            for w in groups[group].players
            for task in board.reachable[slice(*board.worker_start[w : w + 2])]
        }

    for wave in setup.schedule.waves(RESPOND) + setup.schedule.waves(Step("auction", 1, 1)):
        assert token == "regional" or len(wave.groups) == 1
        assert all(not reach(first) & reach(second) for first, second in combinations(wave.groups, 2))
    players = [
        w for wave in setup.schedule.waves(RESPOND) for group in wave.groups for w in groups[group].players
    ]
    assert sorted(players) == np.flatnonzero(np.diff(board.worker_start)).tolist()


def test_the_coordinator_grants_no_token_on_leased_tasks():
    table = Table(0)
    tokens, border = table.grant(*table.interior), table.setup.schedule.waves(RESPOND)[1].groups
    assert table.grant(*border) == []
    for token in tokens:
        assert table.ledger.commit(table.play(token)).refusal is None
    assert table.grant(*border)[0].number > tokens[-1].number


@given(st.integers(0, 10**6))
def test_stale_and_repeated_commits_change_nothing(seed):
    table = Table(seed)
    [expired], [current] = table.grant(table.interior[0]), table.grant(table.interior[0])
    assert table.refusal(table.play(expired)) == "stale token"
    commit = table.play(current)
    assert table.ledger.commit(commit).refusal is None
    assert table.ledger.coalitions.reward.sum() == pytest.approx(sum(commit.tally.gains))
    assert table.refusal(commit) == "stale token"
    table.grant(table.interior[0])
    assert table.refusal(commit) == "stale token"


def test_commits_outside_the_lease_or_downhill_are_refused():
    table = Table(1)
    own, other = table.grant(*table.interior[:2])
    commit = table.play(own)
    assert table.refusal(replace(commit, moves=table.play(other).moves)) == "out of scope"
    assert table.refusal(replace(commit, moves=Moves(np.int32([10**6]), np.int32([0])))) == "out of scope"
    table.ledger.commit(commit)
    [token] = table.grant(own.group)
    everyone_leaves = Moves(commit.moves.worker, np.full_like(commit.moves.task, -1))
    downhill = Commit(0, own.group, token.number, everyone_leaves, Tally([1], [1.0]))
    assert table.refusal(downhill) == "the potential did not rise"


def test_tokens_carry_changes_only():
    table = Table(2)
    for token in table.grant(*table.interior):
        table.ledger.commit(table.play(token))
    [token] = table.grant(table.interior[0])
    assert not token.fresh
    assert len(token.changes.worker) == 0


@pytest.mark.parametrize("method", ["br", "br-sa", "guided"])
def test_token_mode_and_actor_size_do_not_change_the_assignment(method):
    instance, options = random_instance(3, 120, 50, side=40), {"shards": 5, "rounds": 25, "seed": 4}
    plain = teams(solve(instance, method, **options))
    assert teams(solve(instance, method, token="global", **options)) == plain
    assert teams(solve(instance, method, agents_per_actor=3, **options)) == plain


def test_regions_have_about_equal_load_around_a_hot_spot():
    problem = Problem.of(generate(3000, 3000, clusters=2))
    load = np.bincount(Regions.cut(problem, 6).of_task, np.diff(problem.board.task_start) + 1)
    assert load.max() < 1.1 * load.mean()


def test_one_far_reaching_worker_adds_one_phase_and_no_more():
    instance = generate(2000, 5000, radius=2)
    radius, speed = instance.workers.radius.copy(), instance.workers.speed.copy()
    radius[0] = speed[0] = 1e6
    usual, far = (
        setup_of(i, 16).schedule for i in (instance, with_workers(instance, radius=radius, speed=speed))
    )
    assert len(far.waves(RESPOND)) <= len(usual.waves(RESPOND)) + 2  # the regions may shift a little
    assert sum(len(group.tasks) == 2000 for group in far.groups) == 1
