"""A turn in a game: its options, and where it looks up the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cta_dist.agents.behaviour import Behaviour
from cta_dist.agents.payoffs import Payoffs
from cta_dist.agents.policy import Option, Outcome, Surroundings, Terms, Turn
from cta_dist.agents.post import Post
from cta_dist.agents.sharing import readable_terms
from cta_dist.errors import InputError
from cta_dist.game.coalitions import Coalitions, seated, travel_to
from cta_dist.model.arrays import IDLE

Memories = dict[int, dict[Any, Any]]  # by the worker's input row


@dataclass(frozen=True)
class Scene:
    """What all turns of a group have in common in one round."""

    payoffs: Payoffs
    behaviour: Behaviour
    last: Coalitions | None  # the truth when the last round ended
    memories: Memories
    post: Post | None  # None only where no policy asks for it
    round: int
    stream: int


class InGame(Surroundings):
    """Of a worker on `own_task`, who takes the others to be as in `seen`."""

    def __init__(
        self, scene: Scene, worker: int, own_task: int, seen: Coalitions, real: "InGame | None" = None
    ) -> None:
        """`real` is the turn that this one is supposed from."""
        super().__init__()
        board = scene.payoffs.board
        self.worker = worker
        self.own_task = own_task
        self.seen = seen
        self._pairs = slice(board.worker_start[worker], board.worker_start[worker + 1])
        self.tasks: list[int] = [IDLE, *board.reachable[self._pairs].tolist()]  # of the options
        self._scene = scene
        self._payoffs = scene.payoffs
        self._real = real

    def turn(self) -> Turn:
        payoffs = self._payoffs
        behaviour = self._scene.behaviour
        payoff, utilities = payoffs.options(behaviour.utility, self.seen, self.worker, self.own_task)
        names = payoffs.task_id[payoffs.board.reachable[self._pairs]].tolist()
        travel_times = payoffs.board.reachable_travel[self._pairs].tolist()
        options = (Option(None, 0.0 - payoff, 0.0), *map(Option, names, utilities.tolist(), travel_times))
        return _WatchedTurn(
            worker=payoffs.worker_id[self.worker],
            round=self._scene.round,
            options=options,
            current=options[self.tasks.index(self.own_task)],
            payoff=payoff,
            tolerance=behaviour.tolerance,
            seed=(self._scene.stream << 32) + int(payoffs.worker_rows[self.worker]),
            _around=self,
        )

    def leave_open(self) -> None:
        super().leave_open()
        if self._real:
            self._real.leave_open()

    def memory(self) -> dict[Any, Any]:
        return self._scene.memories.setdefault(int(self._payoffs.worker_rows[self.worker]), {})

    def last(self) -> Outcome | None:
        if (last := self._scene.last) is None:
            return None
        behaviour = self._scene.behaviour
        task = int(last.task_of[self.worker])
        payoff = self._payoffs.of(behaviour.utility, last, self.worker, task)
        is_paid = behaviour.payout != "market"  # whose wages are set once play is over
        payout = self._payoffs.of(behaviour.payout, last, self.worker, task) if is_paid else None
        return Outcome(None if task == IDLE else self._payoffs.task_id[task], payoff, payout)

    def terms(self, task: str) -> Terms:
        return readable_terms(self._payoffs.board.terms[self._number(task)])

    def members(self, task: str) -> tuple[str, ...]:
        payoffs = self._payoffs
        number = self._number(task)
        members = payoffs.members(self.seen, number, but=self.worker)
        if self.own_task == number:  # whatever its view says
            travel = travel_to(payoffs.board, self.worker, number)
            members.append((travel, payoffs.worker_rows[self.worker], payoffs.worker_id[self.worker]))
        return tuple(member[2] for member in sorted(members))

    def payout(self, task: str | None) -> float:
        number = IDLE if task is None else self._number(task)
        return self._payoffs.of(self._scene.behaviour.payout, self.seen, self.worker, number)

    def neighbours(self) -> tuple[str, ...]:
        return tuple(self._post.neighbours(self.worker))

    def inbox(self) -> dict[str, Any]:
        if self._post.arrived:
            self.leave_open()
        return self._post.inbox(self.worker)

    def send(self, message: Any, to: str | None) -> None:
        self.leave_open()
        self._post.send(self.worker, message, to)

    def supposing(self, profile: Mapping[str, str | None]) -> Turn:
        board = self._payoffs.board
        numbers = self._payoffs.worker_numbers
        own_name = self._payoffs.worker_id[self.worker]
        placed = {name: task for name, task in profile.items() if task in self._numbers}
        task_of = np.full(board.worker_count, IDLE, np.int32)
        for name in placed.keys() & numbers.keys():
            task_of[numbers[name]] = self._numbers[placed[name]]
        supposed = seated(board, task_of)
        for name, task in placed.items():
            if name not in numbers or supposed.task_of[numbers[name]] == IDLE:
                raise InputError(f"task {task} is not available to worker {name!r}")
        own_task = IDLE if profile.get(own_name) is None else self._number(profile[own_name])
        return InGame(self._scene, self.worker, own_task, supposed, self).turn()

    @property
    def _post(self) -> Post:
        assert self._scene.post is not None
        return self._scene.post

    @cached_property
    def _numbers(self) -> dict[str | None, int]:
        return {self._payoffs.task_id[number]: number for number in self.tasks[1:]}

    def _number(self, task: str | None) -> int:
        if task not in self._numbers:
            raise InputError(f"{task!r} is not a task among this turn's options")
        return self._numbers[task]


class _Watched:
    """A field of a turn that differs from round to round, so that reading it leaves the future open."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, turn: Turn, value: int) -> None:
        vars(turn)[self._name] = value

    def __get__(self, turn: Turn, owner: type) -> int:
        turn._around.leave_open()
        return vars(turn)[self._name]


class _WatchedTurn(Turn):
    round: Any = _Watched()
    seed: Any = _Watched()
