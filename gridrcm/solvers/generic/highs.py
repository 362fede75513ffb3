"""HiGHS, given a whole model at once.

Pyomo's own interface is slower, reports Ctrl-C as the solver's error, and ignores a misspelt option.
"""

import math
from functools import partial
from typing import Any

import highspy
import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import closest
from gridrcm.solvers.generic import duals
from gridrcm.solvers.generic.interruption import run_interruptibly
from gridrcm.solvers.generic.reading import Numbers, active_objective
from gridrcm.solvers.matrices import NEGLIGIBLE, loaded_highs
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, RefusedOptionError

_STATUS = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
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
        lookup, _ = highs.getOptionType(name)
        if lookup != highspy.HighsStatus.kOk:
            guess = closest(name, dir(highspy.HighsOptions))
            reason = f"did you mean '{guess}'?" if guess else "no such option"
            raise RefusedOptionError("highs", name, value, reason)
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


def solve_highs(
    model: Any, time_limit: float, gap: float, *, options: Options, log: bool, numbers: Numbers
) -> SolveResult:
    active_objective(model)  # refuses a model that has none
    cost, matrix, row_lower, row_upper = numbers.as_lp()
    if not numbers.variables:
        return _without_variables(numbers, row_lower, row_upper)
    seconds = max(time_limit - numbers.read_seconds, time_limit / 2)
    highs = loaded_highs(
        cost,
        matrix.tocsc(),
        np.append(numbers.lower, row_lower),
        np.append(numbers.upper, row_upper),
        {"time_limit": seconds, "mip_rel_gap": gap, "mip_abs_gap": 0.0},
    )
    highs.setOptionValue("output_flag", log)
    _set_options(highs, options)
    highs.changeObjectiveOffset(numbers.sign * numbers.constant[0])
    _set_integers(highs, numbers)
    run = partial(_run_on_own_pool, highs) if "threads" in options else highs.run
    highs.HandleUserInterrupt = True
    run_interruptibly(run, highs.cancelSolve)
    highs.HandleUserInterrupt = False  # its callbacks would keep the solver alive
    return _loaded_result(highs, numbers)


def _set_integers(highs: Any, numbers: Numbers) -> None:
    """Mark the integer columns. If each has a value, those values are the search's start."""
    integers = np.flatnonzero(numbers.is_integer).astype(np.int32)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    start = numbers.values()[integers]
    if len(start) and np.isfinite(start).all():
        highs.setSolution(len(integers), integers, start)


def _without_variables(numbers: Numbers, row_lower: Floats, row_upper: Floats) -> SolveResult:
    if (np.maximum(row_lower, -row_upper) > NEGLIGIBLE).any():
        return SolveResult(status=Status.INFEASIBLE)
    value = float(numbers.constant[0])
    return SolveResult(status=Status.OPTIMAL, objective=value, bound=value)


def _loaded_result(highs: Any, numbers: Numbers) -> SolveResult:
    status = _STATUS.get(highs.getModelStatus(), Status.FAILED)
    info = highs.getInfo()
    is_lp = not numbers.is_integer.any()
    nodes = None
    bound = None
    if not is_lp:
        nodes = max(info.mip_node_count, 0)
        if math.isfinite(info.mip_dual_bound):
            bound = numbers.sign * info.mip_dual_bound
    if status is not Status.OPTIMAL and status not in _STOPPED:
        return SolveResult(status=status, nodes=nodes)
    if status in _STOPPED and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        if status is Status.FEASIBLE:
            status = Status.FAILED
        return SolveResult(status=status, bound=bound, nodes=nodes)
    solution = highs.getSolution()
    for variable, value in zip(numbers.variables, solution.col_value, strict=True):
        variable.set_value(value, skip_validation=True)
    objective = numbers.sign * info.objective_function_value
    if is_lp and status is Status.OPTIMAL:
        bound = objective
        duals.fill(numbers.model, "dual", numbers.rows[1:], numbers.sign * np.array(solution.row_dual))
        duals.fill(numbers.model, "rc", numbers.variables, numbers.sign * np.array(solution.col_dual))
    return SolveResult(status=status, objective=objective, bound=bound, nodes=nodes)
