"""What a calendar must keep to, as a Pyomo model: one start in each job's window, and every row within its limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.problem import CalendarProblem


def rules_model(problem: CalendarProblem) -> pyo.ConcreteModel:
    """`start[j, s]` is 1 if job j starts in period s. It has no objective yet.

    `start_from(starts)` gives the model a start, by calling each function in `starters` with the calendar's columns.
    """
    rules = problem.rules
    windows = problem.windows
    m = pyo.ConcreteModel(name="calendar")
    m.jobs = pyo.RangeSet(0, len(windows) - 1)
    m.periods = pyo.RangeSet(0, problem.periods - 1)
    m.start = pyo.Var([(j, s) for j, window in enumerate(windows) for s in window], within=pyo.Binary)
    m.once = pyo.Constraint(m.jobs, rule=lambda m, j: sum(m.start[j, s] for s in windows[j]) == 1)
    totals = list(totals_of(m, rules.amounts))

    def keeps(_: Any, row: int) -> Any:
        return _finite_or_none(rules.lower[row]), totals[row], _finite_or_none(rules.upper[row])

    def start_from(starts: Ints) -> None:
        for (j, s), start in m.start.items():
            if not start.fixed:
                start.value = int(s == starts[j])
        for starter in m.starters:
            starter(problem.columns(starts))

    m.keeps = pyo.Constraint(range(len(totals)), rule=keeps)
    m.starters = []
    m.start_from = start_from
    return m


def _finite_or_none(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None


def weighted_sum(weights: Floats | Ints, variables: Any) -> Any:
    """`variables` is an array of Pyomo's. Those with a weight of 0 are left out."""
    used = np.flatnonzero(weights)
    return LinearExpression(linear_coefs=weights[used].tolist(), linear_vars=list(variables[used]))


def totals_of(m: pyo.ConcreteModel, amounts: Any) -> Iterator[Any]:
    """From a matrix of columns by cells: each cell's total over the chosen columns."""
    starts = np.array(list(m.start.values()), object)
    by_cell = sparse.csc_array(amounts)
    for first, end in zip(by_cell.indptr[:-1], by_cell.indptr[1:], strict=True):
        columns = by_cell.indices[first:end]
        coefficients = by_cell.data[first:end].tolist()
        # A solver needs a variable in every row, even one that no job can reach.
        yield LinearExpression(linear_coefs=coefficients or [0], linear_vars=list(starts[columns]) or [starts[0]])


def add_objective(m: pyo.ConcreteModel, problem: CalendarProblem, of_periods: Any) -> None:
    """`calendar_cost` is the problem's cost. A user's objective may add to it."""
    of_starts = LinearExpression(linear_coefs=problem.start_costs.tolist(), linear_vars=list(m.start.values()))
    m.calendar_cost = pyo.Expression(expr=of_starts + of_periods)
    m.total = pyo.Objective(expr=m.calendar_cost)


def read_starts(model: Any, problem: CalendarProblem) -> Ints:
    def start_of(job: int) -> int:
        return max(problem.windows[job], key=lambda s: model.start[job, s].value or 0)

    return np.array([start_of(job) for job in range(len(problem.names))], int)
