"""A round in which agents choose through policies: the slow, general path beside the compiled ones."""

from dataclasses import dataclass, field, replace

import numpy as np

from cta_dist.errors import InputError
from cta_dist.game.annealing import accepts
from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import Coalitions
from cta_dist.game.moves import MoveLog, dissolve_if_failed, move
from cta_dist.game.policy import Option, Policy, Turn
from cta_dist.game.utilities import option_utilities
from cta_dist.model.arrays import IDLE, Ints, Texts
from cta_dist.model.board import Board


@dataclass(frozen=True)
class Behaviour:
    """How workers choose."""

    policies: tuple[Policy, ...]
    policy_of: Ints
    order: str
    selfish: bool
    worker_id: Texts = field(default_factory=lambda: np.zeros(0, object))
    task_id: Texts = field(default_factory=lambda: np.zeros(0, object))

    def on_board(self, worker_id: Texts, task_id: Texts, worker_rows: Ints) -> "Behaviour":
        return replace(self, policy_of=self.policy_of[worker_rows], worker_id=worker_id, task_id=task_id)


@dataclass
class PolicyRound:
    board: Board
    behaviour: Behaviour
    coalitions: Coalitions
    view: Coalitions  # what the agents see: `coalitions` itself, or an older state
    keys: Ints
    number: int
    stream: int
    tolerance: float
    temperature: float | None  # set while annealing, which then replaces the policies

    def play(self, players: Ints, log: MoveLog) -> bool:
        """Give each player a turn, and return whether any left its choice to chance."""
        used_chance = False
        for worker in self._in_order(players):
            turn, tasks = self._turn(worker)
            option = self._choose(worker, turn)
            used_chance |= turn.used_chance
            if option != turn.current:
                self._move(worker, tasks[turn.options.index(option)], option, log)
        return used_chance

    def _in_order(self, players: Ints) -> list[int]:
        if self.behaviour.order == "random":
            players = np.random.default_rng([self.stream, self.keys[players[0]]]).permutation(players)
        workers: list[int] = players.tolist()
        if self.behaviour.order == "largest-gain":
            workers.sort(key=lambda worker: -self._turn(worker)[0].best.utility)
        return workers

    def _turn(self, worker: int) -> tuple[Turn, list[int]]:
        board, behaviour, current = self.board, self.behaviour, int(self.coalitions.task_of[worker])
        pairs = slice(board.worker_start[worker], board.worker_start[worker + 1])
        reachable, travel = board.reachable[pairs], board.reachable_travel[pairs]
        utilities = np.empty(len(reachable))
        payoff = option_utilities(board, self.view, worker, current, behaviour.selfish, utilities)
        options = [Option(None, 0.0 - payoff, 0.0)]
        options += map(Option, behaviour.task_id[reachable].tolist(), utilities.tolist(), travel.tolist())
        tasks, seed = [IDLE, *reachable.tolist()], (self.stream << 32) + int(self.keys[worker])
        present = options[tasks.index(current)]
        name = behaviour.worker_id[worker]
        return Turn(name, self.number, tuple(options), present, payoff, self.tolerance, seed), tasks

    def _choose(self, worker: int, turn: Turn) -> Option:
        if self.temperature is not None:
            proposal = turn.random.choice([option for option in turn.options if option is not turn.current])
            return (
                proposal
                if accepts(proposal.utility, self.temperature, turn.random.random())
                else turn.current
            )
        policy = self.behaviour.policies[self.behaviour.policy_of[worker]]
        try:
            option = policy(turn)
        except Exception as error:
            raise InputError(f"the policy of worker {turn.worker} raised {error!r}") from error
        if not isinstance(option, Option) or option not in turn.options:
            raise InputError(
                f"the policy of worker {turn.worker} returned {option!r}, not one of turn.options"
            )
        return option

    def _move(self, worker: int, task: int, option: Option, log: MoveLog) -> None:
        terms, origin = self.board.terms, int(self.coalitions.task_of[worker])
        move(terms, self.coalitions, log, worker, task, option.travel_time, MOVE)
        log.entries["utility"][log.length[0] - 1] = option.utility  # as the agent saw it
        if self.view is self.coalitions and self.temperature is None:
            dissolve_if_failed(terms, self.coalitions, log, origin)
