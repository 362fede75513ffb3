"""The sensitivity and difference algorithm of Zhao et al."""

import time

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.curve import CostCurve
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.convergence import report_objective
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

SHORTEN = 0.99  # the factor on an interval whose cost rises with it
LENGTHEN = 1.01  # and on one whose cost falls
# 0.99 × 1.01 is not 1, so a cycle never repeats a point exactly; it shows as this many steps that gain nothing.
PATIENCE = 100


def solve_heuristic(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    """Step the intervals with the steepest derivatives. When none is steep enough, step the ratios."""
    limits = problem.cycles.limits
    plan = limits.nearest(problem.cycles.baseline)
    best = plan
    least_cost = np.inf
    idle_steps = 0
    history: list[float] = []
    while True:
        cost, marginal_costs = _cost_and_marginal_costs(problem, plan)
        history.append(cost)
        report_objective(cost)
        if cost < least_cost * (1 - 1e-9):
            idle_steps = 0
        else:
            idle_steps += 1
        if cost < least_cost:
            best = plan
            least_cost = cost
        # Cost is linear in each unavailability, so these curves give its exact derivatives and differences.
        priced = problem.objective.priced(marginal_costs)
        moved = _step_intervals(plan, priced, limits, options.threshold) or _step_ratios(plan, priced, limits)
        if moved is None:
            status = Status.FEASIBLE
        elif idle_steps >= PATIENCE:
            status = Status.CYCLING
        elif time.monotonic() > options.deadline:
            status = Status.TIME_LIMIT
        else:
            plan = moved
            continue
        return PlanResult(status=status, objective=problem.total_cost(best), plan=best, history=tuple(history))


def _cost_and_marginal_costs(problem: MaintenanceProblem, plan: Plan) -> tuple[float, Floats]:
    """An outage that lowers EENS gets a marginal cost of 0, so that no step is taken for its sake.

    Its credit is taken back to first order, which is exact for one component and keeps a step as quick as the paper's.
    """
    cost, marginal_costs = problem.objective.value_and_marginal_costs(plan)
    beyond_cheapest = np.maximum(plan.on(problem.cycles.unavailability) - problem.cycles.cheapest_unavailability, 0)
    credit = -float(np.minimum(marginal_costs, 0) @ beyond_cheapest)
    return cost + credit, np.maximum(marginal_costs, 0)


def _step_intervals(plan: Plan, priced: CostCurve, limits: Domain, threshold: float | None) -> Plan | None:
    """Shorten the interval of highest derivative, and lengthen that of lowest. None if none passes the threshold."""
    curve = priced.at_ratios(plan.cycle_ratio)
    intervals = plan.interval_years
    slope = curve.slope(intervals)
    downhill = intervals * np.where(slope > 0, SHORTEN, LENGTHEN)
    stepped = limits.nearest(Plan(downhill, plan.cycle_ratio)).interval_years
    slope = np.where(stepped != intervals, slope, 0)
    if threshold is None:
        # Each component's own threshold: the smallest derivative at which its step still lowers the cost.
        slope = np.where(curve(stepped) < curve(intervals), slope, 0)
    if np.abs(slope).max() <= (threshold or 0):
        return None
    chosen = np.zeros(len(slope), bool)
    chosen[slope.argmax()] |= slope.max() > 0
    chosen[slope.argmin()] |= slope.min() < 0
    return plan.taking(Plan(stepped, plan.cycle_ratio), chosen)


def ratio_differences(plan: Plan, priced: CostCurve, limits: Domain, step: int) -> Floats:
    """The change in cost from adding `step` to each ratio at a fixed interval; infinite where that is not allowed."""
    wanted = plan.cycle_ratio + step
    moved = limits.nearest(Plan(plan.interval_years, wanted))
    allowed = (moved.cycle_ratio == wanted) & (moved.interval_years == plan.interval_years)
    return np.where(allowed, moved.on(priced) - plan.on(priced), np.inf)


def _step_ratios(plan: Plan, priced: CostCurve, limits: Domain) -> Plan | None:
    """Raise the ratio that gains most by it, and likewise lower one. None if no step gains."""
    ratios = plan.cycle_ratio.copy()
    for step in (1, -1):
        change = ratio_differences(plan, priced, limits, step)
        k = change.argmin()
        if change[k] < 0:
            ratios[k] = plan.cycle_ratio[k] + step
    if np.array_equal(ratios, plan.cycle_ratio):
        return None
    return Plan(plan.interval_years, ratios)
