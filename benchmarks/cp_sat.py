"""OR-Tools CP-SAT on the compact program, in whole numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cta_dist.milp.programs import Program
from cta_dist.model.arrays import Floats

_TICKS = 100_000  # to a unit of travel; rounding is against the solver, so its answers are truly feasible


def run_cp_sat(
    program: Program,
    seconds: float,
    threads: int,
    on_start: Callable[[], None],
    is_enough: Callable[[Floats], bool],
) -> None:
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    unit = np.where(program.is_binary, 1.0, 1 / _TICKS)
    upper = np.floor(program.upper / unit + 1e-6).astype(int)
    variables = [model.new_int_var(0, limit, "") for limit in upper.tolist()]
    rows = program.matrix.tocsr()
    for number, (lower, limit) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(rows.indptr[number], rows.indptr[number + 1])
        weights = rows.data[span] * unit[rows.indices[span]]
        members = [variables[i] for i in rows.indices[span]]
        ticks = 1 if np.all(weights == np.round(weights)) else _TICKS
        total = cp_model.LinearExpr.weighted_sum(
            members, np.ceil(weights * ticks - 1e-6).astype(int).tolist()
        )
        if members:
            model.add(total == int(limit) if lower == limit else total <= int(limit * ticks))
    model.maximize(cp_model.LinearExpr.weighted_sum(variables, (program.objective * unit).tolist()))
    # A late coalition gets a few ticks more, for its members' rounded travel.
    hints = np.where(program.is_binary | (program.start == 0), program.start, program.start * _TICKS + 20)
    for variable, hint in zip(variables, np.minimum(hints, upper).astype(int).tolist(), strict=True):
        model.add_hint(variable, hint)

    def on_solution(callback: Any) -> None:
        if is_enough(np.array(list(callback.response_proto.solution)) * unit):
            callback.stop_search()

    listener = type("Listener", (cp_model.CpSolverSolutionCallback,), {"on_solution_callback": on_solution})
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, threads
    on_start()
    solver.solve(model, listener())
