"""How far one game has come: all that is needed to play it on, in any replica."""

from dataclasses import dataclass, field

from cta_dist.agents.post import Letters
from cta_dist.agents.surroundings import Memories
from cta_dist.answers.result import Stats, Stop
from cta_dist.model.arrays import Assignment, Floats, Ints
from cta_dist.runtime.search import Summary


@dataclass
class GameSnapshot:
    """The `Snapshot` of a game. The names of its fields are keys in checkpoints."""

    restart: int
    assignment: Assignment | None = None
    potential: list[float] = field(default_factory=lambda: [0.0])  # at the start and after each round
    updates: int = 0
    movers: list[int | None] = field(default_factory=list)  # by round, as is the next; None where unknown
    messages: list[int] = field(default_factory=list)  # between agents
    last_token: int = 0
    searching: bool = True  # annealing or auctioning, before best response
    stop: Stop | None = None
    finished: bool = False
    # The rest serves dynamics without the guarantee.
    history: list[Assignment] = field(default_factory=list)  # before each recent round, oldest first
    visited: list[bytes] = field(default_factory=list)  # digests of histories since chance last played
    quiet_rounds: int = 0
    memories: Memories = field(default_factory=dict)
    letters: Letters = field(default_factory=dict)  # sent in the last round
    heard: Ints | None = None  # as heard.py lays it out
    rewards: Floats | None = None  # by task, where it is to be fused with another

    @property
    def rounds(self) -> int:
        return len(self.potential) - 1

    @property
    def total(self) -> float:
        return self.potential[-1]

    @property
    def score(self) -> tuple[float]:
        return (self.total,)

    @property
    def identity(self) -> bytes:
        return self.assignment.task_of.tobytes() if self.assignment else b""

    def summary(self) -> Summary:
        stop = self.stop if self.stop and self.finished else "interrupted"
        return Summary(self.restart, self.rounds, self.updates, stop, self.potential)

    def stats(self, stop: Stop) -> Stats:
        stats = Stats(updates=self.updates, rounds=self.rounds, stop=stop, best_restart=self.restart)
        stats.movers, stats.messages = self.by_round()
        stats.agent_messages = sum(stats.messages)
        stats.settled_round = _last_with_a_move(stats.movers)
        return stats

    def by_round(self) -> tuple[list[int | None], list[int]]:
        """Movers and messages. An older checkpoint has none, and restarts that meet keep none."""
        if len(self.movers) == self.rounds:
            return self.movers.copy(), self.messages.copy()
        return [None] * self.rounds, [0] * self.rounds


def _last_with_a_move(movers: list[int | None]) -> int | None:
    """The round, which is 0 if nobody ever moved, and None if that is not known."""
    for number in range(len(movers), 0, -1):
        if movers[number - 1] != 0:
            return None if movers[number - 1] is None else number
    return 0
