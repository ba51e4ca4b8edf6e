import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist.methods.br import _best_responses
from cta_dist.model.arrays import Assignment
from cta_dist.model.pairs import Pairs
from cta_dist.protocol.coordinator import Coordinator
from cta_dist.protocol.messages import Rule
from cta_dist.protocol.shard import Shard
from cta_dist.runtime.tokens import Commit, Refused
from tests.protocol.support import shards_of
from tests.support import random_instance

RESPOND = Rule(_best_responses, "rises")


class Table:
    """A coordinator and the groups that play under it."""

    def __init__(self, seed):
        instance = random_instance(seed, 150, 60, side=60)
        self.shards = shards_of(instance, method="br", shards=3)
        self.coordinator = Coordinator(self.shards.terms, Assignment.idle(150), instance.tolerance)
        [self.interiors], [self.borders], *_ = *self.shards.single_moves, [[]]

    def grant(self, group):
        return self.coordinator.grant(group, RESPOND, 0, range(1, 2), 9.0, None)

    def play(self, group):
        return self.shards.ask(Shard.play, {group.shard: (0, self.grant(group))})[group.shard]

    def refusal(self, commit):
        before = [column.copy() for column in self.coordinator.coalitions]
        with pytest.raises(Refused) as refused:
            self.coordinator.commit(commit)
        for name in ("task_of", "travel_time", "reward"):
            index = self.coordinator.coalitions._fields.index(name)
            assert np.array_equal(before[index], self.coordinator.coalitions[index])
        return str(refused.value)


def test_the_coordinator_grants_no_token_on_leased_tasks():
    table = Table(0)
    commits = [table.play(group) for group in table.interiors]
    with pytest.raises(Refused, match="leased"):
        table.grant(table.borders[0])
    for commit in commits:
        table.coordinator.commit(commit)
    assert table.grant(table.borders[0]).number > commits[-1].number


@given(st.integers(0, 10**6))
def test_stale_and_repeated_commits_change_nothing(seed):
    table = Table(seed)
    commit = table.play(table.interiors[0])
    assert "stale" in table.refusal(commit._replace(number=commit.number + 1))
    table.coordinator.commit(commit)
    assert table.coordinator.coalitions.reward.sum() == pytest.approx(sum(commit.content.tally.gains))
    assert "stale" in table.refusal(commit)
    table.grant(table.interiors[0])
    assert "stale" in table.refusal(commit)


def test_commits_outside_the_lease_or_downhill_are_refused():
    table = Table(1)
    own, other = map(table.play, table.interiors[:2])
    workers, tasks, travel_times = own.content.made
    for moves in (
        other.content.made,
        Pairs(workers + 10**6, tasks, travel_times),
        Pairs(workers, tasks + 10**6, travel_times),
        Pairs(workers, tasks, travel_times + 100),
        Pairs(workers, tasks, travel_times * np.nan),
    ):
        assert "token's scope" in table.refusal(own._replace(content=own.content._replace(made=moves)))
    table.coordinator.commit(own)
    everyone_leaves = Pairs(workers, np.full_like(tasks, -1), 0 * travel_times)
    downhill = Commit(table.grant(table.interiors[0]).number, own.content._replace(made=everyone_leaves))
    assert "did not rise" in table.refusal(downhill)


def test_tokens_carry_only_what_other_shards_changed():
    table = Table(2)
    for group in table.interiors:
        table.coordinator.commit(table.play(group))
    border = table.borders[0]
    staffed = border.tasks[table.coordinator.coalitions.first_member[border.tasks] >= 0]
    foreign = np.setdiff1d(staffed, table.shards.regions[border.shard].own_task_rows)
    assert 0 < len(foreign) < len(staffed)
    token = table.grant(border).content
    assert not token.is_first
    assert sorted(token.changed_tasks) == sorted(set(token.members.task)) == foreign.tolist()
