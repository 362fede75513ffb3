"""Any smooth Pyomo model as a cyipopt problem, with Pyomo's own differentiation.

Pyomo's own cyipopt interface needs a compiled library that its wheel lacks.
"""

import math
import time
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.visitor import identify_variables

from gridrcm.arrays import Floats, Ints
from gridrcm.errors import InputError
from gridrcm.solvers.generic import duals
from gridrcm.solvers.generic.interruption import run_interruptibly
from gridrcm.solvers.generic.reading import active_objective
from gridrcm.solvers.matrices import filled
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, OptionValue, RefusedOptionError

FEASIBILITY_TOLERANCE = 1e-6
STEADYING = 1e-6  # the curvature that is added for a free variable which has none
# Ipopt's codes for how a solve ended.
_CONVERGED = (0, 1)
_LOCALLY_INFEASIBLE = 2
_DIVERGING = 4
_STOPPED_BY_US = 5
_FIRST_ERROR = -10  # this code, and each one below it, is an error that leaves no usable point


class _Function:
    """A Pyomo expression, differentiated at its variables' present values."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression
        self.variables = list(identify_variables(expression, include_fixed=False))
        self.is_linear = not self.variables or expression.polynomial_degree() in (0, 1)
        self._gradient: list[float] | None = None

    def gradient(self) -> list[float]:
        """That of a linear function is worked out only once."""
        if not self.variables:
            return []
        if self._gradient is None or not self.is_linear:
            self._gradient = differentiate(self.expression, wrt_list=self.variables, mode="reverse_numeric")
        return self._gradient

    def derivatives(self) -> list[tuple[Any, "_Function"]]:
        """Each variable with the derivative by it, whose own gradient is a row of the Hessian."""
        if self.is_linear:
            return []
        expressions = differentiate(self.expression, wrt_list=self.variables, mode="reverse_symbolic")
        return list(zip(self.variables, map(_Function, expressions), strict=True))


class _HessianRow(NamedTuple):
    owner: int  # 0 for the objective, and then each constraint's number
    row: int
    derivative: _Function


class _Callbacks:
    """The methods that cyipopt looks for. Ipopt minimises, so the objective is multiplied by `sign`."""

    def __init__(self, model: Any, deadline: float) -> None:
        objective = active_objective(model)
        self.sign = 1.0 if objective.is_minimizing() else -1.0
        self.deadline = deadline
        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        self.goal = _Function(objective.expr)
        self.bodies = [_Function(row.body) for row in self.rows]
        functions = [self.goal, *self.bodies]
        by_id = {id(variable): variable for function in functions for variable in function.variables}
        self.variables = list(by_id.values())
        self._column = {key: column for column, key in enumerate(by_id)}
        self._hessian_rows = [
            _HessianRow(owner, self._column[id(variable)], derivative)
            for owner, function in enumerate(functions)
            for variable, derivative in function.derivatives()
        ]
        self._place_hessian_entries()

    def _columns(self, function: _Function) -> list[int]:
        return [self._column[id(variable)] for variable in function.variables]

    def _place_hessian_entries(self) -> None:
        """Ipopt takes the lower triangle of the Lagrangian's Hessian. Entries that share a cell of it are summed."""
        entries = [
            (owner, row, column)
            for owner, row, derivative in self._hessian_rows
            for column in self._columns(derivative)
        ]
        curved = {row for _, row, _ in entries}
        self._loose = [
            column
            for column, variable in enumerate(self.variables)
            if column not in curved and variable.bounds == (None, None)
        ]
        entries += [(0, column, column) for column in self._loose]
        self._owners, rows, columns = np.array(entries, int).reshape(-1, 3).T
        self._is_lower = rows >= columns
        cells = rows * len(self.variables) + columns
        self._cells, self._cell_of = np.unique(cells[self._is_lower], return_inverse=True)

    def load(self, point: Floats) -> None:
        for variable, value in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _evaluate(self, point: Floats, compute: Any) -> Floats:
        import cyipopt

        self.load(point)
        try:
            return np.array(compute(), float)
        except (ArithmeticError, ValueError, TypeError) as error:  # outside a function's domain: Ipopt steps back
            raise cyipopt.CyIpoptEvaluationError from error

    def objective(self, point: Floats) -> float:
        return self.sign * float(self._evaluate(point, lambda: _value(self.goal.expression)))

    def gradient(self, point: Floats) -> Floats:
        gradient = np.zeros(len(point))
        gradient[self._columns(self.goal)] = self._evaluate(point, self.goal.gradient)
        return self.sign * gradient

    def constraints(self, point: Floats) -> Floats:
        return self._evaluate(point, lambda: [_value(body.expression) for body in self.bodies])

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        cells = [(row, column) for row, body in enumerate(self.bodies) for column in self._columns(body)]
        rows, columns = np.array(cells, int).reshape(-1, 2).T
        return rows, columns

    def jacobian(self, point: Floats) -> Floats:
        return self._evaluate(point, lambda: [entry for body in self.bodies for entry in body.gradient()])

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return np.divmod(self._cells, len(self.variables))

    def hessian(self, point: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        entries = self._evaluate(point, self._second_derivatives)
        weight_by_owner = np.append(self.sign * objective_factor, multipliers)
        weights = weight_by_owner[self._owners[: len(entries)]]
        # Free variables that can move together at no cost, as bus angles can, would make each step singular. A little
        # curvature steadies them and moves no optimum. It fades with distance, so an unbounded model still diverges.
        steadying = STEADYING / (1 + np.abs(point[self._loose]))
        values = np.append(weights * entries, steadying)
        return np.bincount(self._cell_of, values[self._is_lower], len(self._cells)).astype(float)

    def _second_derivatives(self) -> list[float]:
        return [entry for row in self._hessian_rows for entry in row.derivative.gradient()]

    def intermediate(self, *_: Any) -> bool:
        """Ipopt calls this after each iteration, and stops when it returns False."""
        return time.monotonic() < self.deadline

    def stop(self) -> None:
        self.deadline = -math.inf


def _value(expression: Any) -> float:
    if callable(expression):
        return expression()
    return expression


def _limits(items: list[Any]) -> tuple[Floats, Floats]:
    """The lower and upper limits of variables, or of constraints."""
    lower = filled([item.lb for item in items], -math.inf)
    upper = filled([item.ub for item in items], math.inf)
    return lower, upper


def _set_option(problem: Any, name: str, value: OptionValue) -> None:
    """Ipopt wants yes or no for a switch, and a float for a real number even where it is whole."""
    if isinstance(value, bool):
        value = "yes" if value else "no"
    forms = [value]
    if isinstance(value, int):
        forms.append(float(value))
    for form in forms:
        with suppress(TypeError, OverflowError):
            problem.add_option(name, form)
            return
    raise RefusedOptionError("ipopt", name, value, "no such option, or a value that it cannot take")


def _default_options(*, log: bool) -> Options:
    print_level = 5 if log else 0
    return {
        "print_level": print_level,
        "sb": "yes",  # no banner
        "tol": 1e-8,
        "mu_strategy": "adaptive",
        "bound_relax_factor": 0.0,
        "acceptable_constr_viol_tol": 1e-8,
    }


def solve_ipopt(model: Any, time_limit: float, gap: float, *, options: Options, log: bool) -> SolveResult:
    """Starts from the variables' values, or from 1 for a variable that has none."""
    import cyipopt

    callbacks = _Callbacks(model, time.monotonic() + time_limit)
    for variable in callbacks.variables:  # one that belongs to another model escapes the earlier checks
        if not variable.is_continuous():
            raise InputError(f"the variable '{variable.name}' is not continuous")
    lower, upper = _limits(callbacks.variables)
    row_lower, row_upper = _limits(callbacks.rows)
    problem = cyipopt.Problem(len(lower), len(row_lower), callbacks, lower, upper, row_lower, row_upper)
    for name, value in {**_default_options(log=log), **options}.items():
        _set_option(problem, name, value)
    values = filled([variable.value for variable in callbacks.variables], 1.0)
    start = np.clip(values, lower, upper)

    point, info = run_interruptibly(lambda: problem.solve(start), callbacks.stop)
    callbacks.load(point)
    code = info["status"]
    is_feasible = code > _FIRST_ERROR and _is_within(np.asarray(info["g"]), row_lower, row_upper)
    duals.fill(model, "dual", callbacks.rows, -callbacks.sign * info["mult_g"])
    duals.fill(model, "rc", callbacks.variables, callbacks.sign * (info["mult_x_L"] - info["mult_x_U"]))
    status = _status(code, is_feasible=is_feasible)
    if code == _DIVERGING or not is_feasible:
        return SolveResult(status=status)
    return SolveResult(status=status, objective=callbacks.sign * float(info["obj_val"]))


def _is_within(totals: Floats, lower: Floats, upper: Floats) -> bool:
    slack = FEASIBILITY_TOLERANCE * np.maximum(np.abs(totals), 1)
    is_kept = (totals >= lower - slack) & (totals <= upper + slack)
    return bool(is_kept.all())


def _status(code: int, *, is_feasible: bool) -> Status:
    if code == _STOPPED_BY_US:
        return Status.TIME_LIMIT
    if not is_feasible:
        return Status.INFEASIBLE if code == _LOCALLY_INFEASIBLE else Status.FAILED
    if code == _DIVERGING:
        return Status.UNBOUNDED
    if code in _CONVERGED:
        return Status.LOCAL_OPTIMUM
    return Status.FEASIBLE
