"""A linear Pyomo model as matrices, for fast paths that solve it many times with small changes."""

from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats
from gridrcm.errors import InputError, NoSolutionError

DROPPED = 1e-9  # HiGHS and SCIP take a coefficient this small for zero
REFUSED = 1e15  # HiGHS takes none this large
NEGLIGIBLE = 1e-6  # a change in a row that is within the solvers' tolerance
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
        self._refuse_lost_numbers(model.name)

    def _refuse_lost_numbers(self, name: str) -> None:
        """Those that HiGHS would refuse, ignore, or drop though their variable's bounds let them move the row."""
        entries = self.matrix.tocoo()
        sizes = np.abs(entries.data)
        reach = np.nan_to_num(np.maximum(np.abs(self.lower), np.abs(self.upper)), posinf=0)[entries.col]
        is_lost = ~(sizes < REFUSED) | ((sizes <= DROPPED) & (np.minimum(sizes, DROPPED) * reach > NEGLIGIBLE))
        for entry in np.flatnonzero(is_lost):
            raise InputError(
                f"the formulation {name} has the coefficient {entries.data[entry]:g} in the constraint "
                f"'{self.constraints[entries.row[entry]].name}', which HiGHS cannot take"
            )
        parts = [*self.variables, *self.constraints]
        for place in np.flatnonzero(np.isnan(self.lower) | np.isnan(self.upper)):
            raise InputError(f"the formulation {name} has NaN as a limit of '{parts[place].name}'")
        if not np.isfinite([*self.cost, self.offset]).all():
            raise InputError(f"the formulation {name} has NaN or infinity in its objective")

    def __getstate__(self) -> dict[str, Any]:
        """Workers need the numbers, not the Pyomo model."""
        return {name: value for name, value in vars(self).items() if name not in ("variables", "constraints")}

    def highs(self, **options: Any) -> Any:
        """A silent HiGHS that holds the model, and keeps its basis from one run to the next."""
        options = {"presolve": "off", "solver": "simplex"} | options
        return loaded_highs(self.cost, self.matrix, self.lower, self.upper, options)


def loaded_highs(cost: Floats, matrix: sparse.csc_array, lower: Floats, upper: Floats, options: dict[str, Any]) -> Any:
    """A silent HiGHS with an LP to minimise. `lower` and `upper` are those of the columns, then of the rows."""
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = cost
    model.col_lower_, model.row_lower_ = np.split(lower, [len(cost)])
    model.col_upper_, model.row_upper_ = np.split(upper, [len(cost)])
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    solver = highspy.Highs()
    for name, value in ({"output_flag": False} | options).items():
        solver.setOptionValue(name, value)
    # A warning is of crossed bounds, which the run reports, or of dropped coefficients, which the caller has weighed.
    if solver.passModel(model) == highspy.HighsStatus.kError:
        raise InputError("HiGHS refuses the model: a coefficient or a limit is NaN or too large")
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
