"""A formulation and a solver. The status, bound and nodes are the solver's, and the problem costs its answer."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from gridrcm.models.maintenance.formulations import read_plan
from gridrcm.models.maintenance.model_data import ModelData
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.diagram import TooManyNodesError
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.maintenance.constrained import OPTIMAL_GAP
from gridrcm.solvers.maintenance.methods.lagrangian import solve_lagrangian
from gridrcm.solvers.maintenance.multipliers import Lagrangian
from gridrcm.solvers.maintenance.presolve import at_marginal_costs
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

Presolve = Callable[[MaintenanceProblem, Plan, MethodOptions], ModelData]

PRESOLVE_SHARE = 0.25
# Solvers hold constraints to about 1e-6, so a smaller share of the cost cannot be told from their rounding.
SOLVER_NOISE = 1e-5
# A solver's plan may stay over a limit by this share.
OVER_LIMIT = 1e-7
# Up to this share over, its intervals are moved back within the limit.
REPAIRABLE = 1e-3
# Handing a model over takes time that the solver's own clock does not count.
SECONDS_A_CONSTRAINT = 2e-4


def whole_data(problem: MaintenanceProblem, *, is_linear: bool = False) -> ModelData:
    """Every plan. A linear model that calls `add_eens` gets EENS at today's marginal outage costs."""
    if is_linear:
        return at_marginal_costs(problem, problem.nearest(problem.baseline))
    return ModelData(problem, problem.cycles.limits)


def solve_cold(problem: MaintenanceProblem, options: MethodOptions, *, is_linear: bool) -> PlanResult:
    return _solve(whole_data(problem, is_linear=is_linear), options)


def solve_warm(problem: MaintenanceProblem, options: MethodOptions, presolve: Presolve) -> PlanResult:
    """The solver gets the Lagrangian method's plan as a start, and only the plans that the presolve keeps."""
    before = options.with_share(PRESOLVE_SHARE)
    start = _heuristic_plan(problem, before)
    found = _solve(presolve(problem, start, before), options, start)
    # The presolve keeps the cheapest plan, but not the best for a user's own constraints and costs.
    return replace(found, is_restricted=found.is_restricted or options.has_own_formulation)


def solve_in_two_steps(problem: MaintenanceProblem, options: MethodOptions, *, is_linear: bool) -> PlanResult:
    """First every plan at fixed marginal outage costs, which is quick and proves nothing. Then the whole model."""
    priced = at_marginal_costs(problem, _heuristic_plan(problem, options.with_share(PRESOLVE_SHARE)))
    if is_linear:
        return _solve(priced, options)
    first = _solve(priced, options.with_share(0.4))
    if first.bound is not None:  # the model does not use those costs, so it was whole
        if first.status is not Status.TIME_LIMIT:
            return first
        return _better(first, _solve(priced, options, first.plan))
    try:
        return _better(first, _solve(whole_data(problem), options, first.plan))
    except TooManyNodesError:
        return first


def _better(first: PlanResult, whole: PlanResult) -> PlanResult:
    """The better plan, with the whole model's status and bound."""
    if first.plan is None or whole.status is Status.OPTIMAL or whole.minimised <= first.minimised:
        return whole
    status = Status.TIME_LIMIT if whole.status is Status.TIME_LIMIT else Status.FEASIBLE
    return replace(first, status=status, bound=whole.bound, nodes=whole.nodes)


def _heuristic_plan(problem: MaintenanceProblem, options: MethodOptions) -> Plan:
    plan = solve_lagrangian(problem, options).plan
    assert plan is not None
    return plan


def _solve(data: ModelData, options: MethodOptions, start: Plan | None = None) -> PlanResult:
    problem = data.problem
    model = options.build(replace(data, calendar_days=options.calendar_days))
    started = None
    if start and hasattr(model, "start_from"):
        started = model.start_from(start)
    build_seconds = time.monotonic() - options.began
    seconds = 0.95 * options.seconds_left - SECONDS_A_CONSTRAINT * model.nconstraints()
    solved = solve_model(model, options.solver, time_limit=max(seconds, 0), gap=OPTIMAL_GAP / 2)
    start_objective = problem.total_cost(started) if started else None
    found = PlanResult(
        status=solved.status,
        bound=_true_bound(solved.bound, model, problem),
        model_objective=solved.objective,
        start_objective=start_objective,
        nodes=solved.nodes,
        is_restricted=getattr(model, "is_restricted", False),
        build_seconds=build_seconds,
    )
    if solved.objective is None:
        return found
    return _checked(found, model, problem, options)


def _true_bound(solver_bound: float | None, model: Any, problem: MaintenanceProblem) -> float | None:
    """The solver's bound, less the cost of the largest error in the model's EENS."""
    error_mwh = getattr(model, "eens_error_mwh", 0.0)
    if solver_bound is None or not math.isfinite(error_mwh):
        return None
    return solver_bound - problem.lost_load_cost_per_mwh * error_mwh


def _checked(found: PlanResult, model: Any, problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    """`optimal` stands only if the plan's true cost, with whatever the model adds to it, meets the bound."""
    as_solved = read_plan(model)
    answer = problem.nearest(as_solved)
    plan = _within_limits(problem, answer, options.deadline)
    if plan is None or not problem.without_limits.is_feasible(as_solved, rounding=REPAIRABLE):
        return replace(found, status=Status.FAILED)
    cost = problem.total_cost(plan)
    found = replace(found, plan=plan, objective=cost)
    if options.has_own_formulation:
        found = replace(found, added_term=added_term(model, problem, answer))
    tolerance = OPTIMAL_GAP * max(abs(found.minimised), cost)
    meets_bound = found.bound is not None and abs(found.minimised - found.bound) <= tolerance
    if found.status is Status.OPTIMAL and not meets_bound:
        return replace(found, status=Status.FEASIBLE)
    return found


def _within_limits(problem: MaintenanceProblem, plan: Plan, deadline: float) -> Plan | None:
    if problem.is_feasible(plan, OVER_LIMIT):
        return plan
    if problem.is_feasible(plan, REPAIRABLE):
        return Lagrangian(problem).repaired(plan, deadline)
    return None


def added_term(model: Any, problem: MaintenanceProblem, plan: Plan) -> float | None:
    """What the model's objective adds to its plan's cost, apart from any error in the EENS that it was given."""
    has_our_eens = hasattr(model, "eens_error_mwh")
    eens_mwh = pyo.value(model.eens) if has_our_eens else problem.eens_mwh(plan)
    cost = problem.lost_load_cost_per_mwh * eens_mwh + problem.own_cost(plan)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    term = float(pyo.value(objective) - cost)
    if abs(term) > SOLVER_NOISE * abs(cost):
        return term
    return None
