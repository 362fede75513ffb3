"""A solver's answer, judged against the model itself once its integers are whole."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats
from gridrcm.solvers.generic.reading import NonlinearTerm, Numbers
from gridrcm.solvers.result import SolveResult, Status

# Both are absolute, and also relative to the terms of a row. Solvers work to 1e-6 in a presolved model.
FEASIBILITY_TOLERANCE = 1e-5
OBJECTIVE_TOLERANCE = 2e-6
WHOLE_TOLERANCE = 1e-9  # relative to terms in whole variables, which hold only round-off


@dataclass(frozen=True)
class CheckedAnswer:
    """`claim` is what the solver said, `result` what is true of its `values`, and `fault` why they differ."""

    numbers: Numbers
    scales: Floats
    claim: SolveResult
    result: SolveResult
    values: Floats
    fault: str | None = None


def checked(numbers: Numbers, scales: Floats, claim: SolveResult, gap: float) -> CheckedAnswer:
    """Judges the values in the model, and leaves its integers whole."""
    values = numbers.values()
    if claim.objective is None or numbers.rows[0] is None:
        return CheckedAnswer(numbers, scales, claim, claim, values)
    values[numbers.is_integer] = np.round(values[numbers.is_integer]) + 0.0  # the sum turns -0.0 into 0.0
    numbers.load(values)
    fault = _broken_bound(numbers, values) or _broken_set(numbers.model)
    if not fault:
        rows = _evaluated(numbers, values)
        if not np.isfinite(rows.totals).all():  # a hair outside a bound can be outside a function's domain
            values = np.clip(values, numbers.lower, numbers.upper)
            numbers.load(values)
            rows = _evaluated(numbers, values)
        unit = 1 / np.maximum(scales, 1)  # the solver's absolute tolerance applied to the scaled row
        slack = FEASIBILITY_TOLERANCE * (unit + rows.real_size) + WHOLE_TOLERANCE * rows.whole_size
        fault = _broken_row(numbers, rows.totals, slack)
    if fault:
        status = Status.TIME_LIMIT if claim.status is Status.TIME_LIMIT else Status.FAILED
        result = replace(claim, status=status, objective=None)
        return CheckedAnswer(numbers, scales, claim, result, values, fault)
    objective = float(rows.totals[0])
    noise = OBJECTIVE_TOLERANCE * (1 / scales[0] + rows.real_size[0] + rows.whole_size[0])
    result, fault = _at_true_objective(numbers, claim, objective, gap, noise)
    return CheckedAnswer(numbers, scales, claim, result, values, fault)


class _RowValues(NamedTuple):
    totals: Floats
    real_size: Floats  # the summed sizes of a row's continuous and non-linear terms
    whole_size: Floats  # the same of its terms in integer variables


def _evaluated(numbers: Numbers, values: Floats) -> _RowValues:
    totals = numbers.constant + numbers.matrix @ values
    sizes = abs(numbers.matrix)
    real_size = sizes @ np.where(numbers.is_integer, 0, np.abs(values))
    whole_size = sizes @ np.where(numbers.is_integer, np.abs(values), 0)
    for term in numbers.terms:
        value = _value(term)
        totals[term.row] += value
        real_size[term.row] += abs(value)
    return _RowValues(totals, real_size, whole_size)


def _value(term: NonlinearTerm) -> float:
    try:
        value = term.expression() if callable(term.expression) else term.expression
        return term.factor * float(value)
    except (ArithmeticError, ValueError, TypeError):
        return math.nan


def _broken_bound(numbers: Numbers, values: Floats) -> str | None:
    for column in np.flatnonzero(~np.isfinite(values)):
        return f"leaves the variable '{numbers.variables[column].name}' without a value"
    excess = np.maximum(numbers.lower - values, values - numbers.upper)
    slack = FEASIBILITY_TOLERANCE * (1 + np.where(numbers.is_integer, 0, np.abs(values)))
    for column in np.flatnonzero(excess > slack):
        return f"breaks a bound of the variable '{numbers.variables[column].name}' by {excess[column]:.3g}"
    return None


def _broken_set(model: Any) -> str | None:
    """In a special ordered set of type n, at most n neighbouring members may differ from 0."""
    for constraint in model.component_data_objects(pyo.SOSConstraint, active=True):
        members = sorted(constraint.get_items(), key=lambda item: item[1])
        used = np.flatnonzero([abs(variable.value or 0) > FEASIBILITY_TOLERANCE for variable, _ in members])
        if len(used) and used[-1] - used[0] >= constraint.level:
            return f"breaks the constraint '{constraint.name}'"
    return None


def _broken_row(numbers: Numbers, totals: Floats, slack: Floats) -> str | None:
    for row in np.flatnonzero(~np.isfinite(totals)):
        return f"leaves {numbers.name(row)} undefined"
    excess = np.maximum(numbers.row_lower - totals, totals - numbers.row_upper)
    worst = int(np.argmax(excess / slack))
    if excess[worst] <= slack[worst]:
        return None
    rounding = " once its integers are whole" if numbers.is_integer.any() else ""
    return f"breaks {numbers.name(worst)} by {excess[worst]:.3g}{rounding}"


def _at_true_objective(
    numbers: Numbers, claim: SolveResult, objective: float, gap: float, noise: float
) -> tuple[SolveResult, str | None]:
    """An answer is optimal only if its true objective meets the solver's bound."""
    assert claim.objective is not None
    result = replace(claim, objective=objective)
    if claim.bound is not None and abs(objective - claim.bound) <= noise:
        is_claimed_equal = claim.bound == claim.objective
        is_bound_past = numbers.sign * (claim.bound - objective) > 0
        if is_claimed_equal or is_bound_past:
            result = replace(result, bound=objective)
    target = claim.objective if claim.bound is None else claim.bound

    def is_near(value: float) -> bool:
        return abs(value - target) <= gap * max(abs(value), abs(target)) + noise

    if claim.status is not Status.OPTIMAL or is_near(objective):
        return result, None
    result = replace(result, status=Status.FEASIBLE)
    if not is_near(claim.objective):  # an option loosened the solver's own idea of optimal
        return result, None
    fault = f"gives {numbers.name(0)} the value {objective:.9g}, not {claim.objective:.9g}"
    return result, fault
