"""The way of the papers that rank feeders: the most critical get their best plans, while the budget lasts."""

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.errors import InputError, NoSolutionError
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.methods.lagrangian import free_response
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

ONLY_RADIAL = "the method ranked funds feeders, so it applies only to a radial case"


def solve_ranked(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    if not options.feeder_ranks:
        raise InputError(ONLY_RADIAL)
    if problem.caps:
        raise InputError("the method ranked takes a budget, and no cap; use --method exact")
    plan = free_response(problem.without_limits, options.deadline)
    if not problem.is_feasible(plan):
        _, turns = np.unique(options.feeder_ranks, return_inverse=True)
        plan = _in_turn(problem, plan, turns, options)
    status = Status.FEASIBLE if options.seconds_left else Status.TIME_LIMIT
    return PlanResult(status=status, objective=problem.total_cost(plan), plan=plan)


def _in_turn(problem: MaintenanceProblem, best: Plan, turns: Ints, options: MethodOptions) -> Plan:
    """As many feeders as fit get their `best`, the next gets the best that the rest buys, and others stay as today.

    `turns` gives each section its feeder's place in the order, from 0. Where not even today's practice fits, it is the
    last feeder that gets the rest.
    """
    today = problem.nearest(problem.baseline)
    spending = problem.cycles.planned_cost
    rises = np.bincount(turns, best.on(spending) - today.on(spending))
    spent_before = problem.planned_cost(today) + np.cumsum(rises) - rises
    fitting = np.flatnonzero(spent_before <= (problem.budget or 0) * (1 + 1e-12))
    last = fitting[-1] if fitting.size else turns.max()
    rest = problem.holding(today.taking(best, turns < last), turns != last)
    try:
        plan = solve_exact(rest, options).plan
    except NoSolutionError:
        raise NoSolutionError(
            f"the method ranked cannot meet a budget of {problem.budget:.8g}: a feeder that it does not fund keeps "
            f"today's practice, which costs {problem.planned_cost(today):.8g} in all; use --method exact"
        ) from None
    assert plan is not None
    return plan
