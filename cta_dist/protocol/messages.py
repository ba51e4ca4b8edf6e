"""What the coordinator and the shards say to each other. Workers and tasks go by input row."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from cta_dist.agents.behaviour import Outlook
from cta_dist.agents.post import Letters
from cta_dist.model.arrays import Ints, Records
from cta_dist.model.pairs import Pairs
from cta_dist.protocol.view import View

# Single workers move in a region's interior, where they reach its tasks only, and then on its border.
# Whole coalitions move in its core, which is the interior never split into parts, and then in its strip,
# which holds every candidate of its border tasks, from both sides.
GroupKind = Literal["interior", "border", "core", "strip"]


class Group(NamedTuple):
    """The workers who move under one token."""

    shard: int
    region: int
    kind: GroupKind
    tasks: Ints  # all that they reach: the scope of the token


class Rule(NamedTuple):
    """How a group plays one round, and what the coordinator may expect of that."""

    play: Callable[[View], None]
    potential: Literal["rises", "never falls", "free"]
    moves_coalitions: bool = False


class Turns(NamedTuple):
    """What a token on the tasks that a group can reach carries."""

    kind: GroupKind
    rule: Rule
    restart: int
    rounds: range  # counted from 1
    seconds_left: float
    is_first: bool  # for this shard in this game, so its view starts empty
    changed_tasks: Ints  # since the shard last saw them
    members: Pairs  # of the changed tasks
    # Of all its tasks: what agents see in place of the truth, in the first rounds. Those played then follow.
    stale_members: tuple[Pairs, ...]
    last_members: Pairs | None = None  # likewise, when the last round ended: what learners were paid for
    letters: Letters | None = None  # that the shard's workers sent in the last round


class Tally(NamedTuple):
    """What happened in each round played."""

    updates: list[int]
    gains: list[float]
    messages: list[int]  # between agents
    outlook: Outlook = Outlook.FIXED


class Moves(NamedTuple):
    """What a commit carries."""

    made: Pairs  # in order. Without a trace these are the net changes
    tally: Tally
    log: Records | None = None  # with a trace: the moves as the movers saw them,
    rounds: Ints | None = None  # and the round of each
    letters: Letters | None = None  # that the group sent
    recent: Sequence[Pairs] = ()  # after several rounds on stale views: the members after each of the last
