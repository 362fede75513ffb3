"""HiGHS, given a whole model at once. Pyomo's own interface adds rows one by one, several times slower."""

import math
import time
from functools import partial
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException

from gridrcm.errors import closest
from gridrcm.solvers.generic.interruption import run_interruptibly
from gridrcm.solvers.generic.pyomo_solvers import active_objective
from gridrcm.solvers.matrices import Matrices
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, RefusedOptionError

_STATUS = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kModelEmpty: Status.OPTIMAL,
    highspy.HighsModelStatus.kTimeLimit: Status.TIME_LIMIT,
    highspy.HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: Status.INFEASIBLE_OR_UNBOUNDED,
    highspy.HighsModelStatus.kSolutionLimit: Status.FEASIBLE,
    highspy.HighsModelStatus.kIterationLimit: Status.FEASIBLE,
    highspy.HighsModelStatus.kObjectiveTarget: Status.FEASIBLE,
}
_STOPPED = (Status.TIME_LIMIT, Status.FEASIBLE)


def _set_options(highs: Any, options: Options) -> None:
    for name, value in options.items():
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            guess = closest(name, dir(highspy.HighsOptions))
            raise RefusedOptionError("highs", name, value, f"did you mean '{guess}'?" if guess else "no such option")
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(name, text) == highspy.HighsStatus.kError:
            raise RefusedOptionError("highs", name, value, "the value is of the wrong type or out of range")


def _run_on_own_pool(highs: Any) -> None:
    """HiGHS sizes its pool of threads at the first solve, and refuses any other size until a reset."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def solve_highs(model: Any, time_limit: float, gap: float, *, options: Options, log: bool) -> SolveResult:
    deadline, objective = time.monotonic() + time_limit, active_objective(model)
    try:
        matrices = Matrices(model, integers=True)
    except InfeasibleConstraintException:
        return SolveResult(status=Status.INFEASIBLE)
    seconds = max(deadline - time.monotonic(), time_limit / 2)
    highs = matrices.highs(presolve="choose", solver="choose", time_limit=seconds, mip_rel_gap=gap, mip_abs_gap=0.0)
    highs.setOptionValue("output_flag", log)
    _set_options(highs, options)
    integers = np.flatnonzero([variable.is_integer() for variable in matrices.variables]).astype(np.int32)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    highs.changeObjectiveOffset(matrices.offset)
    start = [matrices.variables[column].value for column in integers]
    if start and None not in start:
        highs.setSolution(len(integers), integers, np.array(start, float))
    highs.HandleUserInterrupt = True
    run_interruptibly(partial(_run_on_own_pool, highs) if "threads" in options else highs.run, highs.cancelSolve)
    highs.HandleUserInterrupt = False  # its callbacks would keep the solver alive
    status, info = _STATUS.get(highs.getModelStatus(), Status.FAILED), highs.getInfo()
    sign = 1 if objective.is_minimizing() else -1
    bound = sign * info.mip_dual_bound if len(integers) and math.isfinite(info.mip_dual_bound) else None
    nodes = max(info.mip_node_count, 0) if len(integers) else None
    if status is not Status.OPTIMAL and (
        status not in _STOPPED or info.primal_solution_status != highspy.kSolutionStatusFeasible
    ):
        ending = Status.FAILED if status is Status.FEASIBLE else status
        return SolveResult(status=ending, bound=bound if status in _STOPPED else None, nodes=nodes)
    for variable, value in zip(matrices.variables, highs.getSolution().col_value, strict=True):
        variable.set_value(value, skip_validation=True)
    value = sign * info.objective_function_value if matrices.variables else pyo.value(objective)
    if status is Status.OPTIMAL and not len(integers):
        bound = value
    return SolveResult(status=status, objective=value, bound=bound, nodes=nodes)
