"""Replaying a trace one move at a time, by the verifier's rules, which share no code with the solvers."""

import json
import os
from bisect import insort
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cta_dist.answers.result import Result, Stats
from cta_dist.arguments import checked_progress
from cta_dist.errors import InputError, VerificationError
from cta_dist.game.causes import DISSOLVE, MOVE, RELEASE, START
from cta_dist.io.trace import Trace, load_trace
from cta_dist.model.arrays import IDLE, Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.validity import check_instance
from cta_dist.options.solve import Options
from cta_dist.progress import Progress
from cta_dist.study.fit import rebuilt_result
from cta_dist.verification import verify
from cta_dist.verification.rules import Job, Roads, job_table, under_first_rules

__all__ = ["Replay", "ReplayedRestart", "replay"]

_BATCH = 50_000  # moves
_PRECISION = 1e-7  # of stated figures, as a share of the largest reward
_DRIFT = 1e-10  # of a long running sum, as a share of it


@dataclass(frozen=True)
class ReplayedRestart:
    number: int
    moves: int
    rounds: int
    updates: int
    reward: float
    misjudged: int  # moves whose utility, as the mover saw it, was not the change in the potential


@dataclass(frozen=True, eq=False)
class Replay:
    """A trace that replayed without a fault."""

    instance: Instance
    options: dict[str, Any]
    restarts: list[ReplayedRestart]
    best: ReplayedRestart
    task_of: Ints  # the best restart's last assignment, by input rows

    def result(self) -> Result:
        """The best restart's last assignment, verified. A trace holds no bound, so neither does this."""
        best = self.best
        stats = Stats(updates=best.updates, rounds=best.rounds, best_restart=best.number, engine="replay")
        result = rebuilt_result(self.instance, self.task_of, self.options, stats)
        verify(self.instance, result)
        return result

    def __str__(self) -> str:
        lines = [f"{'Restart':>7} {'Moves':>12} {'Rounds':>7} {'Reward':>18}"]
        for game in self.restarts:
            mark = "  best" if game is self.best else ""
            lines.append(f"{game.number:>7} {game.moves:>12,} {game.rounds:>7,} {game.reward:>18.10g}{mark}")
        moves = sum(game.moves for game in self.restarts)
        lines.append(
            f"Replayed {moves:,} moves one at a time: each origin, availability and potential holds."
        )
        if departures := _departures(self.options):
            misjudged = sum(game.misjudged for game in self.restarts)
            lines.append(f"This was not a serial potential game: {'; '.join(departures)}.")
            lines.append(f"In {misjudged:,} moves the mover's utility was not the change in the potential.")
        else:
            lines.append("Each utility is the change in the potential, so the run equals this serial one.")
        return "\n".join(lines)


def replay(
    instance: Instance, trace: Trace | str | os.PathLike[str], *, progress: Progress | None = None
) -> Replay:
    """Make every move of `trace` in its order, and check what it states.

    Raises `VerificationError`, which names the first wrong move, or `InputError` for a file that is
    not a whole trace of this instance.
    """
    check_instance(instance)
    trace = trace if isinstance(trace, Trace) else load_trace(trace)
    instance = check_belongs(trace, instance)
    options = _checked_options(trace)
    best_number = trace.footer["best_restart"]
    total = trace.footer["total_reward"]
    roads = Roads(instance)
    jobs = [Job(*terms) for terms in job_table(instance).tolist()]
    restarts = []
    done = 0
    progress = checked_progress(progress)
    for number in sorted({best_number, *np.unique(trace.moves["restart"]).tolist()}):
        game = _SerialGame(instance, trace, roads, jobs)
        rows = np.flatnonzero(trace.moves["restart"] == number)
        for first in range(0, len(rows), _BATCH):
            game.play(rows[first : first + _BATCH])
            progress.update("replaying", done + first, len(trace.moves["restart"]))
        done += len(rows)
        rounds = int(trace.moves["round"][rows].max(initial=0))
        updates = int(np.isin(trace.moves["cause"][rows], (START, DISSOLVE, RELEASE), invert=True).sum())
        restarts.append(ReplayedRestart(number, len(rows), rounds, updates, sum(game.reward), game.misjudged))
        if number == best_number:
            best = restarts[-1]
            task_of = np.array(game.task_of, np.int32)
    for ending in (best, max(restarts, key=lambda restart: restart.reward)):
        if not game.agrees(total, ending.reward):
            raise VerificationError(
                f"the best reward is stated as {total:.12g}, "
                f"but restart {ending.number} ends at {ending.reward:.12g}"
            )
    return Replay(instance, options, restarts, best, task_of)


