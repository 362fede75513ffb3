"""A user's formulation: first within the built-in ones' bounds, then over every plan if those may have cut it off."""

import time
from dataclasses import replace

import pyomo.environ as pyo

from gridrcm.messages import note
from gridrcm.models.maintenance.added_terms import added_term, has_added_term
from gridrcm.models.maintenance.formulations import FORMULATIONS, ModelData, read_plan
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.generic import ModelKind, solve_model
from gridrcm.solvers.maintenance.constrained import OPTIMAL_GAP
from gridrcm.solvers.maintenance.exact import solve_exact
from gridrcm.solvers.maintenance.linearised import linearised_data, solve_linearised
from gridrcm.solvers.maintenance.minlp import minlp_data
from gridrcm.solvers.maintenance.nlp import nlp_data
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status, relative_gap

# Repairing a plan just past a limit could break the user's constraints, so the model stays this far inside.
LIMIT_MARGIN = 2e-6


def solve_registered(problem: MaintenanceProblem, options: MethodOptions, kind: ModelKind) -> PlanResult:
    exact = solve_exact(problem, options.with_share(0.4))
    assert exact.plan is not None and exact.bound is not None
    bounded = None if kind.is_linear else _within_bounds(problem, options.with_share(0.5), kind, exact.plan)
    if bounded is None or bounded.objective is None:
        return solve_linearised(problem, options, exact)
    cost = bounded.objective
    bounded = replace(bounded, bound=min(exact.bound, cost))
    # No constraint can lower the optimum, so a plan that reaches it has lost nothing to the bounds.
    if relative_gap(cost, exact.bound) <= OPTIMAL_GAP:
        note(
            f"The formulation {options.formulation} was solved within bounds that hold the plan of least total cost, "
            "and reached that cost."
        )
        return replace(bounded, status=Status.OPTIMAL)
    wide = solve_linearised(problem, options, exact)
    if wide.objective is not None and (wide.objective <= cost or wide.added_term is not None):
        return wide
    return replace(bounded, status=Status.TIME_LIMIT) if wide.status is Status.TIME_LIMIT else bounded


def _within_bounds(
    problem: MaintenanceProblem, options: MethodOptions, kind: ModelKind, optimum: Plan
) -> PlanResult | None:
    """None if the model has no plan within the bounds, or an objective for which they do not hold."""
    build, began = FORMULATIONS[options.formulation], time.monotonic()
    whole = linearised_data(problem, optimum, options)
    if has_added_term(build(whole), whole):
        return None
    data = _bounded_data(problem, options.with_share(0.25), kind, optimum)
    try:
        model = build(data)
    except Exception:  # it was built over every plan, so it names a choice that the bounds leave out
        return None
    if kind is ModelKind.NLP and isinstance(model.interval, pyo.Var):  # a local solver needs a start, as in solve_nlp
        for k, interval in model.interval.items():
            if not interval.fixed:
                interval.set_value(float(optimum.interval_years[k]), skip_validation=True)
    build_seconds = time.monotonic() - began
    if solve_model(model, options.solver, time_limit=options.seconds_left, gap=OPTIMAL_GAP / 2).objective is None:
        return None
    plan = problem.nearest(read_plan(model))
    if not problem.is_feasible(plan, tolerance=1e-8) or added_term(model, data, plan):
        return None
    return PlanResult(
        status=Status.FEASIBLE, objective=problem.total_cost(plan), plan=plan, build_seconds=build_seconds
    )


def _bounded_data(problem: MaintenanceProblem, options: MethodOptions, kind: ModelKind, optimum: Plan) -> ModelData:
    free = problem.without_limits
    binds = problem.is_constrained and not problem.is_feasible(solve_exact(free, options).plan or optimum)
    if kind is ModelKind.NLP:
        data, error_mwh = nlp_data(problem, optimum), 0.0
    else:
        data = minlp_data(problem if binds else free, options)
        error_mwh = data.eens.error_mwh
    budget = problem.budget and problem.budget * (1 - LIMIT_MARGIN)
    cap = problem.max_eens_mwh and problem.max_eens_mwh * (1 - LIMIT_MARGIN) - error_mwh
    return replace(data, problem=replace(problem, budget=budget, max_eens_mwh=cap))
