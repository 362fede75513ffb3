"""Pyomo's two solver interfaces, behind one result. Each solves without loading, checks the status, then loads."""

import logging
import math
import shutil
import sys
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from gridrcm.errors import InputError
from gridrcm.solvers.generic import cbc, duals, scip
from gridrcm.solvers.generic.reading import Numbers
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options

_STATUS = {
    "convergenceCriteriaSatisfied": Status.OPTIMAL,
    "optimal": Status.OPTIMAL,
    "globallyOptimal": Status.OPTIMAL,
    "locallyOptimal": Status.LOCAL_OPTIMUM,
    "maxTimeLimit": Status.TIME_LIMIT,
    "provenInfeasible": Status.INFEASIBLE,
    "infeasible": Status.INFEASIBLE,
    # Some solvers say "unbounded" of a relaxation, though the model itself may have no solution.
    "unbounded": Status.INFEASIBLE_OR_UNBOUNDED,
    "infeasibleOrUnbounded": Status.INFEASIBLE_OR_UNBOUNDED,
}
_NO_OPTIMUM = (Status.INFEASIBLE, Status.INFEASIBLE_OR_UNBOUNDED)
# Pyomo's older interfaces have no common word for the relative gap.
_GAP_OPTIONS = {"cbc": "ratioGap", "glpk": "mipgap", "cplex": "mipgap", "gurobi": "MIPGap"}
# Interfaces that claim to be available whether or not they can run, or that repeat another.
_UNLISTED = (
    *("mpec", "contrib", "gdpopt", "mindtpy", "multistart", "trustregion", "scipy", "py", "asl", "cp_"),
    *("appsi", "ipopt", "cyipopt", "scip", "highs"),
)


def pyomo_names() -> list[str]:
    return sorted(name for name in {*SolverFactory, *pyo.SolverFactory} if not name.startswith("_"))


@cache
def other_installed() -> tuple[str, ...]:
    """One name for each installed solver that is not built in: the first of its interfaces that works."""
    found: dict[str, str] = {}
    for name in pyomo_names():
        family = name.partition("_")[0]
        if family not in found and not name.startswith(_UNLISTED) and is_installed(name):
            found[family] = name
    return tuple(found.values())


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


def solve_with(
    name: str, model: Any, time_limit: float, gap: float, *, options: Options, log: bool, numbers: Numbers
) -> SolveResult:
    if name not in SolverFactory:
        return _solve_legacy(name, numbers, time_limit, gap, options, log)
    result = _solve_current(name, model, time_limit, gap, options, log)
    if name.startswith("scip") and result.status is Status.OPTIMAL:
        scip.fill_duals(numbers)
    return result


def _result(ending: str, objective: float | None, bound: float | None, nodes: int | None = None) -> SolveResult:
    status = _STATUS.get(ending, Status.FAILED if objective is None else Status.FEASIBLE)
    if objective is None and status in (Status.OPTIMAL, Status.LOCAL_OPTIMUM):
        status = Status.FAILED
    if bound is not None and not math.isfinite(bound):
        bound = None
    return SolveResult(status=status, objective=objective, bound=bound, nodes=nodes)


def _count(reported: object) -> int | None:
    """Pyomo gives a count of nodes as a number, as text, or as a mark for 'undefined'."""
    try:
        return int(float(str(reported)))
    except ValueError:
        return None


def _solve_current(name: str, model: Any, time_limit: float, gap: float, options: Options, log: bool) -> SolveResult:
    solver = SolverFactory(name)
    if name.startswith("scip"):
        scip.check_options(options)
        solver, options = scip.Scip(), options if log else {**options, "display/verblevel": 0}
    settings: dict[str, Any] = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    if math.isfinite(time_limit):
        settings["time_limit"] = time_limit
    if "rel_gap" in solver.config:
        settings["rel_gap"] = gap
    if "warmstart_discrete_vars" in solver.config:
        settings["warmstart_discrete_vars"] = True
    results = solver.solve(model, solver_options=dict(options), tee=[sys.stderr] if log else [], **settings)
    ending = results.termination_condition.name
    if ending == "interrupted":  # the solver caught Ctrl-C itself
        raise KeyboardInterrupt
    nodes = _count(getattr(results.extra_info, "NodeCount", None))
    if _STATUS.get(ending) in _NO_OPTIMUM:
        return _result(ending, None, None, nodes)
    found = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if found:
        results.solution_loader.load_vars()
        if duals.asked_for(model):
            with suppress(NotImplementedError, PyomoException):  # the caller says that they are missing
                results.solution_loader.load_import_suffixes()
    return _result(ending, results.incumbent_objective if found else None, results.objective_bound, nodes)


def _solve_legacy(
    name: str, numbers: Numbers, time_limit: float, gap: float, options: Options, log: bool
) -> SolveResult:
    model = numbers.model
    settings: dict[str, Any] = {"timelimit": math.ceil(time_limit)} if math.isfinite(time_limit) else {}
    solver = pyo.SolverFactory(name)
    defaults: Options = {_GAP_OPTIONS[name]: gap} if name in _GAP_OPTIONS else {}
    if name == "cbc":
        defaults = {**defaults, **cbc.safe_options(numbers)}
    for key, value in {**defaults, **options}.items():
        solver.options[key] = value
    start = numbers.values()[numbers.is_integer]
    # Pyomo judges CBC by its version, which it cannot read from every build.
    if (name == "cbc" or solver.warm_start_capable()) and len(start) and np.isfinite(start).all():
        settings["warmstart"] = True
    if log:
        settings["tee"] = True
    with TemporaryDirectory() as scratch:
        log_file = Path(scratch) / "solver.log"
        if name == "cbc":
            settings["logfile"] = str(log_file)
        try:
            results = solver.solve(model, load_solutions=False, **settings)
        finally:
            printed = log_file.read_text(errors="replace") if log_file.exists() else ""
            cbc.check_options(printed, options)
    nodes = _count(results.solver.statistics.branch_and_bound.number_of_created_subproblems)
    if name == "glpk":
        nodes = nodes or None  # Pyomo gives 0 for a search that was stopped
    result = replace(_load_legacy(model, results), nodes=nodes)
    if name != "cbc":
        return result
    return cbc.corrected(result, printed, int(active_objective(model).sense), None if options else gap)


def _load_legacy(model: Any, results: Any) -> SolveResult:
    ending, objective = str(results.solver.termination_condition), active_objective(model)
    if ending == "intermediateNonInteger":  # stopped with only a relaxed point, which is no solution
        return SolveResult(status=Status.FAILED)
    if not len(results.solution) or _STATUS.get(ending) in _NO_OPTIMUM:
        return _result(ending, None, None)
    with LoggingIntercept(module="pyomo.core", level=logging.ERROR):  # it warns on stdout of every stopped search
        model.solutions.load_from(results)
    bound = results.problem.lower_bound if objective.is_minimizing() else results.problem.upper_bound
    return _result(ending, pyo.value(objective), bound if isinstance(bound, float | int) else None)


def active_objective(model: Any) -> Any:
    for objective in model.component_data_objects(pyo.Objective, active=True):
        return objective
    raise InputError("the model has no active objective")
