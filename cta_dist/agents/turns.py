"""A round in which agents choose through policies: the slow, general path beside the compiled ones."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

from cta_dist.agents.behaviour import Outlook
from cta_dist.agents.beliefs import STALE, TRUE, Beliefs, believe_as_coalitions
from cta_dist.agents.policy import Option, Turn
from cta_dist.agents.surroundings import InGame, Scene
from cta_dist.errors import InputError
from cta_dist.game.annealing import accepts
from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import Coalitions, reseat, seated
from cta_dist.game.moves import MoveLog, dissolve_if_failed, move
from cta_dist.model.arrays import Ints, Records
from cta_dist.runtime.interrupts import StopRequest
from cta_dist.user_code.digest import digest_of, global_chance
from cta_dist.user_code.names import described


@dataclass
class PolicyRound:
    scene: Scene
    truth: Coalitions
    stale: Coalitions  # what those who lag see
    beliefs: Beliefs
    temperature: float | None  # set while annealing, which then replaces the policies
    _outlook: Outlook = Outlook.FIXED

    def play(self, players: Ints, log: MoveLog, stop: StopRequest) -> Outlook:
        """Give each player a turn."""
        delay = self.scene.behaviour.lag_moves
        unseen = deque[Records]()
        state = self._state_of_policies()
        for worker in takewhile(lambda _: not stop.is_overdue, self._in_order(players)):
            first = int(log.length[0])
            self._take_turn(worker, log)
            if delay and log.length[0] > first:
                unseen.append(log.entries[first : log.length[0]])
            for made in unseen.popleft() if len(unseen) > delay else ():
                reseat(
                    self.scene.payoffs.board.terms,
                    self.stale,
                    made["worker"],
                    made["task"],
                    made["travel_time"],
                )
        return Outlook.OPEN if None in state or state != self._state_of_policies() else self._outlook

    def _state_of_policies(self) -> tuple[Any, ...]:
        watched = self.scene.behaviour.watched
        return (digest_of(*watched), global_chance()) if watched and self.temperature is None else ()

    def _in_order(self, players: Ints) -> list[int]:
        workers: list[int] = players.tolist()
        if self.scene.behaviour.order == "largest-gain":
            workers.sort(key=lambda worker: -self._surroundings(worker).turn().best.utility)
        return workers

    def _take_turn(self, worker: int, log: MoveLog) -> None:
        around = self._surroundings(worker)
        turn = around.turn()
        option = self._choose(worker, turn)
        self.beliefs.is_to_come[worker] = False
        if not around.is_foreseeable:
            self._outlook = max(self._outlook, Outlook.FIXED_IF_QUIET if around.rests else Outlook.OPEN)
        if option != turn.current:
            self._move(around, around.tasks[turn.options.index(option)], option, log)

    def _surroundings(self, worker: int) -> InGame:
        lags = bool(self.scene.behaviour.lags[worker])
        seen = self.stale if lags else self.truth
        if self.beliefs.is_partial[worker]:
            rows = self.scene.payoffs.worker_rows
            if believe_as_coalitions(
                self.beliefs, seen, STALE if lags else TRUE, rows, worker, self._believed
            ):
                self._outlook = Outlook.OPEN
            seen = self._believed
        return InGame(self.scene, worker, int(self.truth.task_of[worker]), seen)

    @cached_property
    def _believed(self) -> Coalitions:
        """By the worker whose turn it is. It holds for that worker's tasks only."""
        return seated(self.scene.payoffs.board)

    def _choose(self, worker: int, turn: Turn) -> Option:
        if self.temperature is not None:
            proposal = turn.random.choice([option for option in turn.options if option is not turn.current])
            is_accepted = accepts(proposal.utility, self.temperature, turn.random.random())
            return proposal if is_accepted else turn.current
        behaviour = self.scene.behaviour
        policy = behaviour.policies[behaviour.policy_of[worker]]
        try:
            option = policy(turn)
        except Exception as error:
            raise InputError(f"the policy of worker {turn.worker} raised {described(error)}") from error
        if not isinstance(option, Option) or option not in turn.options:
            raise InputError(
                f"the policy of worker {turn.worker} returned {option!r}, not one of turn.options"
            )
        return option

    def _move(self, mover: InGame, task: int, option: Option, log: MoveLog) -> None:
        terms = self.scene.payoffs.board.terms
        move(terms, self.truth, log, mover.worker, task, option.travel_time, MOVE)
        log.entries["utility"][log.length[0] - 1] = option.utility  # as the agent saw it
        if self.scene.behaviour.dissolves and mover.seen is self.truth and self.temperature is None:
            dissolve_if_failed(terms, self.truth, log, mover.own_task)
