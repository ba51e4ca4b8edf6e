"""How the workers of one solve choose, where that is not the compiled best response."""

from dataclasses import dataclass, replace

import numpy as np

from cta_dist.agents.logit import rewards_alone
from cta_dist.agents.policy import Policy
from cta_dist.agents.sharing import Sharing
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.board import Board


@dataclass(frozen=True, eq=False)
class Behaviour:
    policies: tuple[Policy, ...]
    watched: tuple[Policy, ...]  # the user's own, which may keep state of theirs
    policy_of: Ints  # by worker, as are the next two
    lags: Flags  # who gets a stale view, if there is one
    temperatures: Floats | None  # set where the compiled logit plays
    order: str
    utility: Sharing
    tolerance: float  # of the utility
    payout: Sharing
    dissolves: bool
    lag_moves: int
    alone: Floats | None = None  # by pair of a board, for the compiled logit

    def on_board(self, board: Board, rows: Ints) -> "Behaviour":
        own = replace(self, policy_of=self.policy_of[rows], lags=self.lags[rows])
        if self.temperatures is None:
            return own
        return replace(own, temperatures=self.temperatures[rows], alone=rewards_alone(board))

    def in_order(self, players: Ints, rows: Ints, stream: int) -> Ints:
        if self.order != "random":
            return players
        return np.random.default_rng([stream, rows[players[0]]]).permutation(players)
