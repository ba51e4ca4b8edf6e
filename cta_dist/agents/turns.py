"""A round in which agents choose through policies: the slow, general path beside the compiled ones."""

from collections import deque
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from cta_dist.agents.behaviour import Behaviour
from cta_dist.agents.payoffs import Payoffs
from cta_dist.agents.policy import Option, Outcome, Surroundings, Terms, Turn
from cta_dist.agents.sharing import readable_terms
from cta_dist.errors import InputError
from cta_dist.game.annealing import accepts
from cta_dist.game.causes import MOVE
from cta_dist.game.coalitions import Coalitions, coalitions_of, reseat, travel_to
from cta_dist.game.moves import MoveLog, dissolve_if_failed, move
from cta_dist.model.arrays import IDLE, Ints, Records
from cta_dist.runtime.interrupts import StopRequest
from cta_dist.user_code.digest import digest_of, global_chance
from cta_dist.user_code.names import described

Memories = dict[int, dict[Any, Any]]  # by the worker's input row


@dataclass
class PolicyRound:
    payoffs: Payoffs
    behaviour: Behaviour
    coalitions: Coalitions
    stale: Coalitions | None  # what those who lag see
    last: Coalitions | None  # the truth when the last round ended
    memories: Memories
    number: int
    stream: int
    tolerance: float
    temperature: float | None  # set while annealing, which then replaces the policies

    def play(self, players: Ints, log: MoveLog, stop: StopRequest) -> bool:
        """Give each player a turn, and return whether any might choose otherwise in the same state."""
        terms, delay, unseen = self.payoffs.board.terms, self.behaviour.lag_moves, deque[Records]()
        if delay:
            self.stale = coalitions_of(terms, self.coalitions.assignment.copy())
        is_foreseeable, state = True, self._state_of_policies()
        for worker in takewhile(lambda _: not stop.is_overdue, self._in_order(players)):
            turn, around = self._turn(worker)
            option, first = self._choose(worker, turn), int(log.length[0])
            is_foreseeable &= around.is_foreseeable
            if option != turn.current:
                self._move(around, around.tasks[turn.options.index(option)], option, log)
                if delay:
                    unseen.append(log.entries[first : log.length[0]])
            if self.stale and len(unseen) > delay:
                for made in unseen.popleft():
                    reseat(terms, self.stale, made["worker"], made["task"], made["travel_time"])
        return not is_foreseeable or None in state or state != self._state_of_policies()

    def _state_of_policies(self) -> tuple[Any, ...]:
        watched = self.behaviour.watched
        return (digest_of(*watched), global_chance()) if watched and self.temperature is None else ()

    def _in_order(self, players: Ints) -> list[int]:
        workers: list[int] = self.behaviour.in_order(players, self.payoffs.worker_rows, self.stream).tolist()
        if self.behaviour.order == "largest-gain":
            workers.sort(key=lambda worker: -self._turn(worker)[0].best.utility)
        return workers

    def _turn(self, worker: int) -> tuple[Turn, "_InGame"]:
        payoffs, board, current = self.payoffs, self.payoffs.board, int(self.coalitions.task_of[worker])
        seen = self.stale if self.stale and self.behaviour.lags[worker] else self.coalitions
        pairs = slice(board.worker_start[worker], board.worker_start[worker + 1])
        reachable, travel = board.reachable[pairs], board.reachable_travel[pairs]
        payoff, utilities = payoffs.options(self.behaviour.utility, seen, worker, current)
        options = [Option(None, 0.0 - payoff, 0.0)]
        options += map(Option, payoffs.task_id[reachable].tolist(), utilities.tolist(), travel.tolist())
        around = _InGame(self, worker, seen, [IDLE, *reachable.tolist()])
        seed = (self.stream << 32) + int(payoffs.worker_rows[worker])
        facts = tuple(options), options[around.tasks.index(current)], payoff, self.tolerance, seed
        return _WatchedTurn(payoffs.worker_id[worker], self.number, *facts, _around=around), around

    def _choose(self, worker: int, turn: Turn) -> Option:
        if self.temperature is not None:
            proposal = turn.random.choice([option for option in turn.options if option is not turn.current])
            is_accepted = accepts(proposal.utility, self.temperature, turn.random.random())
            return proposal if is_accepted else turn.current
        policy = self.behaviour.policies[self.behaviour.policy_of[worker]]
        try:
            option = policy(turn)
        except Exception as error:
            raise InputError(f"the policy of worker {turn.worker} raised {described(error)}") from error
        if not isinstance(option, Option) or option not in turn.options:
            raise InputError(
                f"the policy of worker {turn.worker} returned {option!r}, not one of turn.options"
            )
        return option

    def _move(self, mover: "_InGame", task: int, option: Option, log: MoveLog) -> None:
        terms, origin = self.payoffs.board.terms, int(self.coalitions.task_of[mover.worker])
        move(terms, self.coalitions, log, mover.worker, task, option.travel_time, MOVE)
        log.entries["utility"][log.length[0] - 1] = option.utility  # as the agent saw it
        if self.behaviour.dissolves and mover.seen is self.coalitions and self.temperature is None:
            dissolve_if_failed(terms, self.coalitions, log, origin)


class _Watched:
    """A field of a turn that differs from round to round, so that reading it leaves the future open."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, turn: Turn, value: int) -> None:
        vars(turn)[self._name] = value

    def __get__(self, turn: Turn, owner: type) -> int:
        turn._around.is_foreseeable = False
        return vars(turn)[self._name]


class _WatchedTurn(Turn):
    round: Any = _Watched()
    seed: Any = _Watched()


class _InGame(Surroundings):
    def __init__(self, play: PolicyRound, worker: int, seen: Coalitions, tasks: list[int]) -> None:
        self._play, self._payoffs, self.is_foreseeable = play, play.payoffs, True
        self.worker, self.seen, self.tasks = worker, seen, tasks
        self._numbers: dict[str | None, int] = {}

    def memory(self) -> dict[Any, Any]:
        return self._play.memories.setdefault(int(self._payoffs.worker_rows[self.worker]), {})

    def last(self) -> Outcome | None:
        last, behaviour, payoffs = self._play.last, self._play.behaviour, self._payoffs
        if last is None:
            return None
        task = int(last.task_of[self.worker])
        shares = (payoffs.of(rule, last, self.worker, task) for rule in (behaviour.utility, behaviour.payout))
        return Outcome(None if task == IDLE else payoffs.task_id[task], *shares)

    def terms(self, task: str) -> Terms:
        return readable_terms(self._payoffs.board.terms[self._number(task)])

    def members(self, task: str) -> tuple[str, ...]:
        payoffs, worker, number = self._payoffs, self.worker, self._number(task)
        members = payoffs.members(self.seen, number, but=worker)
        if self._play.coalitions.task_of[worker] == number:  # whatever its view says
            travel = travel_to(payoffs.board, worker, number)
            members.append((travel, payoffs.worker_rows[worker], payoffs.worker_id[worker]))
        return tuple(member[2] for member in sorted(members))

    def payout(self, task: str | None) -> float:
        number = IDLE if task is None else self._number(task)
        return self._payoffs.of(self._play.behaviour.payout, self.seen, self.worker, number)

    def _number(self, task: str) -> int:
        self._numbers = self._numbers or {self._payoffs.task_id[number]: number for number in self.tasks[1:]}
        if task not in self._numbers:
            raise InputError(f"{task!r} is not a task among this turn's options")
        return self._numbers[task]
