"""What the driver, the coordinator and the agents say to each other. Indices are the whole board's."""

from dataclasses import field
from typing import Literal

from cta_dist.model.arrays import Floats, Ints
from cta_dist.protocol.wire import message


@message
class Step:
    """A piece of a game: some rounds by the agents, or one pass by the coordinator."""

    kind: Literal["respond", "anneal", "auction", "choose", "start", "release", "open"]
    round: int = 0  # the first of them; rounds count from 1
    rounds: int = 0  # 0 for a pass by the coordinator
    temperatures: list[float] = field(default_factory=list)  # one a round, while annealing


@message
class Seats:
    """Some workers' tasks, and their travel times to them."""

    worker: Ints
    task: Ints
    travel_time: Floats


@message
class Moves:
    """Changes of task, in order. Without a trace these are net changes, and only `worker` and `task`."""

    worker: Ints
    task: Ints
    round: Ints | None = None
    cause: Ints | None = None
    utility: Floats | None = None  # as the mover saw it
    origin: Ints | None = None  # the coordinator adds this and the next
    gain: Floats | None = None  # the true change in the total


@message
class Token:
    """An exclusive lease on the tasks that a group can reach."""

    game: int
    group: int
    number: int
    step: Step
    seconds_left: float
    changes: Seats  # since the group's last commit, or from an empty board if `fresh`
    fresh: bool
    prices: Floats | None  # with a fresh token of `guided`
    stale_view: Seats | None  # what agents see in place of the truth


@message
class Tally:
    """What happened in each round of a step."""

    updates: list[int]
    gains: list[float]
    used_chance: bool = False


@message
class Commit:
    game: int
    group: int
    number: int
    moves: Moves
    tally: Tally


@message
class Begin:
    """Start a game, or put it back to a snapshot. Its token numbers rise from `first_number`."""

    game: int
    task_of: Ints | None
    prices: Floats | None
    first_number: int


@message
class Grant:
    """Ask for tokens. A group that still holds one loses it."""

    step: Step
    groups: list[int]
    seconds_left: float
    stale_view: Ints | None = None


@message
class Exchange:
    """Apply encoded commits in order, then grant tokens."""

    game: int
    commits: list[bytes]
    grant: Grant | None = None


@message
class Pass:
    game: int
    step: Step


@message
class Receipt:
    group: int
    number: int
    refusal: str | None
    tally: Tally | None = None
    moves: Moves | None = None  # with a trace


@message
class Outcome:
    receipts: list[Receipt]
    tokens: dict[int, bytes]  # by group
    total: float


@message
class Snapshot:
    """Ask for each worker's task. After the last, the coordinator forgets the game."""

    game: int
    is_last: bool


@message
class Play:
    """Answered by encoded commits, by group."""

    tokens: dict[int, bytes]
    finished: list[int]  # games to forget


@message
class Quote:
    """Prices for the workers of some markets. Answered by their demand, or by the tasks' profit bounds."""

    prices: dict[int, Floats]
    step: float | None  # how much an ask raises a price, as a share of the worth; None asks for the bounds
    number: int = 0
