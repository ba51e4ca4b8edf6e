"""What a group knows while it holds a token: all that a method's rule gets to play a round with."""

from dataclasses import dataclass, field

from cta_dist.agents.behaviour import Behaviour
from cta_dist.agents.payoffs import Payoffs
from cta_dist.agents.turns import Memories
from cta_dist.game.coalitions import Coalitions
from cta_dist.game.moves import MoveLog
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.board import Board
from cta_dist.runtime.interrupts import StopRequest


@dataclass(eq=False)
class View:
    """All is in the numbering of the shard's board. The coalitions are true within the lease only."""

    board: Board
    coalitions: Coalitions
    log: MoveLog
    players: Ints  # in turn order
    worker_rows: Ints  # in the input; they key each worker's random numbers
    task_rows: Ints
    tolerance: float
    prices: Floats | None
    payoffs: Payoffs
    behaviour: Behaviour | None
    stop: StopRequest  # a rule that takes long may end its round once this is overdue
    memories: Memories = field(default_factory=dict)
    last: Coalitions | None = None  # the truth when the last round ended
    stale: Coalitions | None = None  # what the agents see in place of the truth
    round: int = 0
    stream: int = 0  # of this round's random numbers
    seconds_left: float = 0.0
    used_chance: bool = False  # set by a rule that cannot be expected to repeat itself
