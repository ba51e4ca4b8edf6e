"""A market: the tasks of one district with all their candidates, which answer questions about prices."""

from dataclasses import dataclass

import numpy as np

from cta_dist.game.chance import shuffled_turns
from cta_dist.game.demand import Bench
from cta_dist.game.prices import count_demand, profit_bounds
from cta_dist.model.arrays import Floats
from cta_dist.model.board import Board
from cta_dist.protocol.messages import Quote


@dataclass(frozen=True, eq=False)
class Market:
    board: Board
    worth: Floats

    def answer(self, quote: Quote, prices: Floats) -> np.ndarray:
        bench = Bench.for_board(self.board)
        if quote.step is None:
            return profit_bounds(self.board, prices, bench)
        turns = shuffled_turns(self.board.task_count, np.random.default_rng(quote.number))
        demand = np.zeros(len(prices), np.int32)
        count_demand(self.board, prices, quote.step * self.worth, turns, bench, demand)
        return demand
