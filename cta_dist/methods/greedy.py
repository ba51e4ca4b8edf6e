"""The greedy method (Zhao et al., Algorithm 1)."""

import numpy as np

from cta_dist.game.coalitions import Coalitions, seated
from cta_dist.game.moves import MoveLog
from cta_dist.game.staffing import BUSY, hire_nearest_idle, nearest_idle
from cta_dist.kernels.compiled import kernel
from cta_dist.model.arrays import Assignment, Ints
from cta_dist.model.board import Board
from cta_dist.model.pairs import Pairs, joined
from cta_dist.options.solve import Options
from cta_dist.protocol.shard import Shard
from cta_dist.protocol.shards import Shards

_NEVER = np.iinfo(np.int32).max


@kernel
def _staff_in_order(
    board: Board,
    coalitions: Coalitions,
    log: MoveLog,
    tasks: Ints,
    rows: Ints,
    taken_at: Ints,
    alpha: float,
    eta: float,
    tolerance: float,
) -> None:
    """Tasks, in input order, take their nearest free workers and keep them if Equation 6 reaches eta."""
    for task in tasks:
        for worker in board.candidate[board.task_start[task] : board.task_start[task + 1]]:
            if taken_at[worker] < rows[task]:
                coalitions.task_of[worker] = BUSY
        size, duration, reward = nearest_idle(board, coalitions.task_of, task, tolerance)
        if reward > 0.0:
            time_used = board.terms[task]["workload"] / (size * duration)
            if alpha * time_used + (1 - alpha) * reward / board.terms[task]["max_reward"] >= eta:
                hire_nearest_idle(board, coalitions, log, task, size)


def assign(shards: Shards, options: Options) -> Assignment:
    """Shards staff their own tasks, and again once told when others' tasks took their workers.

    Each pass settles at least the earliest task that was wrong, so this ends in the serial result.
    """
    told = {
        shard: np.full(len(region.worker_rows), _NEVER, np.int32) for shard, region in shards.regions.items()
    }
    hires = dict[int, Pairs]()
    asked = list(told)
    while asked:
        hires |= shards.ask(_hires, {shard: (told[shard], options.alpha, options.eta) for shard in asked})
        hired = joined(list(hires.values()))
        taken_at = np.full(shards.workers, _NEVER, np.int32)
        asked = []
        np.minimum.at(taken_at, hired.worker, hired.task)
        for shard, region in shards.regions.items():
            news = taken_at[region.worker_rows]
            news[np.isin(news, hires[shard].task)] = _NEVER
            if not np.array_equal(news, told[shard]):
                told[shard] = news
                asked = [*asked, shard]
    return Assignment.of(shards.workers, *hired)


def _hires(shard: Shard, taken_at: Ints, alpha: float, eta: float) -> Pairs:
    board = shard.board
    rows = shard.task_rows
    log = MoveLog.with_room(shard.board.worker_count)
    tasks = shard.own_tasks[np.argsort(rows[shard.own_tasks])]
    tolerance = shard.settings.tolerance
    _staff_in_order(board, seated(board), log, tasks, rows, shard.on_board(taken_at), alpha, eta, tolerance)
    return shard.logged_moves(log.drain())
