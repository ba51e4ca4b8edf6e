"""A group's piece of the board, and how the group plays a token on it."""

import time
from dataclasses import dataclass

import numpy as np

from cta_dist.game.annealing import annealing_round
from cta_dist.game.best_response import best_response_round
from cta_dist.game.causes import DISSOLVE
from cta_dist.game.chance import stream_of
from cta_dist.game.coalitions import Coalitions, coalitions_of
from cta_dist.game.moves import MoveLog
from cta_dist.game.regrouping import regroup
from cta_dist.game.turns import Behaviour, PolicyRound
from cta_dist.model.arrays import IDLE, Floats, Ints, Records
from cta_dist.model.board import Board
from cta_dist.protocol.messages import Commit, Moves, Seats, Tally, Token
from cta_dist.protocol.rules import Rules


@dataclass(eq=False)
class View:
    """What a group knows of one game. A worker on a task out of the group's reach shows as idle."""

    task_of: Ints
    travel_time: Floats
    prices: Floats | None = None


@dataclass(frozen=True, eq=False)
class Patch:
    board: Board  # numbered from 0, with the players' pairs only
    players: Ints
    workers: Ints  # their numbers on the whole board, sorted
    tasks: Ints
    keys: Ints  # the workers' input rows, which key their random numbers
    rules: Rules
    behaviour: Behaviour | None

    def empty_view(self, prices: Floats | None = None) -> View:
        return View(np.full(len(self.workers), IDLE, np.int32), np.zeros(len(self.workers)), prices)

    def play(self, token: Token, view: View) -> Commit:
        """Bring the view up to date, play the token's rounds on it, and report the changes."""
        end, step = time.monotonic() + token.seconds_left, token.step
        coalitions = self._updated(view, token.changes)
        before, tally, traced = view.task_of.copy(), Tally([], []), []
        log = MoveLog.with_room(2 * len(self.players) + len(self.workers))
        for number in range(step.round, step.round + step.rounds):
            if time.monotonic() >= end:
                break
            tally.used_chance |= self._play_round(token, number, coalitions, view, log)
            made = log.drain()
            tally.updates.append(int(np.count_nonzero(made["cause"] != DISSOLVE)))
            tally.gains.append(float(made["utility"].sum()))
            if self.rules.tracing:
                traced.append(made.copy())
            if step.kind == "respond" and not len(made):
                break
        movers = np.flatnonzero(view.task_of != before)
        moves = self._trace(traced, step.round) if traced else self._moves(movers, view.task_of[movers])
        return Commit(token.game, token.group, token.number, moves, tally)

    def _play_round(
        self, token: Token, number: int, coalitions: Coalitions, view: View, log: MoveLog
    ) -> bool:
        step, tolerance = token.step, self.rules.tolerance
        stream = stream_of(self.rules.seed, token.game, number)
        temperature = step.temperatures[number - step.round] if step.temperatures else None
        if step.kind == "respond":
            best_response_round(self.board, coalitions, log, self.players, tolerance)
        elif step.kind == "anneal" and temperature is not None:
            annealing_round(self.board, coalitions, log, self.players, self.keys, temperature, stream)
        elif step.kind == "auction" and view.prices is not None:
            regroup(self.board, coalitions, log, view.prices, number, stream, token.seconds_left, tolerance)
        else:
            assert self.behaviour is not None
            seen = self._updated(self.empty_view(), token.stale_view) if token.stale_view else coalitions
            return PolicyRound(
                self.board,
                self.behaviour,
                coalitions,
                seen,
                self.keys,
                number,
                stream,
                tolerance,
                temperature,
            ).play(self.players, log)
        return False

    def _updated(self, view: View, changes: Seats) -> Coalitions:
        worker = np.searchsorted(self.workers, changes.worker)
        task = np.searchsorted(self.tasks, changes.task).clip(max=len(self.tasks) - 1)
        view.task_of[worker] = np.where(self.tasks[task] == changes.task, task, IDLE)
        view.travel_time[worker] = changes.travel_time
        return coalitions_of(self.board.terms, view.task_of, view.travel_time)

    def _moves(self, workers: Ints, tasks: Ints) -> Moves:
        return Moves(self.workers[workers], np.where(tasks == IDLE, IDLE, self.tasks[tasks]))

    def _trace(self, rounds: list[Records], first_round: int) -> Moves:
        made = np.concatenate(rounds)
        moves = self._moves(made["worker"], made["task"])
        moves.round = np.repeat(np.arange(len(rounds), dtype=np.int32) + first_round, list(map(len, rounds)))
        moves.cause, moves.utility = made["cause"], made["utility"]
        return moves
