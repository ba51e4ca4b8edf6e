"""Turning the receipts of a solve into a trace."""

import threading
from collections import defaultdict

import numpy as np

from cta_dist.game.causes import RELEASE, START
from cta_dist.game.coalitions import seated
from cta_dist.game.moves import MoveLog, move_all
from cta_dist.io.trace import TraceWriter
from cta_dist.model.arrays import IDLE, Ints
from cta_dist.model.problem import Problem
from cta_dist.protocol.coordinator import COORDINATOR
from cta_dist.protocol.messages import Moves, Receipt
from cta_dist.protocol.schedule import Group


class Tracer:
    def __init__(self, writer: TraceWriter, problem: Problem) -> None:
        self._writer, self._problem = writer, problem
        self._task_row = np.append(problem.task_row, IDLE)
        self._potential: dict[int, float] = defaultdict(float)
        self._last_serial: dict[int, int] = defaultdict(int)
        self._lock = threading.Lock()

    def record(self, game: int, serial: int, receipts: list[Receipt], groups: list[Group]) -> None:
        if serial > self._last_serial[game]:  # a wave repeated after a failure is written once
            self._last_serial[game] = serial
            for receipt in receipts:
                region = COORDINATOR if receipt.group == COORDINATOR else groups[receipt.group].region
                if receipt.moves:
                    self._write(game, receipt.number, region, receipt.moves)

    def jump(self, game: int, round_number: int, before: Ints | None, after: Ints) -> None:
        """Record a change made outside play: a warm start, a resumed game, or a solver's answer."""
        board = self._problem.board
        coalitions, log = seated(board, before), MoveLog.with_room(board.worker_count)
        movers = np.flatnonzero(coalitions.task_of != after).astype(np.int32)
        move_all(board, coalitions, log, movers, after[movers], START)
        made = log.drain()
        cause, gain = np.where(made["task"] == IDLE, RELEASE, START), made["utility"]
        rounds = np.full(len(made), round_number)
        self._write(
            game, 0, COORDINATOR, Moves(movers, made["task"], rounds, cause, gain, made["origin"], gain)
        )

    def finish(self, best_restart: int, total_reward: float) -> None:
        self._writer.write({"best_restart": best_restart, "total_reward": total_reward})

    def _write(self, game: int, token: int, region: int, moves: Moves) -> None:
        if moves.gain is None or not len(moves.gain):
            return
        potential = self._potential[game] + np.cumsum(moves.gain)
        self._potential[game] = float(potential[-1])
        columns = {
            "round": moves.round,
            "worker": self._problem.worker_row[moves.worker],
            "from": self._task_row[moves.origin],
            "to": self._task_row[moves.task],
            "utility": moves.utility,
            "potential": potential,
            "cause": moves.cause,
        }
        with self._lock:
            self._writer.write_block(game, token, region, columns)
