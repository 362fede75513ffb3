"""A plan for scheduled outages: calendars and best responses in turn. It proves nothing."""

import time
from collections.abc import Callable
from dataclasses import replace

from gridrcm.errors import NoSolutionError
from gridrcm.messages import note, warn
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.expectation import Linearised
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.dated import PlanCalendars
from gridrcm.solvers.maintenance.outage_costs import quick_plan
from gridrcm.solvers.maintenance.solution import PlanResult
from gridrcm.solvers.result import Status

ROUNDS, CAPPED_ROUNDS = 5, 10
# The search ends once new prices promise less than this share of the cost.
SETTLED = 1e-5
# Each plan that breaks the cap makes the next aim this much further below it.
CAP_MARGIN = 0.002


def solve_dated(
    problem: MaintenanceProblem,
    dates: PlanCalendars,
    deadline: float,
    method: Callable[[MaintenanceProblem], PlanResult] | None = None,
    has_own_rules: bool = False,
) -> PlanResult:
    """A `method` answers the prices that gave the best plan. If it `has_own_rules`, no other plan may stand in."""
    began = time.monotonic()
    best, priced, status = _search(problem, dates, Stage.PLAN.end(deadline) if method else deadline)
    found = PlanResult(status=status, plan=best)
    if method:
        priced, today = _levelled(problem, dates, priced, best), problem.baseline
        own = method(priced)
        assert own.plan is not None
        cost = dates.total_cost(problem, own.plan)
        loses = _is_allowed(problem, dates, today) and cost > dates.total_cost(problem, today)
        if has_own_rules or (_meets_cap(problem, dates, own.plan) and not loses):
            history = tuple(step + cost - priced.total_cost(own.plan) for step in own.history)
            status = Status.FEASIBLE if own.status in (Status.OPTIMAL, Status.LOCAL_OPTIMUM) else own.status
            found = replace(own, status=status, bound=None, history=history)
        elif loses:
            found = replace(found, plan=today)
            note("On its dates, the method's plan costs more than today's practice, which is therefore kept.")
        else:
            warn("On its dates, the method's plan breaks the cap, so the exact method's is shown.")
    assert found.plan is not None
    return replace(found, objective=dates.total_cost(problem, found.plan), seconds=time.monotonic() - began)


def at_dated_prices(problem: MaintenanceProblem, dates: PlanCalendars, deadline: float) -> MaintenanceProblem:
    """The problem at the marginal outage costs that the search settles on. Its EENS is true at the search's plan."""
    best, priced, _ = _search(problem, dates, deadline)
    return _levelled(problem, dates, priced, best)


def _levelled(
    problem: MaintenanceProblem, dates: PlanCalendars, priced: MaintenanceProblem, plan: Plan
) -> MaintenanceProblem:
    assert isinstance(priced.eens, Linearised)
    shift_mwh = dates.of(problem, plan).eens_mwh - priced.eens_mwh(plan)
    cap = None if priced.max_eens_mwh is None else priced.max_eens_mwh + shift_mwh
    return replace(priced, eens=replace(priced.eens, offset=shift_mwh), max_eens_mwh=cap)


def _search(
    problem: MaintenanceProblem, dates: PlanCalendars, deadline: float
) -> tuple[Plan, MaintenanceProblem, Status]:
    """Each response is to the mean of all prices so far, since the latest alone would overshoot."""
    plans, status, misses = [problem.baseline], Status.FEASIBLE, 0
    priced = dates.priced(problem, plans)
    tried = [(problem.baseline, priced)]
    for done in range(ROUNDS if problem.max_eens_mwh is None else CAPPED_ROUNDS):
        began = time.monotonic()
        if priced.max_eens_mwh is not None:
            priced = replace(priced, max_eens_mwh=priced.max_eens_mwh * (1 - CAP_MARGIN * misses))
        plan = quick_plan(priced, Stage.PLAN.end(deadline))
        is_settled = abs(priced.total_cost(plans[-1]) - priced.total_cost(plan)) <= SETTLED * priced.total_cost(plan)
        if done and is_settled and _is_allowed(problem, dates, plans[-1]):
            break
        tried.append((plan, priced))
        plans.append(plan)
        misses += not _meets_cap(problem, dates, plan)
        priced = dates.priced(problem, plans)
        if 2 * time.monotonic() - began > deadline:
            status = Status.TIME_LIMIT
            break
    if not any(_is_allowed(problem, dates, plan) for plan in plans):
        tried.append((quick_plan(replace(priced, max_eens_mwh=0.0), deadline), priced))
    if not (allowed := [each for each in tried if _is_allowed(problem, dates, each[0])]):
        least = min(dates.of(problem, plan).eens_mwh for plan, _ in tried[1:])
        raise NoSolutionError(
            f"no plan was found within the limits; with scheduled outages, the lowest EENS found is {least:,.6g} MWh"
        )
    return *min(allowed, key=lambda each: dates.total_cost(problem, each[0])), status


def _meets_cap(problem: MaintenanceProblem, dates: PlanCalendars, plan: Plan) -> bool:
    return problem.max_eens_mwh is None or dates.of(problem, plan).eens_mwh <= problem.max_eens_mwh


def _is_allowed(problem: MaintenanceProblem, dates: PlanCalendars, plan: Plan) -> bool:
    return replace(problem, max_eens_mwh=None).is_feasible(plan, 1e-9) and _meets_cap(problem, dates, plan)
