"""A user's formulation: solved as the built-in ones are, then over every plan if their bounds may have cut it off."""

from collections.abc import Callable
from dataclasses import replace

import pyomo.environ as pyo

from gridrcm.models.maintenance.added_terms import added_term, has_added_term
from gridrcm.models.maintenance.formulations import ModelData, read_plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.constrained import OPTIMAL_GAP
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.methods.linearised import linearised_data, solve_linearised
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status


class _CutOffError(Exception):
    """The formulation names a choice that the bounds leave out."""


def solve_registered(
    problem: MaintenanceProblem, options: MethodOptions, as_built_in: Callable[[MethodOptions], PlanResult]
) -> PlanResult:
    """The exact method only checks the result. It can lower the solver's bound, and never raises it."""
    whole = linearised_data(problem, problem.nearest(problem.baseline), options)
    model = options.build(whole)
    if has_added_term(model, whole):
        return solve_linearised(problem, options)
    own = _within_bounds(replace(options, is_narrowed=model.name != "plain"), as_built_in)
    exact = solve_exact(problem, options.with_share(0.4))
    assert exact.objective is not None and exact.bound is not None
    if own is None or own.objective is None:
        return solve_linearised(problem, options, exact)
    own = replace(own, exact_bound=exact.bound)
    if own.bound is not None and own.bound > exact.objective * (1 + OPTIMAL_GAP / 100):
        # The user's constraints cost something, so a better plan that keeps them may lie outside the bounds.
        own = replace(own, bound=exact.bound, status=Status.FEASIBLE if own.status is Status.OPTIMAL else own.status)
    assert own.objective is not None
    if own.status is Status.TIME_LIMIT or own.objective <= exact.objective * (1 + OPTIMAL_GAP):
        return own
    wide = solve_linearised(problem, options, exact)
    is_better = wide.objective is not None and (wide.objective < own.objective or wide.added_term is not None)
    return wide if is_better else own


def _within_bounds(options: MethodOptions, as_built_in: Callable[[MethodOptions], PlanResult]) -> PlanResult | None:
    """None if the model cannot be built within the bounds, or has an objective for which they do not hold."""
    built: list[tuple[pyo.ConcreteModel, ModelData]] = []

    def build(data: ModelData) -> pyo.ConcreteModel:
        try:
            built[:] = [(options.build(data), data)]
        except Exception as error:
            raise _CutOffError from error
        return built[0][0]

    try:
        found = as_built_in(replace(options, stand_in_build=build))
    except _CutOffError:
        return None
    if found.bound is None or found.plan is None or found.is_stand_in:
        return found
    model, data = built[0]
    return None if added_term(model, data, data.problem.nearest(read_plan(model))) else found
