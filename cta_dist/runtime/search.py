"""What the runtime asks of a search. The game and the day are searches."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from cta_dist.answers.result import Stop
from cta_dist.runtime.meeting import Fuse


class Summary(NamedTuple):
    """What stays of a restart once it has finished, or while it waits at a meeting."""

    restart: int
    rounds: int
    updates: int
    stop: Stop
    history: list[float]  # the reward round by round; or, where that is not kept, only the last

    @property
    def reward(self) -> float:
        return self.history[-1]


class Snapshot(Protocol):
    """How far a restart has come: all that is needed to go on, after a failure or from a file."""

    restart: int

    @property
    def rounds(self) -> int: ...

    @property
    def finished(self) -> bool: ...

    @property
    def total(self) -> float:
        """The reward, for reports of progress."""

    @property
    def score(self) -> tuple[float, ...]:
        """The greater is the better."""

    @property
    def identity(self) -> Hashable:
        """Equal for snapshots with the same answer."""

    def summary(self) -> Summary: ...


State = TypeVar("State", bound=Snapshot)


class Play(Protocol[State]):
    """A restart in play on a coordinator."""

    trace: list[Any]  # what it has to record since the list was last emptied

    @property
    def is_at_meeting(self) -> bool:
        """Whether restarts that share meet after the round that it has just played."""

    @property
    def progress(self) -> float:
        """How much of it is done, which is 1 exactly when it has finished."""

    def advance(self, deadline: float) -> None:
        """Play on to where a snapshot can be taken. Its search ends at `deadline`, on the monotonic clock."""

    def snapshot(self) -> State: ...

    def fuse(self, first: State, second: State) -> State:
        """As `Sharing.fuse`, with what the coordinator has."""


class Sharing(NamedTuple, Generic[State]):
    """How restarts meet. They meet after the rounds that their play names, and when they have finished."""

    fuse: Fuse[State]
    # From the common state: what makes of a restart's summary the snapshot that it goes on from.
    part: Callable[[State], Callable[[Summary], State]]
    # From the last common state and the best restart: the snapshot from which that one ends the search alone.
    conclude: Callable[[State, State], State]


class Search(NamedTuple, Generic[State]):
    activity: str  # its name in reports of progress
    restarts: int
    first: Callable[[int], State]  # the snapshot that a restart begins with
    play: Callable[[Any, State], Play[State]]  # called on a coordinator, with its shards
    divides_time: bool = False  # evenly among its restarts; otherwise each may take all that is left
    settled_reward: float = 0.0  # which the answer earns beside a snapshot's
    sharing: Sharing[State] | None = None
