"""A linear Pyomo model as matrices, for fast paths that solve it many times with small changes."""

from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridrcm.errors import InputError, NoSolutionError

PRIMAL_SIMPLEX = 4
ATTEMPTS: list[dict[str, Any]] = [{}, {}, {"simplex_strategy": PRIMAL_SIMPLEX}, {"solver": "ipm"}]


class Matrices:
    """A minimisation. Columns are the `leading` variables, then the rest; `lower` and `upper` go on to the rows."""

    def __init__(self, model: Any, leading: Iterable[Any] = (), *, integers: bool = False) -> None:
        """The matrices hold no integrality, so integer variables are refused unless the caller sees to `integers`."""
        # Imported here, as a worker that is sent the matrices would spend seconds on Pyomo for nothing.
        from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

        from gridrcm.solvers.parts import refuse_unsupported

        refuse_unsupported(model, f"the matrix form of {model.name}")
        try:
            form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        except ValueError as error:
            raise InputError(f"the formulation {model.name} must be linear: {error}") from error
        whole = next((variable for variable in form.columns if not variable.is_continuous()), None)
        if whole is not None and not integers:
            raise InputError(f"the formulation {model.name} must have continuous variables only, not '{whole.name}'")
        self.variables = variables = list({id(v): v for v in [*leading, *form.columns]}.values())
        column_of = {id(variable): column for column, variable in enumerate(variables)}
        places = [column_of[id(variable)] for variable in form.columns]
        reorder = sparse.csc_array(
            (np.ones(len(places)), (range(len(places)), places)), shape=(len(places), len(variables))
        )
        self.matrix = sparse.csc_array(form.A @ reorder)
        self.cost, self.offset = (form.c @ reorder).toarray()[0], float(form.c_offset[0])
        self.constraints = [row[0] for row in form.rows]
        sense, rhs = np.array([int(row[1]) for row in form.rows]), np.asarray(form.rhs, float)
        self.lower = np.array(
            [*(-np.inf if v.lb is None else v.lb for v in variables), *np.where(sense <= 0, rhs, -np.inf)]
        )
        self.upper = np.array(
            [*(np.inf if v.ub is None else v.ub for v in variables), *np.where(sense >= 0, rhs, np.inf)]
        )

    def __getstate__(self) -> dict[str, Any]:
        """Workers need the numbers, not the Pyomo model."""
        return {name: value for name, value in vars(self).items() if name not in ("variables", "constraints")}

    def highs(self, **options: Any) -> Any:
        """A silent HiGHS that holds the model, and keeps its basis from one run to the next."""
        model, solver = highspy.HighsLp(), highspy.Highs()
        model.num_row_, model.num_col_ = self.matrix.shape
        model.col_cost_ = self.cost
        model.col_lower_, model.row_lower_ = np.split(self.lower, [len(self.cost)])
        model.col_upper_, model.row_upper_ = np.split(self.upper, [len(self.cost)])
        matrix = model.a_matrix_
        matrix.start_, matrix.index_, matrix.value_ = self.matrix.indptr, self.matrix.indices, self.matrix.data
        for name, value in ({"output_flag": False, "presolve": "off", "solver": "simplex"} | options).items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        return solver


def run(highs: Any) -> bool:
    """Solve; False if the LP is infeasible.

    A stale basis can be singular, so only a cold start is believed. About one LP in 100,000 leaves the dual simplex
    with no safe pivot, and the other methods then take over.
    """
    for attempt, options in enumerate(ATTEMPTS):
        status = _status_with(highs, options)
        if status == highspy.HighsModelStatus.kOptimal:
            return True
        highs.clearSolver()
        if attempt and status in (
            highspy.HighsModelStatus.kInfeasible,
            highspy.HighsModelStatus.kUnboundedOrInfeasible,
        ):
            return False
    raise NoSolutionError(f"HiGHS failed: {highs.modelStatusToString(status)}")


def _status_with(highs: Any, options: dict[str, Any]) -> Any:
    before = {name: highs.getOptionValue(name)[1] for name in options}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.run()
    status = highs.getModelStatus()
    for name, value in before.items():
        highs.setOptionValue(name, value)
    return status
