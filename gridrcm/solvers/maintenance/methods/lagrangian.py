"""Lagrangian relaxation as a heuristic: best responses to marginal outage costs, and multipliers on the limits."""

from gridrcm.models.maintenance.credit import ROUNDING
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.best_responses import descend
from gridrcm.solvers.maintenance.constrained import Search, feasible_plan
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status


def solve_lagrangian(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    """It proves nothing, because best responses may stop at a local minimum."""
    history: list[float] = []
    plan = free_response(problem.without_limits, options.deadline, history)
    if problem.is_constrained and not problem.is_feasible(plan):
        best = Search(problem, feasible_plan(problem, options.deadline), options.deadline).best
        plan = best.plan
        history = best.history
    status = Status.FEASIBLE if options.seconds_left else Status.TIME_LIMIT
    cost = problem.total_cost(plan)
    return PlanResult(status=status, objective=cost, plan=plan, history=(*history[:-1], cost))


def free_response(problem: MaintenanceProblem, deadline: float, history: list[float] | None = None) -> Plan:
    """Where best responses lead from today's practice, in a problem with no budget or cap."""
    point = descend(problem.objective, problem.domain, problem.baseline, deadline, history)
    return without_neglect(problem, point.plan)


def without_neglect(problem: MaintenanceProblem, plan: Plan) -> Plan:
    """The plan itself, unless it lies between two troughs of U, where the objective may credit it for an outage."""
    cycles = problem.cycles
    is_beyond = plan.on(cycles.unavailability) > cycles.cheapest_unavailability * (1 + ROUNDING)
    if not is_beyond.any():
        return plan
    return plan.taking(cycles.cheapest, is_beyond)
