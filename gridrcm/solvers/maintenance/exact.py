"""The exact method."""

import time
from collections.abc import Callable

from gridrcm.models.maintenance.credit import ROUNDING
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance import constrained
from gridrcm.solvers.maintenance.certificate import Certified, minimise
from gridrcm.solvers.maintenance.envelope import close_gap, has_few_components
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
        found = constrained.solve_constrained(problem, options.deadline, floor=free.bound or 0.0)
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
    search = problem.objective, problem.domain, problem.baseline, options.deadline
    if not has_few_components(problem):
        return _result(_under_the_rule(problem, minimise(*search)), OPTIMAL_GAP, options)
    found = _under_the_rule(problem, minimise(*search, max_nodes=NODES_BEFORE_ENVELOPE))
    return _result(close_gap(problem, found, options.deadline, OPTIMAL_GAP), OPTIMAL_GAP, options)


def _under_the_rule(problem: MaintenanceProblem, found: Certified) -> Certified:
    """Between two troughs of U the domain holds plans that the objective may credit for an outage. The bound stands."""
    cycles = problem.cycles
    is_beyond = found.plan.on(cycles.unavailability) > cycles.cheapest_unavailability * (1 + ROUNDING)
    if not is_beyond.any():
        return found
    plan = found.plan.taking(cycles.cheapest, is_beyond)
    return Certified(plan, problem.total_cost(plan), found.bound)


def _result(found: Certified, tolerance: float, options: MethodOptions) -> PlanResult:
    if relative_gap(found.value, found.bound) <= tolerance:
        status = Status.OPTIMAL
    else:
        status = Status.TIME_LIMIT if time.monotonic() > options.deadline else Status.FEASIBLE
    return PlanResult(status=status, objective=found.value, bound=found.bound, plan=found.plan)
