"""Pyomo's current and legacy solver interfaces, behind one result.

Each solves without loading the solution, checks the status, and only then loads it.
"""

import logging
import math
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from gridrcm.solvers.generic import cbc, duals, scip
from gridrcm.solvers.generic.reading import Numbers, active_objective
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, OptionValue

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
    status = _STATUS.get(ending, Status.FEASIBLE)
    if objective is None and status in (Status.OPTIMAL, Status.LOCAL_OPTIMUM, Status.FEASIBLE):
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
        solver = scip.Scip()
        if not log:
            options = {**options, "display/verblevel": 0}
    results = solver.solve(model, solver_options=dict(options), **_current_settings(solver, time_limit, gap, log))
    ending = results.termination_condition.name
    if ending == "interrupted":  # the solver caught Ctrl-C itself
        raise KeyboardInterrupt
    nodes = _count(getattr(results.extra_info, "NodeCount", None))
    if _STATUS.get(ending) in _NO_OPTIMUM:
        return _result(ending, None, None, nodes)
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return _result(ending, None, results.objective_bound, nodes)
    results.solution_loader.load_vars()
    if duals.asked_for(model):
        with suppress(NotImplementedError, PyomoException):  # the caller says that they are missing
            results.solution_loader.load_import_suffixes()
    return _result(ending, results.incumbent_objective, results.objective_bound, nodes)


def _current_settings(solver: Any, time_limit: float, gap: float, log: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {"tee": [], "load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    if log:
        settings["tee"] = [sys.stderr]
    if math.isfinite(time_limit):
        settings["time_limit"] = time_limit
    if "rel_gap" in solver.config:
        settings["rel_gap"] = gap
    if "warmstart_discrete_vars" in solver.config:
        settings["warmstart_discrete_vars"] = True
    return settings


def _solve_legacy(
    name: str, numbers: Numbers, time_limit: float, gap: float, options: Options, log: bool
) -> SolveResult:
    model = numbers.model
    solver = pyo.SolverFactory(name)
    for key, value in {**_legacy_options(name, numbers, gap), **options}.items():
        solver.options[key] = value
    settings = _legacy_settings(name, solver, numbers, time_limit, log)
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
    proven_gap = None if options else gap  # a user's option may have loosened it
    return cbc.corrected(result, printed, int(active_objective(model).sense), proven_gap)


def _legacy_options(name: str, numbers: Numbers, gap: float) -> Options:
    """Those that the solver gets unless the user overrules them."""
    defaults: dict[str, OptionValue] = {}
    if name in _GAP_OPTIONS:
        defaults[_GAP_OPTIONS[name]] = gap
    if name == "cbc":
        defaults |= cbc.safe_options(numbers)
    return defaults


def _legacy_settings(name: str, solver: Any, numbers: Numbers, time_limit: float, log: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if math.isfinite(time_limit):
        settings["timelimit"] = math.ceil(time_limit)
    # Pyomo judges CBC by its version, which it cannot read from every build.
    takes_start = name == "cbc" or solver.warm_start_capable()
    start = numbers.values()[numbers.is_integer]
    if takes_start and len(start) and np.isfinite(start).all():
        settings["warmstart"] = True
    if log:
        settings["tee"] = True
    return settings


def _load_legacy(model: Any, results: Any) -> SolveResult:
    ending = str(results.solver.termination_condition)
    objective = active_objective(model)
    if ending == "intermediateNonInteger":  # stopped with only a relaxed point, which is no solution
        return SolveResult(status=Status.FAILED)
    if not len(results.solution) or _STATUS.get(ending) in _NO_OPTIMUM:
        return _result(ending, None, None)
    with LoggingIntercept(module="pyomo.core", level=logging.ERROR):  # it warns on stdout of every stopped search
        model.solutions.load_from(results)
    bound = results.problem.lower_bound if objective.is_minimizing() else results.problem.upper_bound
    if not isinstance(bound, float | int):
        bound = None
    return _result(ending, pyo.value(objective), bound)
