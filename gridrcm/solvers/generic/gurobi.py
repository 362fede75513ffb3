"""Gurobi, through whichever of Pyomo's interfaces takes the model."""

import logging
import warnings
from importlib import import_module
from typing import Any

from gridrcm.errors import NoSolutionError
from gridrcm.solvers.generic.kinds import has_sos, kind_of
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
        _check_options(gurobipy, options)
    # Only gurobi_persistent takes SOS constraints, and only gurobi_direct_minlp takes more than quadratic terms.
    interface = "gurobi_direct_minlp"
    if has_sos(model) or kind_of(model).is_linear:
        interface = "gurobi_persistent"
    try:
        with warnings.catch_warnings():  # each interface serves one solve, so there are no changes to detect
            warnings.filterwarnings("ignore", "ModelChangeDetector does not detect changes to suffixes")
            return solve_with(interface, model, time_limit, gap, options=options, log=log, numbers=numbers)
    except gurobipy.GurobiError as error:
        if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        free_solver = "highs" if kind_of(model).is_linear else "scip"
        raise LicenceLimitError(
            f"this model, with {model.nvariables():,} variables and {model.nconstraints():,} constraints, is too large "
            f"for Gurobi's size-limited licence; use a full licence, or the solver {free_solver}"
        ) from error


def _check_options(gurobipy: Any, options: Options) -> None:
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as empty:
        for name, value in options.items():
            try:
                empty.setParam(name, value)
            except (gurobipy.GurobiError, TypeError, ValueError) as error:
                raise RefusedOptionError("gurobi", name, value, error) from error
