"""Any smooth Pyomo model as a cyipopt problem, with Pyomo's own differentiation.

Pyomo's own cyipopt interface needs a compiled library that its wheel lacks.
"""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.visitor import identify_variables

from gridrcm.arrays import Floats, Ints
from gridrcm.errors import InputError
from gridrcm.solvers.generic import duals
from gridrcm.solvers.generic.interruption import run_interruptibly
from gridrcm.solvers.generic.pyomo_solvers import active_objective
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.solvers.settings import Options, OptionValue, RefusedOptionError

FEASIBILITY_TOLERANCE = 1e-6
STEADYING = 1e-6
_CONVERGED, _LOCALLY_INFEASIBLE, _DIVERGING, _STOPPED_BY_US = (0, 1), 2, 4, 5


class _Function:
    def __init__(self, expression: Any) -> None:
        self.expression = expression
        self.variables = list(identify_variables(expression, include_fixed=False))
        self.is_linear = not self.variables or expression.polynomial_degree() in (0, 1)
        self._gradient: list[float] | None = None

    def gradient(self) -> list[float]:
        if self._gradient is None or not self.is_linear:
            self._gradient = (
                differentiate(self.expression, wrt_list=self.variables, mode="reverse_numeric")
                if self.variables
                else []
            )
        return self._gradient

    def derivatives(self) -> list[tuple[Any, "_Function"]]:
        """Each variable with the derivative by it, whose own gradient is a row of the Hessian."""
        if self.is_linear:
            return []
        expressions = differentiate(self.expression, wrt_list=self.variables, mode="reverse_symbolic")
        return list(zip(self.variables, map(_Function, expressions), strict=True))


class _Callbacks:
    """The methods that cyipopt looks for."""

    def __init__(self, model: Any, deadline: float) -> None:
        objective = active_objective(model)
        self.sign, self.deadline = (1.0 if objective.is_minimizing() else -1.0), deadline
        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        self.goal, self.bodies = _Function(objective.expr), [_Function(row.body) for row in self.rows]
        self.variables = list({id(v): v for f in (self.goal, *self.bodies) for v in f.variables}.values())
        self._column = {id(variable): column for column, variable in enumerate(self.variables)}
        self._second = [
            (owner, self._column[id(variable)], derivative)
            for owner, function in enumerate((self.goal, *self.bodies))
            for variable, derivative in function.derivatives()
        ]
        entries = [
            (owner, row, self._column[id(v)]) for owner, row, derivative in self._second for v in derivative.variables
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
        self._cells, self._cell_of = np.unique(
            (rows * len(self.variables) + columns)[self._is_lower], return_inverse=True
        )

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
        gradient[[self._column[id(v)] for v in self.goal.variables]] = self._evaluate(point, self.goal.gradient)
        return self.sign * gradient

    def constraints(self, point: Floats) -> Floats:
        return self._evaluate(point, lambda: [_value(body.expression) for body in self.bodies])

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        cells = [(row, self._column[id(v)]) for row, body in enumerate(self.bodies) for v in body.variables]
        rows, columns = np.array(cells, int).reshape(-1, 2).T
        return rows, columns

    def jacobian(self, point: Floats) -> Floats:
        return self._evaluate(point, lambda: [entry for body in self.bodies for entry in body.gradient()])

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return np.divmod(self._cells, len(self.variables))

    def hessian(self, point: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        entries = self._evaluate(
            point, lambda: [entry for *_, derivative in self._second for entry in derivative.gradient()]
        )
        weights = np.append(self.sign * objective_factor, multipliers)[self._owners[: len(entries)]]
        # Free variables that can move together at no cost, as bus angles can, would make each step singular. A little
        # curvature steadies them and moves no optimum. It fades with distance, so an unbounded model still diverges.
        steadying = STEADYING / (1 + np.abs(point[self._loose]))
        values = np.append(weights * entries, steadying)
        return np.bincount(self._cell_of, values[self._is_lower], len(self._cells)).astype(float)

    def intermediate(self, *_: Any) -> bool:
        return time.monotonic() < self.deadline

    def stop(self) -> None:
        self.deadline = -math.inf


def _value(expression: Any) -> float:
    return expression() if callable(expression) else expression


def _limits(items: list[Any]) -> tuple[Floats, Floats]:
    lower = np.array([-math.inf if item.lb is None else item.lb for item in items], float)
    return lower, np.array([math.inf if item.ub is None else item.ub for item in items], float)


def _set_option(problem: Any, name: str, value: OptionValue) -> None:
    """Ipopt wants yes or no for a switch, and a float for a real number even where it is whole."""
    if isinstance(value, bool):
        value = "yes" if value else "no"
    for form in (value, float(value)) if isinstance(value, int) else (value,):
        with suppress(TypeError, OverflowError):
            problem.add_option(name, form)
            return
    raise RefusedOptionError("ipopt", name, value, "no such option, or a value that it cannot take")


def solve_ipopt(model: Any, time_limit: float, gap: float, *, options: Options, log: bool) -> SolveResult:
    """Starts from the variables' values."""
    import cyipopt

    callbacks = _Callbacks(model, time.monotonic() + time_limit)
    for variable in callbacks.variables:  # one that belongs to another model escapes the earlier checks
        if not variable.is_continuous():
            raise InputError(f"the variable '{variable.name}' is not continuous")
    (lower, upper), (row_lower, row_upper) = _limits(callbacks.variables), _limits(callbacks.rows)
    problem = cyipopt.Problem(len(lower), len(row_lower), callbacks, lower, upper, row_lower, row_upper)
    defaults: Options = {
        "print_level": 5 if log else 0,
        "sb": "yes",
        "tol": 1e-8,
        "mu_strategy": "adaptive",
        "bound_relax_factor": 0.0,
        "acceptable_constr_viol_tol": 1e-8,
    }
    for name, value in {**defaults, **options}.items():
        _set_option(problem, name, value)
    start = np.clip([1.0 if v.value is None else v.value for v in callbacks.variables], lower, upper)
    point, info = run_interruptibly(lambda: problem.solve(start), callbacks.stop)
    callbacks.load(point)
    bodies = np.asarray(info["g"])
    slack = FEASIBILITY_TOLERANCE * np.maximum(np.abs(bodies), 1)
    is_feasible = info["status"] > -10 and bool(((bodies >= row_lower - slack) & (bodies <= row_upper + slack)).all())
    duals.fill(model, "dual", callbacks.rows, -callbacks.sign * info["mult_g"])
    duals.fill(model, "rc", callbacks.variables, callbacks.sign * (info["mult_x_L"] - info["mult_x_U"]))
    if info["status"] == _DIVERGING:
        return SolveResult(status=Status.UNBOUNDED if is_feasible else Status.FAILED)
    if info["status"] == _STOPPED_BY_US:
        status = Status.TIME_LIMIT
    elif is_feasible:
        status = Status.LOCAL_OPTIMUM if info["status"] in _CONVERGED else Status.FEASIBLE
    else:
        status = Status.INFEASIBLE if info["status"] == _LOCALLY_INFEASIBLE else Status.FAILED
    return SolveResult(status=status, objective=callbacks.sign * float(info["obj_val"]) if is_feasible else None)
