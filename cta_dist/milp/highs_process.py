"""A child that solves programs with HiGHS: pickled requests on standard input, reports on its channel.

A report is (x or None, bound, whether it is the last). The child ends when its input does.
"""

import math
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from typing import IO, Any

import highspy
import numpy as np


def _load(request: dict[str, Any]) -> highspy.Highs:
    solver = highspy.Highs()
    model = highspy.HighsLp()
    for name, value in {"output_flag": False, **request["settings"]}.items():
        solver.setOptionValue(name, value)
    model.num_row_ = len(request["row_lower"])
    model.num_col_ = len(request["upper"])
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_ = request["objective"]
    model.col_lower_ = np.zeros(model.num_col_)
    model.col_upper_ = request["upper"]
    model.row_lower_ = request["row_lower"]
    model.row_upper_ = request["row_upper"]
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = request["matrix"]
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    model.integrality_ = [kinds[binary] for binary in request["is_binary"].tolist()]
    solver.passModel(model)
    start = highspy.HighsSolution()
    start.col_value = request["start"]
    solver.setSolution(start)
    return solver


def _solve(request: dict[str, Any], channel: IO[bytes]) -> None:
    solver = _load(request)
    best_bound = math.inf

    def on_progress(event: Any) -> None:
        nonlocal best_bound
        if event.data_out.mip_dual_bound < best_bound:
            best_bound = event.data_out.mip_dual_bound
            _report(channel, None, best_bound, False)

    solver.cbMipImprovingSolution.subscribe(
        lambda event: _report(channel, event.data_out.mip_solution, math.inf, False)
    )
    solver.cbMipInterrupt.subscribe(on_progress)
    solver.run()
    info = solver.getInfo()
    statuses = highspy.HighsModelStatus
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    has_bound = solver.getModelStatus() in (statuses.kOptimal, statuses.kTimeLimit)
    _report(
        channel,
        solver.getSolution().col_value if found else None,
        info.mip_dual_bound if has_bound else math.inf,
        True,
    )


def _solve_or_exit(request: dict[str, Any], channel: IO[bytes]) -> None:
    try:
        _solve(request, channel)
    except BaseException:
        traceback.print_exc()  # the parent quotes its last line
        os._exit(1)


def _report(channel: IO[bytes], x: Any, bound: float, is_last: bool) -> None:
    channel.write(pickle.dumps((None if x is None else np.array(x), bound, is_last)))
    channel.flush()


def main(channel: IO[bytes]) -> None:
    # Slurm and systemd signal every process of a job, and it is for the parent to end the search.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            threading.Thread(target=_solve_or_exit, args=[pickle.load(sys.stdin.buffer), channel]).start()
    os._exit(0)
