"""Pyomo's two solver interfaces, behind one result. Each solves without loading, checks the status, then loads."""

import logging
import math
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import pyomo.environ as pyo
from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from gridrcm.errors import InputError
from gridrcm.solvers.generic import cbc
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, RefusedOptionError

_STATUS = {
    "convergenceCriteriaSatisfied": Status.OPTIMAL,
    "optimal": Status.OPTIMAL,
    "globallyOptimal": Status.OPTIMAL,
    "locallyOptimal": Status.LOCAL_OPTIMUM,
    "maxTimeLimit": Status.TIME_LIMIT,
    "provenInfeasible": Status.INFEASIBLE,
    "infeasible": Status.INFEASIBLE,
    "infeasibleOrUnbounded": Status.INFEASIBLE,
}
# Pyomo's older interfaces have no common word for the relative gap.
_GAP_OPTIONS = {"cbc": "ratioGap", "glpk": "mipgap", "cplex": "mipgap", "gurobi": "MIPGap"}


def pyomo_names() -> list[str]:
    return sorted(name for name in {*SolverFactory, *pyo.SolverFactory} if not name.startswith("_"))


def is_installed(name: str) -> bool:
    """Any executable that reads .nl files counts, as it does for Pyomo."""
    if name not in pyomo_names() and not shutil.which(name):
        return False
    try:
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            return bool(
                SolverFactory(name).available() if name in SolverFactory else pyo.SolverFactory(name).available(False)
            )
    except Exception:  # interfaces report a missing library or licence in many ways
        return False


def solve_with(name: str, model: Any, time_limit: float, gap: float, *, options: Options, log: bool) -> SolveResult:
    return (_solve_current if name in SolverFactory else _solve_legacy)(name, model, time_limit, gap, options, log)


def _result(ending: str, objective: float | None, bound: float | None) -> SolveResult:
    status = _STATUS.get(ending, Status.FAILED if objective is None else Status.FEASIBLE)
    if objective is None and status in (Status.OPTIMAL, Status.LOCAL_OPTIMUM):
        status = Status.FAILED
    return SolveResult(
        status=status, objective=objective, bound=bound if bound is not None and math.isfinite(bound) else None
    )


def _solve_current(name: str, model: Any, time_limit: float, gap: float, options: Options, log: bool) -> SolveResult:
    solver = SolverFactory(name)
    settings: dict[str, Any] = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    if math.isfinite(time_limit):
        settings["time_limit"] = time_limit
    if "rel_gap" in solver.config:
        settings["rel_gap"] = gap
    # Pyomo reads SCIP's log through a pipe while SCIP holds the interpreter lock: a long log would deadlock.
    if is_scip := name.startswith("scip"):
        _check_scip_options(options)
        options = options if log else {**options, "display/verblevel": 0}
    with _uncaptured() if is_scip and log else nullcontext():
        results = solver.solve(model, solver_options=dict(options), tee=[sys.stderr] if log else [], **settings)
    found = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if found:
        results.solution_loader.load_vars()
    return _result(
        results.termination_condition.name, results.incumbent_objective if found else None, results.objective_bound
    )


def _check_scip_options(options: Options) -> None:
    import pyscipopt

    for name, value in options.items():
        try:
            pyscipopt.Model().setParam(name, value)
        except (LookupError, ValueError, TypeError, OverflowError) as error:
            raise RefusedOptionError("scip", name, value, error.args[0]) from error


@contextmanager
def _uncaptured() -> Iterator[None]:
    """Let a solver print for itself."""
    saved, tee.OVERRIDE_CAPTURE_OUTPUT = tee.OVERRIDE_CAPTURE_OUTPUT, CaptureOutputMode.DISABLE
    try:
        yield
    finally:
        tee.OVERRIDE_CAPTURE_OUTPUT = saved


def _solve_legacy(name: str, model: Any, time_limit: float, gap: float, options: Options, log: bool) -> SolveResult:
    settings = {"timelimit": math.ceil(time_limit)} if math.isfinite(time_limit) else {}
    solver, defaults = pyo.SolverFactory(name), {_GAP_OPTIONS[name]: gap} if name in _GAP_OPTIONS else {}
    for key, value in {**defaults, **options}.items():
        solver.options[key] = value
    try:
        results = solver.solve(model, load_solutions=False, **settings, **({"tee": True} if log else {}))
    finally:
        if name == "cbc":
            cbc.check_options(getattr(solver, "_log", None) or "", options)
    result = _load_legacy(model, results)
    if name != "cbc":
        return result
    return cbc.corrected(result, solver._log, int(active_objective(model).sense), None if options else gap)


def _load_legacy(model: Any, results: Any) -> SolveResult:
    ending, objective = str(results.solver.termination_condition), active_objective(model)
    if ending == "intermediateNonInteger":  # stopped with only a relaxed point, which is no solution
        return SolveResult(status=Status.FAILED)
    if not len(results.solution) or _STATUS.get(ending) is Status.INFEASIBLE:
        return _result(ending, None, None)
    with LoggingIntercept(module="pyomo.core", level=logging.ERROR):  # it warns on stdout of every stopped search
        model.solutions.load_from(results)
    bound = results.problem.lower_bound if objective.is_minimizing() else results.problem.upper_bound
    return _result(ending, pyo.value(objective), bound if isinstance(bound, float | int) else None)


def active_objective(model: Any) -> Any:
    for objective in model.component_data_objects(pyo.Objective, active=True):
        return objective
    raise InputError("the model has no active objective")
