"""The exact method."""

import time

from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.certificate import minimise
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status, relative_gap

OPTIMAL_GAP = 1e-6


def solve_exact(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    found = minimise(problem.objective, problem.domain, problem.cycles.baseline, options.deadline)
    if relative_gap(found.value, found.bound) <= OPTIMAL_GAP:
        status = Status.OPTIMAL
    else:
        status = Status.TIME_LIMIT if time.monotonic() > options.deadline else Status.FEASIBLE
    return PlanResult(status=status, objective=found.value, bound=found.bound, plan=found.plan)
