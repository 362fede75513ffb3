"""The exact method: the plan of the Lagrangian method, improved and proven by branch and bound."""

import time
from collections.abc import Callable
from dataclasses import replace

from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance import constrained
from gridrcm.solvers.maintenance.best_responses import descend
from gridrcm.solvers.maintenance.certificate import Certified, minimise
from gridrcm.solvers.maintenance.methods.lagrangian import free_response, without_neglect
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status, relative_gap

OPTIMAL_GAP = 1e-6
# The time for a free plan that will probably break a limit.
UNLIKELY_SHARE = 0.2


def solve_exact(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    def solve_limited(free: PlanResult) -> PlanResult:
        found = constrained.solve_constrained(problem, options.deadline, floor=free.bound or 0.0)
        return _result(found, constrained.OPTIMAL_GAP, options)

    return free_plan_first(problem, options, _solve_free, solve_limited)


def free_plan_first(
    problem: MaintenanceProblem,
    options: MethodOptions,
    solve_free: Callable[[MaintenanceProblem, MethodOptions], PlanResult],
    solve_limited: Callable[[PlanResult], PlanResult],
) -> PlanResult:
    """Solve with no budget or cap first, and with them only if that free plan breaks one.

    So a limit that the free plan meets changes neither the plan nor its proof.
    """
    if not problem.is_constrained:
        return solve_free(problem, options)
    free = problem.without_limits
    likely_plan = descend(free.objective, free.domain, free.baseline, options.deadline).plan
    if problem.is_feasible(likely_plan):
        found = solve_free(free, options)
    else:
        found = solve_free(free, options.with_share(UNLIKELY_SHARE))
        if found.status is Status.TIME_LIMIT:
            return solve_limited(found)
    if found.plan is not None and problem.is_feasible(found.plan):
        return found
    return solve_limited(found)


def _solve_free(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    start = free_response(problem, options.deadline)
    lowest = minimise(problem.objective, problem.domain, start, options.deadline)
    kept = without_neglect(problem, lowest.plan)
    plan = min(kept, start, key=problem.total_cost)
    cost = problem.total_cost(plan)
    found = replace(lowest, plan=plan, value=cost, bound=min(lowest.bound, cost))
    if kept is not lowest.plan:
        # That minimum took credit for an outage. The search that serves limits can deny it.
        found = constrained.Search(problem, plan, options.deadline).prove(floor=found.bound, gap=OPTIMAL_GAP)
    return _result(found, OPTIMAL_GAP, options)


def _result(found: Certified, tolerance: float, options: MethodOptions) -> PlanResult:
    if relative_gap(found.value, found.bound) <= tolerance:
        status = Status.OPTIMAL
    elif time.monotonic() > options.deadline:
        status = Status.TIME_LIMIT
    else:
        status = Status.FEASIBLE
    return PlanResult(status=status, objective=found.value, bound=found.bound, plan=found.plan, nodes=found.nodes)
