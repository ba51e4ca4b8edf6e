"""How far a game has come: all that is needed to play on from there, after a failure or from a file."""

from dataclasses import field

from cta_dist.model.arrays import Ints
from cta_dist.model.result import Stop
from cta_dist.protocol.messages import Step, Tally
from cta_dist.protocol.wire import message


@message
class Position:
    step: Step | None  # None once the game is over
    task_of: Ints | None = None  # as of the last snapshot
    total: float = 0.0
    wave: int = 0  # of the step, the next to play
    tally: Tally = field(default_factory=lambda: Tally([], []))  # of the step so far
    updates: int = 0
    potential: list[float] = field(default_factory=lambda: [0.0])  # at the start and after each round
    stop: Stop | None = None
    searching: bool = True  # annealing or auctioning, before best response
    # The rest serves dynamics without the guarantee.
    history: list[Ints] = field(default_factory=list)  # the state before each recent round, oldest first
    visited: list[bytes] = field(default_factory=list)  # digests of histories since chance last played
    quiet_rounds: int = 0

    @property
    def rounds(self) -> int:
        return len(self.potential) - 1

    def count(self, tally: Tally, first_round: int) -> None:
        """Add a commit's tally, whose rounds start at `first_round`, to the step's."""
        assert self.step is not None
        offset, own = first_round - self.step.round, self.tally
        missing = max(0, offset + len(tally.updates) - len(own.updates))
        own.updates += [0] * missing
        own.gains += [0.0] * missing
        for number, (updates, gain) in enumerate(zip(tally.updates, tally.gains, strict=True), offset):
            own.updates[number] += updates
            own.gains[number] += gain
        own.used_chance |= tally.used_chance

    def close_step(self) -> Tally:
        """Move the finished step's tally into the totals, and return it."""
        assert self.step is not None
        tally, self.tally, self.wave = self.tally, Tally([], []), 0
        if self.step.kind != "start":
            self.updates += sum(tally.updates) if self.step.kind != "release" else 0
        if self.step.rounds:
            for gain in tally.gains or [0.0]:
                self.potential.append(self.potential[-1] + gain)
        self.potential[-1] = self.total  # exact, and also right where agents misjudged their gains
        return tally