def check_belongs(trace: Trace, instance: Instance) -> Instance:
    """Returns the instance under the trace's rules. The first rules had no number, and no crews."""
    header = trace.header
    ids = (instance.workers.id.tolist(), instance.tasks.id.tolist())
    if "rules" in instance.read_options and "rules" not in header["read_options"]:
        instance = under_first_rules(instance, header["instance"])
    if header["instance"] != instance.fingerprint() or (header["workers"], header["tasks"]) != ids:
        raise InputError(
            f"the trace does not fit this instance: it was made from other data ({len(header['workers']):,} "
            f"workers, {len(header['tasks']):,} tasks) or with other reading options"
        )
    return instance


def _checked_options(trace: Trace) -> dict[str, Any]:
    stored = trace.header["options"]
    try:
        json.dumps(stored, allow_nan=False)
        known = {name: value for name, value in stored.items() if name in Options.model_fields}
        return stored | Options.checked(**known).model_dump()
    except (TypeError, ValueError) as error:
        raise InputError(f"the trace's options are damaged: {error}") from None


def _departures(options: dict[str, Any]) -> list[str]:
    """Why a mover's utility need not be the change in the potential."""
    holds = {
        "the token was off, so workers moved at once": options.get("token") == "off",
        f"views lagged (--lag {options.get('lag')})": options.get("lag"),
        f"views lagged (--lag-moves {options.get('lag_moves')})": options.get("lag_moves"),
        "workers heard only their neighbours (--sight)": options.get("sight") is not None,
        f"announcements were lost (--loss {options.get('loss')})": options.get("loss"),
        "workers sought their own payout": (utility := options.get("utility", "marginal")) == "selfish",
        f"the utility was {utility}": utility not in ("marginal", "selfish"),
    }
    return [departure for departure, is_so in holds.items() if is_so]


class _SerialGame:
    def __init__(self, instance: Instance, trace: Trace, roads: Roads, jobs: list[Job]) -> None:
        self._instance = instance
        self._moves = trace.moves
        self._roads = roads
        self._jobs = jobs
        self._is_serial = not _departures(trace.header["options"])
        self._allowance = _PRECISION * float(instance.tasks.max_reward.max(initial=0.0))
        self._travel = [0.0] * len(instance.workers)
        self._crews: dict[int, list[float]] = defaultdict(list)  # travel times, rising
        self._potential = 0.0
        self.task_of = [IDLE] * len(instance.workers)
        self.reward = [0.0] * len(jobs)
        self.misjudged = 0

    def play(self, rows: Ints) -> None:
        for row, worker, origin, task, utility, potential, cause, travel, obstacle in self._read(rows):
            if origin != self.task_of[worker]:
                raise self._fault(row, f"the worker's task was {self._name(self.task_of[worker])}")
            if obstacle:
                raise self._fault(row, f"the task is not available: {obstacle}")
            change = self._move(worker, task, travel)
            self._potential += change
            if not self.agrees(potential, self._potential):
                raise self._fault(
                    row, f"the potential is stated as {potential:.12g} but is {self._potential:.12g}"
                )
            if not self.agrees(utility, change):
                if self._is_serial or cause != MOVE:
                    raise self._fault(
                        row,
                        f"the utility is stated as {utility:.12g} but the potential moves by {change:.12g}",
                    )
                self.misjudged += 1

    def agrees(self, stated: float, true: float) -> bool:
        return abs(stated - true) <= self._allowance + _DRIFT * abs(true)

    def _read(self, rows: Ints) -> Iterator[tuple]:
        columns = [
            self._moves[name][rows] for name in ("worker", "from", "to", "utility", "potential", "cause")
        ]
        workers = columns[0]
        tasks = columns[2]
        joins = np.flatnonzero(tasks != IDLE)
        travel: Floats = np.zeros(len(rows))
        travel[joins], broken = self._roads.travel(workers[joins], tasks[joins])
        obstacles = np.full(len(rows), None, object)
        for rule, pairs in reversed(broken.items()):
            obstacles[joins[pairs]] = rule
        return zip(*(column.tolist() for column in (rows, *columns, travel, obstacles)), strict=True)

    def _move(self, worker: int, task: int, travel: float) -> float:
        origin = self.task_of[worker]
        change = 0.0
        if origin != IDLE:
            self._crews[origin].remove(self._travel[worker])
            change += self._reprice(origin)
        if task != IDLE:
            insort(self._crews[task], travel)
            change += self._reprice(task)
        self.task_of[worker] = task
        self._travel[worker] = travel
        return change

    def _reprice(self, task: int) -> float:
        job = self._jobs[task]
        before = self.reward[task]
        self.reward[task] = job.reward(job.duration(self._crews[task]))
        return self.reward[task] - before

    def _name(self, task: int) -> str:
        return "none" if task == IDLE else self._instance.tasks.id[task]

    def _fault(self, row: int, cause: str) -> VerificationError:
        move = {name: column[row] for name, column in self._moves.items()}
        return VerificationError(
            f"move {row} (restart {move['restart']}, round {move['round']}, worker "
            f"{self._instance.workers.id[move['worker']]}, from {self._name(move['from'])} "
            f"to {self._name(move['to'])}): {cause}"
        )
