"""The exact method. It starts from the plan of the Lagrangian method."""

import time
from collections.abc import Callable

from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance import constrained
from gridrcm.solvers.maintenance.certificate import MAX_NODES, Certified, minimise
from gridrcm.solvers.maintenance.envelope import close_gap, has_few_components
from gridrcm.solvers.maintenance.methods.lagrangian import solve_lagrangian, without_neglect
from gridrcm.solvers.maintenance.prices import descend
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status, relative_gap

OPTIMAL_GAP = 1e-6
# Where the boxes of a small grid need more branches than this, the envelope is the quicker proof.
NODES_BEFORE_ENVELOPE = 10
# The time for a free plan that will probably break a limit.
UNLIKELY_SHARE = 0.2


def solve_exact(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    def solve_limited(free: PlanResult) -> PlanResult:
        start = _lagrangian_plan(problem, options)
        found = constrained.solve_constrained(problem, options.deadline, floor=free.bound or 0.0, start=start)
        return _result(found, constrained.OPTIMAL_GAP, options)

    return free_plan_first(problem, options, _solve_free, solve_limited)


def free_plan_first(
    problem: MaintenanceProblem,
    options: MethodOptions,
    solve_free: Callable[[MaintenanceProblem, MethodOptions], PlanResult],
    solve_limited: Callable[[PlanResult], PlanResult],
) -> PlanResult:
    """A limit that the free plan meets changes neither plan nor proof, because it is never shown to the method."""
    if not problem.is_constrained:
        return solve_free(problem, options)
    free = problem.without_limits
    is_likely = problem.is_feasible(descend(free.objective, free.domain, free.baseline, options.deadline).plan)
    found = solve_free(free, options if is_likely else options.with_share(UNLIKELY_SHARE))
    stands = found.plan is not None and problem.is_feasible(found.plan)
    return found if stands and (is_likely or found.status is not Status.TIME_LIMIT) else solve_limited(found)


def _solve_free(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    start, is_small = _lagrangian_plan(problem, options), has_few_components(problem)
    nodes = NODES_BEFORE_ENVELOPE if is_small else MAX_NODES
    found = minimise(problem.objective, problem.domain, start, options.deadline, nodes)
    plan = min(without_neglect(problem, found.plan), start, key=problem.total_cost)
    found = Certified(plan, cost := problem.total_cost(plan), min(found.bound, cost))
    return _result(
        close_gap(problem, found, options.deadline, OPTIMAL_GAP) if is_small else found, OPTIMAL_GAP, options
    )


def _lagrangian_plan(problem: MaintenanceProblem, options: MethodOptions) -> Plan:
    plan = solve_lagrangian(problem, options).plan
    assert plan is not None
    return plan


def _result(found: Certified, tolerance: float, options: MethodOptions) -> PlanResult:
    if relative_gap(found.value, found.bound) <= tolerance:
        status = Status.OPTIMAL
    else:
        status = Status.TIME_LIMIT if time.monotonic() > options.deadline else Status.FEASIBLE
    return PlanResult(status=status, objective=found.value, bound=found.bound, plan=found.plan)
