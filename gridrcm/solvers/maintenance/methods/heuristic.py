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

SHORTEN, LENGTHEN = 0.99, 1.01
# 0.99 × 1.01 is not 1, so a cycle never repeats a point exactly; it shows as steps that gain nothing.
PATIENCE = 100


def solve_heuristic(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    limits = problem.cycles.limits
    plan = best = limits.nearest(problem.cycles.baseline)
    history: list[float] = []
    least, idle = np.inf, 0
    while True:
        cost, prices = _cost_and_prices(problem, plan)
        history.append(cost)
        report_objective(cost)
        idle = 0 if cost < least * (1 - 1e-9) else idle + 1
        if cost < least:
            best, least = plan, cost
        # Cost is linear in each unavailability, so these curves give its exact derivatives and differences.
        priced = problem.objective.priced(prices)
        moved = _step_intervals(plan, priced, limits, options.threshold) or _step_ratios(plan, priced, limits)
        if moved is None or idle >= PATIENCE or time.monotonic() > options.deadline:
            status = Status.FEASIBLE if moved is None else Status.CYCLING if idle >= PATIENCE else Status.TIME_LIMIT
            return PlanResult(status=status, objective=problem.total_cost(best), plan=best, history=tuple(history))
        plan = moved


def _cost_and_prices(problem: MaintenanceProblem, plan: Plan) -> tuple[float, Floats]:
    """An outage that lowers EENS has no price, so that no step is taken for its sake.

    Its credit is taken back to first order, which is exact for one component and keeps a step as quick as the paper's.
    """
    cost, prices = problem.objective.value_and_prices(plan)
    beyond = np.maximum(plan.on(problem.cycles.unavailability) - problem.cycles.cheapest_unavailability, 0)
    return cost - float(np.minimum(prices, 0) @ beyond), np.maximum(prices, 0)


def _step_intervals(plan: Plan, priced: CostCurve, limits: Domain, threshold: float | None) -> Plan | None:
    curve, intervals = priced.at_ratios(plan.cycle_ratio), plan.interval_years
    slope = curve.slope(intervals)
    stepped = limits.nearest(Plan(intervals * np.where(slope > 0, SHORTEN, LENGTHEN), plan.cycle_ratio)).interval_years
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
    ratios = plan.cycle_ratio.copy()
    for step in (1, -1):
        change = ratio_differences(plan, priced, limits, step)
        if change.min() < 0:
            ratios[change.argmin()] = plan.cycle_ratio[change.argmin()] + step
    return None if np.array_equal(ratios, plan.cycle_ratio) else Plan(plan.interval_years, ratios)
