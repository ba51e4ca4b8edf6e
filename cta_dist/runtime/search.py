"""What the runtime asks of a search, and how its restarts stand. The game and the day are searches."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from cta_dist.answers.result import Stop

KEPT_HISTORIES = 256  # of the first restarts; the best one keeps its own too


class Summary(NamedTuple):
    """What stays of a restart once it has finished."""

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
    def score(self) -> tuple[float, ...]:
        """The greater is the better. It begins with the reward."""

    def summary(self) -> Summary: ...


State = TypeVar("State", bound=Snapshot)
State_co = TypeVar("State_co", bound=Snapshot, covariant=True)


class Play(Protocol[State_co]):
    """A restart in play on a coordinator."""

    trace: list[Any]  # what it has to record since the list was last emptied

    @property
    def share(self) -> float:
        """How much of it is done, which is 1 exactly when it has finished."""

    def advance(self, deadline: float) -> None:
        """Play on to where a snapshot can be taken. Its search ends at `deadline`, on the monotonic clock."""

    def snapshot(self) -> State_co: ...


class Search(NamedTuple, Generic[State]):
    activity: str  # its name in reports of progress
    restarts: int
    first: Callable[[int], State]  # the snapshot that a restart begins with
    play: Callable[[Any, State], Play[State]]  # called on a coordinator, with its shards
    divides_time: bool = False  # evenly among its restarts; otherwise each may take all that is left
    settled_reward: float = 0.0  # which the answer earns beside a snapshot's


@dataclass
class Standings(Generic[State]):
    """The restarts that have begun, by number. Of the finished, only the best keeps its snapshot."""

    under_way: dict[int, State] = field(default_factory=dict)
    finished: dict[int, Summary] = field(default_factory=dict)
    best_finished: State | None = None
    # An interrupt ended these within a round. They may serve as the answer, but nothing goes on from them.
    cut_short: dict[int, State] = field(default_factory=dict)

    def add(self, state: State) -> None:
        if not state.finished:
            self.under_way[state.restart] = state
            return
        summary = state.summary()
        if state.restart >= KEPT_HISTORIES:
            summary = summary._replace(history=[summary.reward])
        self.under_way.pop(state.restart, None)
        self.finished[state.restart] = summary
        self.best_finished = best_of([state, self.best_finished or state])

    def merge(self, later: "Standings[State]") -> None:
        for restart in later.finished:
            self.under_way.pop(restart, None)
        self.finished |= later.finished
        self.cut_short |= later.cut_short
        for state in later.snapshots():
            self.add(state)

    def snapshots(self) -> list[State]:
        """Those that a checkpoint needs."""
        return [*self.under_way.values(), *filter(None, [self.best_finished])]

    def best(self) -> State | None:
        states = [*(self.under_way | self.cut_short).values(), *filter(None, [self.best_finished])]
        return best_of(states) if states else None

    def summaries(self) -> list[Summary]:
        """Of all that have begun, in order."""
        whole = [*(self.under_way | self.cut_short).values(), *filter(None, [self.best()])]
        summaries = self.finished | {state.restart: state.summary() for state in whole}
        return [summaries[restart] for restart in sorted(summaries)]

    def stored(self, plain: Callable[[State], Any]) -> dict[str, Any]:
        """As a checkpoint holds them."""
        finished = [list(summary) for summary in self.finished.values()]
        return {"snapshots": list(map(plain, self.snapshots())), "finished": finished}

    @classmethod
    def restored(cls, stored: dict[str, Any], snapshot: Callable[[Any], State]) -> "Standings[State]":
        standings = cls(finished={row[0]: Summary(*row) for row in stored["finished"]})
        for plain in stored["snapshots"]:
            standings.add(snapshot(plain))
        return standings


def best_of(states: Iterable[State]) -> State:
    """The highest score; of equals, the first restart."""
    return max(states, key=lambda state: (state.score, -state.restart))
