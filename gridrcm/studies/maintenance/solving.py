"""Run the method that the user chose on a prepared case, and say only what its answer proves."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from gridrcm.errors import NoSolutionError
from gridrcm.messages import progress, warn
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.constrained import feasible_plan
from gridrcm.solvers.maintenance.dated import PlanCalendars
from gridrcm.solvers.maintenance.dated_search import solve_dated
from gridrcm.solvers.maintenance.methods.catalogue import RANKED, Method
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.feeder_order import feeder_ranks
from gridrcm.studies.maintenance.on_grid import OnGrid
from gridrcm.studies.maintenance.prepared import PreparedCase


@dataclass(frozen=True)
class MethodRun:
    """A method, the options that it ran with, and what it found."""

    method: Method
    options: MethodOptions
    found: PlanResult
    exact_bound: float | None  # the exact method's bound for all plans, to judge this method by

    @property
    def plan(self) -> Plan:
        assert self.found.plan is not None
        return self.found.plan

    @property
    def is_ranked(self) -> bool:
        return self.method.name == RANKED


def run_method(
    prepared: PreparedCase,
    method: Method,
    options: MethodOptions,
    feeder_weights: str | Mapping[str, float] | None,
    clock: Clock,
) -> MethodRun:
    if isinstance(prepared, OnGrid):
        prepared.assessment.draw_check(clock.end(Stage.CHECK))
    elif method.name == RANKED:
        options = replace(options, feeder_ranks=feeder_ranks(prepared.sections, feeder_weights))
    is_local = prepared.covers.is_local
    stage = Stage.PLAN if is_local else Stage.LAST
    if prepared.dates:
        found = _solve_on_dates(prepared.problem, prepared.dates, method, options, clock.end(stage))
    else:
        found = _solve(prepared.problem, method, options, clock.end(stage))
    if is_local:
        found = _without_proof(found, is_priced=prepared.is_priced)
    return MethodRun(method, options, found, _exact_bound(prepared, method, options, found, clock))


def _solve(problem: MaintenanceProblem, method: Method, options: MethodOptions, deadline: float) -> PlanResult:
    if problem.is_constrained:
        feasible_plan(problem, Stage.PLAN.end(deadline))
    progress(f"Solving by {method.name}", 0)
    found = method.run(problem, replace(options, time_limit=max(deadline - time.monotonic(), 0)))
    if found.plan is not None:
        return found
    is_out_of_time = found.status is Status.TIME_LIMIT
    if is_out_of_time and not options.has_own_formulation:
        warn(f"{options.solver} found no plan in time, so the plan shown is only one that keeps to the limits.")
        plan = problem.nearest(problem.baseline)
        if not problem.is_feasible(plan):
            plan = feasible_plan(problem, deadline)
        return replace(found, plan=plan, objective=problem.total_cost(plan))
    message = f"the method {method.name} found no plan"
    if found.is_restricted and method.name == "milp":
        message += " among its list of options"
    message += f" (status {found.status})"
    if is_out_of_time:
        message += "; give a longer --time-limit"
    raise NoSolutionError(message)


def _solve_on_dates(
    problem: MaintenanceProblem, dates: PlanCalendars, method: Method, options: MethodOptions, deadline: float
) -> PlanResult:
    """The search's own responses are exact. Any other method plans at the marginal outage costs that it finds."""
    if method.name == "exact":
        return solve_dated(problem, dates, deadline)
    solve = partial(_solve, method=method, options=options, deadline=deadline)
    return solve_dated(problem, dates, deadline, solve, options.has_own_formulation)


def _without_proof(found: PlanResult, *, is_priced: bool) -> PlanResult:
    """Where EENS is known only near the plan, no bound holds, and an optimum is only a local one."""
    status = found.status
    if not is_priced:
        status = Status.TIME_LIMIT
    elif status is Status.OPTIMAL:
        status = Status.LOCAL_OPTIMUM
    return replace(found, status=status, bound=None)


def _exact_bound(
    prepared: PreparedCase, method: Method, options: MethodOptions, found: PlanResult, clock: Clock
) -> float | None:
    """It stands beside the result of a method that iterates, holds only some plans, or has a user's formulation."""
    if prepared.covers.is_local or prepared.dates:
        return None
    if method.name == RANKED:  # what the order gives away is the point of this method
        seconds = clock.seconds(Stage.PLAN)
    elif found.history or found.is_restricted or options.has_own_formulation:
        seconds = min(clock.seconds(Stage.PILOT), found.seconds + 0.1)
    else:
        return None
    return solve_exact(prepared.problem, MethodOptions(seconds)).bound
