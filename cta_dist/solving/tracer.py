"""Writing the moves of a solve to its trace."""

from collections import defaultdict

import numpy as np

from cta_dist.game.causes import RELEASE, START
from cta_dist.game.coalitions import coalitions_of
from cta_dist.game.moves import MoveLog, move_all, moves_between
from cta_dist.io.trace import TraceWriter
from cta_dist.model.arrays import IDLE, Assignment, Records
from cta_dist.protocol.coordinator import NO_SHARD
from cta_dist.protocol.game import TracedMoves


class Tracer:
    def __init__(self, writer: TraceWriter, terms: Records) -> None:
        self._writer, self._terms = writer, terms
        self._potential: dict[int, float] = defaultdict(float)

    def record(self, moves: TracedMoves) -> None:
        if not len(made := moves.made):
            return
        potential = self._potential[moves.restart] + np.cumsum(made["utility"])
        self._potential[moves.restart] = float(potential[-1])
        columns = {
            "worker": made["worker"],
            "from": made["origin"],
            "to": made["task"],
            "cause": made["cause"],
        }
        columns |= {"round": moves.rounds, "utility": moves.utility, "potential": potential}
        self._writer.write_block(moves.restart, moves.token, moves.region, columns)

    def begin(self, restart: int, round_number: int, start: Assignment | None) -> None:
        """Record a warm start or a resumed game, unless the restart has been heard of."""
        if start and restart not in self._potential:
            self._potential[restart] = 0.0
            self.jump(restart, round_number, Assignment.idle(len(start.task_of)), start)

    def jump(self, restart: int, round_number: int, before: Assignment, after: Assignment) -> None:
        """Record a change made outside play."""
        log, moves = MoveLog.with_room(len(after.task_of)), moves_between(before.task_of, after)
        move_all(self._terms, coalitions_of(self._terms, before.copy()), log, moves, START)
        made = log.drain()
        made["cause"][made["task"] == IDLE] = RELEASE
        self.record(
            TracedMoves(restart, 0, NO_SHARD, made, made["utility"], np.full(len(made), round_number))
        )

    def finish(self, best_restart: int, total_reward: float) -> None:
        self._writer.write({"best_restart": best_restart, "total_reward": total_reward})
