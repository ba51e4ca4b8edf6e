"""Writing the moves of a solve to its trace."""

from collections import defaultdict

import numpy as np

from cta_dist.game.causes import RELEASE, START
from cta_dist.game.coalitions import coalitions_of
from cta_dist.game.moves import MoveLog, move_all, moves_between
from cta_dist.io.trace import TraceWriter
from cta_dist.model.arrays import IDLE, Assignment, Records
from cta_dist.protocol.coordinator import NO_SHARD
from cta_dist.protocol.game import TracedMoves, TracedStart


class Tracer:
    def __init__(self, writer: TraceWriter, terms: Records, follows_profiles: bool) -> None:
        """Restarts that share change their profiles between games, so theirs must be followed."""
        self._writer = writer
        self._terms = terms
        self._follows_profiles = follows_profiles
        self._profiles: dict[int, Assignment] = {}
        self._potential: dict[int, float] = defaultdict(float)

    def record(self, moves: TracedStart | TracedMoves) -> None:
        if isinstance(moves, TracedStart):
            return self._begin(moves)
        if not len(made := moves.made):
            return
        if profile := self._profiles.get(moves.restart):
            profile.task_of[made["worker"]] = made["task"]
            profile.travel_time[made["worker"]] = made["travel_time"]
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

    def _begin(self, start: TracedStart) -> None:
        """Record what led to a game's start unheard: a warm start, a checkpoint or a meeting."""
        if start.restart in self._potential and not self._follows_profiles:
            return
        self._potential.setdefault(start.restart, 0.0)
        before = Assignment.idle(len(start.assignment.task_of))
        if self._follows_profiles:
            before = self._profiles.setdefault(start.restart, before)
        self.jump(start.restart, start.round, before, start.assignment)

    def jump(self, restart: int, round_number: int, before: Assignment, after: Assignment) -> None:
        """Record a change made outside play."""
        log = MoveLog.with_room(len(after.task_of))
        moves = moves_between(before.task_of, after)
        move_all(self._terms, coalitions_of(self._terms, before.copy()), log, moves, START)
        made = log.drain()
        made["cause"][made["task"] == IDLE] = RELEASE
        self.record(
            TracedMoves(restart, 0, NO_SHARD, made, made["utility"], np.full(len(made), round_number))
        )

    def finish(self, best_restart: int, total_reward: float) -> None:
        self._writer.write({"best_restart": best_restart, "total_reward": total_reward})
