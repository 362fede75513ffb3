"""The exact method."""

import time

from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance import constrained
from gridrcm.solvers.maintenance.certificate import minimise
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status, relative_gap

OPTIMAL_GAP = 1e-6


def solve_exact(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    if problem.is_constrained:
        found, tolerance = constrained.solve_constrained(problem, options.deadline), constrained.OPTIMAL_GAP
    else:
        found, tolerance = minimise(problem.objective, problem.domain, problem.baseline, options.deadline), OPTIMAL_GAP
    if relative_gap(found.value, found.bound) <= tolerance:
        status = Status.OPTIMAL
    else:
        status = Status.TIME_LIMIT if time.monotonic() > options.deadline else Status.FEASIBLE
    return PlanResult(status=status, objective=found.value, bound=found.bound, plan=found.plan)
