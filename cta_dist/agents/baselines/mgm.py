"""The maximum gain message algorithm (Maheswaran, Pearce and Tambe, 2004)."""

from dataclasses import dataclass
from typing import Any, ClassVar

from cta_dist.agents.policy import Option, Turn


@dataclass(frozen=True)
class MGM:
    """In an odd round workers send their best gains. In the next, each who beats all its neighbours moves.

    Ties go to the greater id, and a worker without a gain sends none. With full sight and no loss, no two
    movers share a task, so the total reward never falls and play ends in an equilibrium.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=MGM()).rounds_frame()["reward"].is_sorted()
    True
    """

    dynamics: ClassVar[dict[str, Any]] = {"token": "off", "lag": 0, "lag_share": 1, "max_rounds": 2000}

    def __call__(self, turn: Turn) -> Option:
        if not turn.improving:
            return turn.current
        if turn.round % 2:
            turn.send(turn.best.utility)
            turn.memory.update(round=turn.round, gain=turn.best.utility)
            return turn.current
        if turn.memory.get("round") != turn.round - 1:  # its neighbours were told of no gain
            return turn.current
        own = turn.memory["gain"], turn.worker
        is_greatest = all(own > (gain, sender) for sender, gain in turn.inbox.items())
        return turn.best if is_greatest else turn.current
