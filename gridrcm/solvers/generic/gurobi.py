"""Gurobi, through whichever of Pyomo's interfaces takes the model."""

import logging
import warnings
from importlib import import_module
from typing import Any

import pyomo.environ as pyo

from gridrcm.errors import NoSolutionError
from gridrcm.solvers.generic.kinds import kind_of
from gridrcm.solvers.generic.pyomo_solvers import solve_with
from gridrcm.solvers.generic.reading import Numbers
from gridrcm.solvers.result import SolveResult
from gridrcm.solvers.settings import Options, RefusedOptionError

# Pyomo miscounts the users of the licence, and prints a harmless warning on stdout when each interface is freed.
logging.getLogger("pyomo.contrib.solver.solvers.gurobi.gurobi_direct_base").addFilter(
    lambda record: "remaining environment clients" not in record.getMessage()
)


class LicenceLimitError(NoSolutionError):
    """The model is larger than the solver's licence allows."""


def solve_gurobi(
    model: Any, time_limit: float, gap: float, *, options: Options, log: bool, numbers: Numbers
) -> SolveResult:
    gurobipy = import_module("gurobipy")
    if options:
        _check(gurobipy, options)
    # Only the first takes SOS constraints, and only the second takes more than quadratic terms.
    has_sos = any(True for _ in model.component_data_objects(pyo.SOSConstraint, active=True))
    interface = "gurobi_persistent" if has_sos or kind_of(model).is_linear else "gurobi_direct_minlp"
    try:
        with warnings.catch_warnings():  # each interface serves one solve, so there are no changes to detect
            warnings.filterwarnings("ignore", "ModelChangeDetector does not detect changes to suffixes")
            return solve_with(interface, model, time_limit, gap, options=options, log=log, numbers=numbers)
    except gurobipy.GurobiError as error:
        if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        raise LicenceLimitError(
            f"this model, with {model.nvariables():,} variables and {model.nconstraints():,} constraints, is too large "
            "for Gurobi's size-limited licence; use a full licence, or the solver "
            f"{'highs' if kind_of(model).is_linear else 'scip'}"
        ) from error


def _check(gurobipy: Any, options: Options) -> None:
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as empty:
        for name, value in options.items():
            try:
                empty.setParam(name, value)
            except (gurobipy.GurobiError, TypeError, ValueError) as error:
                raise RefusedOptionError("gurobi", name, value, error) from error
