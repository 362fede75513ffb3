"""A formulation and a solver. The status, bound and nodes are the solver's, and the problem costs its answer."""

import time
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from gridrcm.arrays import Ints
from gridrcm.messages import progress
from gridrcm.models.calendar.formulations import FORMULATIONS, default_formulation
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.rules import read_starts
from gridrcm.solvers.calendar.solution import OPTIMAL_GAP, CalendarResult, SearchOptions
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import Status

# Solvers hold constraints to about 1e-6, so a smaller share of the cost cannot be told from their rounding.
SOLVER_NOISE = 1e-5


def solve_formulation(
    problem: CalendarProblem, options: SearchOptions, codes: list[Ints] | None = None
) -> CalendarResult:
    """Cold, unless the options have a start. With `codes`, each slot may take only those patterns."""
    began = time.monotonic()
    name = options.formulation or default_formulation(problem)
    progress(f"Solving by {options.solver}", 0)
    known = problem.baseline if options.start is None else options.start
    model = FORMULATIONS[name](CalendarData(problem, known, options.case, codes))
    is_started = options.start is not None and hasattr(model, "start_from")
    if is_started:
        model.start_from(known)
    build_seconds = time.monotonic() - began
    # Handing the model over takes about as long as building it did.
    time_limit = max(options.seconds_left - build_seconds, 0)
    solved = solve_model(model, options.solver, time_limit=time_limit, gap=OPTIMAL_GAP / 2)
    start_objective = problem.total_cost(known) if is_started else None
    found = CalendarResult(
        status=solved.status,
        bound=solved.bound,
        model_objective=solved.objective,
        start_objective=start_objective,
        nodes=solved.nodes,
        build_seconds=build_seconds,
        formulation=name,
    )
    if solved.objective is None:
        return found
    return _checked(found, model, problem, options)


def _checked(found: CalendarResult, model: Any, problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    """`optimal` stands only if the calendar's true cost, with whatever the model adds to it, meets the bound."""
    assert found.model_objective is not None
    starts = read_starts(model, problem)
    if not problem.is_feasible(starts):
        return replace(found, status=Status.FAILED)
    cost = problem.total_cost(starts)
    modelled_cost = pyo.value(model.calendar_cost) if hasattr(model, "calendar_cost") else cost
    added_term = found.model_objective - modelled_cost
    size = max(abs(cost), abs(found.model_objective))
    if not options.has_own_formulation or abs(added_term) <= SOLVER_NOISE * size:
        added_term = 0.0
    tolerance = OPTIMAL_GAP * size + 1e-12
    meets_bound = found.bound is not None and abs(cost + added_term - found.bound) <= tolerance
    status = found.status
    if status is Status.OPTIMAL and not meets_bound:
        status = Status.FEASIBLE
    return replace(found, status=status, objective=cost, starts=starts, added_term=added_term or None)
