"""Lagrangian relaxation as a heuristic: best responses to marginal outage costs, and bisection on the multipliers."""

from gridrcm.models.maintenance.credit import ROUNDING
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.bisection import Bisection
from gridrcm.solvers.maintenance.constrained import feasible_plan
from gridrcm.solvers.maintenance.prices import descend
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status


def solve_lagrangian(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    """It proves nothing, because best responses may stop at a local minimum."""
    history: list[float] = []
    free = problem.without_limits
    plan = without_neglect(free, descend(free.objective, free.domain, free.baseline, options.deadline, history).plan)
    if problem.is_constrained and not problem.is_feasible(plan):
        plan, history = Bisection(problem, feasible_plan(problem, options.deadline), options.deadline).run()
    status = Status.FEASIBLE if options.seconds_left else Status.TIME_LIMIT
    cost = problem.total_cost(plan)
    return PlanResult(status=status, objective=cost, plan=plan, history=(*history[:-1], cost))


def without_neglect(problem: MaintenanceProblem, plan: Plan) -> Plan:
    """Between two troughs of U the domain holds plans that the objective may credit for an outage."""
    cycles = problem.cycles
    is_beyond = plan.on(cycles.unavailability) > cycles.cheapest_unavailability * (1 + ROUNDING)
    return plan.taking(cycles.cheapest, is_beyond) if is_beyond.any() else plan
