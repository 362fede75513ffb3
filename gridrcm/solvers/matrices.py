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
# The options of each try at an LP: from the last basis, from a cold start, and then by two other methods.
ATTEMPTS: list[dict[str, Any]] = [{}, {}, {"simplex_strategy": PRIMAL_SIMPLEX}, {"solver": "ipm"}]
_INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


class Matrices:
    """A minimisation. Its columns are the `leading` variables, and then the rest.

    `lower` and `upper` hold the limits of the columns, followed by those of the rows.
    """

    def __init__(self, model: Any, leading: Iterable[Any] = (), *, integers: bool = False) -> None:
        """The matrices hold no integrality, so integer variables are refused unless the caller sees to `integers`."""
        form = _standard_form(model, integers=integers)
        by_id = {id(variable): variable for variable in [*leading, *form.columns]}
        self.variables = list(by_id.values())
        self.constraints = [row.constraint for row in form.rows]

        reorder = _reordering(form.columns, self.variables)
        self.matrix = sparse.csc_array(form.A @ reorder)
        self.cost = (form.c @ reorder).toarray()[0]
        self.offset = float(form.c_offset[0])

        sense = np.array([int(row.bound_type) for row in form.rows])  # -1 for ≥, 0 for =, and 1 for ≤
        limit = np.asarray(form.rhs, float)
        row_lower = np.where(sense <= 0, limit, -np.inf)
        row_upper = np.where(sense >= 0, limit, np.inf)
        column_lower = filled([variable.lb for variable in self.variables], -np.inf)
        column_upper = filled([variable.ub for variable in self.variables], np.inf)
        self.lower = np.append(column_lower, row_lower)
        self.upper = np.append(column_upper, row_upper)
        self._refuse_lost_numbers(model.name)

    def _refuse_lost_numbers(self, name: str) -> None:
        """Those that HiGHS would refuse, ignore, or drop though their variable's bounds let them move the row."""
        entries = self.matrix.tocoo()
        sizes = np.abs(entries.data)
        largest_limit = np.maximum(np.abs(self.lower), np.abs(self.upper))
        reach = np.nan_to_num(largest_limit, posinf=0)[entries.col]
        is_refused = ~(sizes < REFUSED)  # True for NaN too
        is_dropped = sizes <= DROPPED
        moves_row = np.minimum(sizes, DROPPED) * reach > NEGLIGIBLE
        for entry in np.flatnonzero(is_refused | (is_dropped & moves_row)):
            constraint = self.constraints[entries.row[entry]]
            raise InputError(
                f"the formulation {name} has the coefficient {entries.data[entry]:g} in the constraint "
                f"'{constraint.name}', which HiGHS cannot take"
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


def _standard_form(model: Any, *, integers: bool) -> Any:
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
    return form


def _reordering(compiled: list[Any], wanted: list[Any]) -> sparse.csc_array:
    """The matrix of zeros and ones that moves each variable's column from its compiled place to its wanted one."""
    column_of = {id(variable): column for column, variable in enumerate(wanted)}
    columns = [column_of[id(variable)] for variable in compiled]
    rows = range(len(compiled))
    ones = np.ones(len(compiled))
    return sparse.csc_array((ones, (rows, columns)), shape=(len(compiled), len(wanted)))


def filled(values: Iterable[float | None], absent: float) -> Floats:
    """Pyomo's limits or values as an array, with `absent` in the place of None."""
    return np.array([absent if value is None else value for value in values], float)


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
        is_cold_start = attempt > 0
        if is_cold_start and status in _INFEASIBLE:
            return False
    raise NoSolutionError(f"HiGHS failed: {highs.modelStatusToString(status)}")


def _status_with(highs: Any, options: dict[str, Any]) -> Any:
    """Run once with these options, and then put the earlier ones back."""
    before = {name: highs.getOptionValue(name)[1] for name in options}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.run()
    status = highs.getModelStatus()
    for name, value in before.items():
        highs.setOptionValue(name, value)
    return status
