"""The best restart of a trace, as the changes from one shown round to the next."""

import os
from typing import Any

import numpy as np

from cta_dist.errors import InputError
from cta_dist.io.trace import load_trace
from cta_dist.model.arrays import IDLE, Ints
from cta_dist.model.instance import Instance
from cta_dist.study.replay import check_belongs

MOST_CHANGES = 1_500_000  # past this, rounds are skipped, to keep the page small
_FEWEST_FRAMES = 4


def frames_of(instance: Instance, final: Ints, path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """For each shown round: its number, the potential after it, and who has a new task since the last."""
    trace = load_trace(path)
    check_belongs(trace, instance)
    rows = np.flatnonzero(trace.moves["restart"] == trace.footer["best_restart"])
    gains = np.diff(trace.moves["potential"][rows], prepend=0.0)
    # While annealing, a token covers several rounds, so the file is not in the order of rounds.
    order = np.argsort(trace.moves["round"][rows], kind="stable")
    rounds, workers, tasks = (trace.moves[name][rows[order]] for name in ("round", "worker", "to"))
    potential = np.append(0.0, np.cumsum(gains[order]))
    task_of, frames, first = np.full(len(final), IDLE, np.int32), [], 0
    for number in _shown(np.union1d(rounds, [0]), len(rows), len(final)):
        end, before = int(np.searchsorted(rounds, number, "right")), task_of.copy()
        movers, latest = np.unique(workers[first:end][::-1], return_index=True)
        task_of[movers], first = tasks[first:end][::-1][latest], end
        changed = np.flatnonzero(task_of != before)
        frames.append(
            {"round": number, "potential": potential[end], "workers": changed, "tasks": task_of[changed]}
        )
    if not np.array_equal(task_of, final) or not np.isfinite(potential).all():
        raise InputError(f"{path}: the trace does not end in this result; give the trace of the same run")
    return frames


def _shown(rounds: Ints, moves: int, workers: int) -> list[int]:
    if moves > MOST_CHANGES:
        count = max(_FEWEST_FRAMES, MOST_CHANGES // workers)
        rounds = rounds[np.unique(np.linspace(0, len(rounds) - 1, count).round().astype(int))]
    return rounds.tolist()
