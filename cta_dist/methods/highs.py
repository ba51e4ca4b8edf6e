"""Running HiGHS on a `Program`."""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from cta_dist.methods.milp import Program
from cta_dist.model.arrays import Floats


def load_program(program: Program, scale: float, settings: dict[str, Any]) -> highspy.Highs:
    """A silent solver that holds the program, with its objective times `scale`, and its start."""
    solver, matrix = highspy.Highs(), program.matrix
    for name, value in {"output_flag": False, **settings}.items():
        solver.setOptionValue(name, value)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.sense_, model.col_cost_ = highspy.ObjSense.kMaximize, program.objective * scale
    model.col_lower_, model.col_upper_ = np.zeros(len(program.upper)), program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    model.integrality_ = [kinds[binary] for binary in program.is_binary.tolist()]
    solver.passModel(model)
    start = highspy.HighsSolution()
    start.col_value = program.start
    solver.setSolution(start)
    return solver


def run_highs(
    program: Program, scale: float, gap: float, seconds: float, is_cancelled: Callable[[], bool]
) -> tuple[Floats, float]:
    """The best x found, and a bound on the objective (infinite if there is none yet)."""
    settings = {
        "mip_rel_gap": gap,
        "mip_abs_gap": 1e-7,
        "mip_feasibility_tolerance": 1e-9,
        "time_limit": seconds,
    }
    solver = load_program(program, scale, settings)
    solver.HandleUserInterrupt = True
    solver.startSolve()  # in a thread, so that Ctrl-C is heard
    while not solver.wait(0.1)[0]:
        if is_cancelled():
            solver.cancelSolve()
    info, statuses = solver.getInfo(), highspy.HighsModelStatus
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    has_bound = solver.getModelStatus() in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt)
    bound = info.mip_dual_bound / scale if has_bound and math.isfinite(info.mip_dual_bound) else math.inf
    return np.array(solver.getSolution().col_value) if found else program.start, bound
