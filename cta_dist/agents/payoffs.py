"""Payoffs on a board, under any utility or rule of payout."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cta_dist.agents.rule_names import COMPILED
from cta_dist.agents.sharing import CoalitionView, Member, Sharing
from cta_dist.agents.utilities import option_utilities
from cta_dist.game.best_response import is_equilibrium
from cta_dist.game.coalitions import NOBODY, Coalitions, travel_to
from cta_dist.model.arrays import IDLE, Floats, Ints, Texts
from cta_dist.model.board import Board


@dataclass(frozen=True, eq=False)
class Payoffs:
    """Workers and tasks are in the board's numbering."""

    board: Board
    worker_id: Texts
    task_id: Texts
    worker_rows: Ints  # in the input
    task_rows: Ints
    seed: int

    @cached_property
    def worker_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.worker_id.tolist())}

    def members(self, view: Coalitions, task: int, but: int = NOBODY) -> list[Member]:
        found = []
        member = view.first_member[task]
        while member != NOBODY:
            if member != but:
                found.append((view.travel_time[member], self.worker_rows[member], self.worker_id[member]))
            member = view.next_member[member]
        return found

    def of(self, rule: Sharing, view: Coalitions, worker: int, task: int) -> float:
        """What `worker` gets on `task`, where it is or would move."""
        if task == IDLE:
            return 0.0
        own = travel_to(self.board, worker, task), self.worker_rows[worker], self.worker_id[worker]
        members = [*self.members(view, task, worker), own]
        seed = (self.seed, int(self.task_rows[task]))
        return CoalitionView(self.task_id[task], self.board.terms[task], members, seed).share(rule, own[2])

    def options(self, rule: Sharing, view: Coalitions, worker: int, current: int) -> tuple[float, Floats]:
        """The payoff of a worker on `current`, and the utility of moving along each of its pairs."""
        board = self.board
        tasks = board.reachable[board.worker_start[worker] : board.worker_start[worker + 1]]
        if isinstance(rule, str) and rule in COMPILED:
            scratch = np.empty(board.worker_count)
            utilities = np.empty(len(tasks))
            payoff = option_utilities(
                board, view, self.worker_rows, worker, current, COMPILED[rule], scratch, utilities
            )
            return payoff, utilities
        payoffs = {task: self.of(rule, view, worker, task) for task in tasks.tolist()}
        payoff = payoffs.get(current, 0.0)
        return payoff, np.array(list(payoffs.values())) - payoff

    def is_equilibrium(self, rule: Sharing, coalitions: Coalitions, players: Ints, tolerance: float) -> bool:
        if rule == "marginal":
            return is_equilibrium(self.board, coalitions, players, tolerance)
        for worker in players.tolist():
            payoff, utilities = self.options(rule, coalitions, worker, int(coalitions.task_of[worker]))
            if utilities.max(initial=-payoff) > tolerance:
                return False
        return True
