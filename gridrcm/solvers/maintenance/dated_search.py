"""A plan for scheduled outages: calendars and best responses in turn. It proves nothing."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from gridrcm.errors import NoSolutionError
from gridrcm.messages import note, warn
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.expectation import Linearised
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.constrained import quick_plan
from gridrcm.solvers.maintenance.dated import PlanCalendars
from gridrcm.solvers.maintenance.solution import PlanResult
from gridrcm.solvers.result import Status

ROUNDS = 5
CAPPED_ROUNDS = 10  # under a cap on EENS
# The search ends once new marginal outage costs promise less than this share of the cost.
SETTLED = 1e-5
# Each plan that breaks the cap makes the next aim this much further below it.
CAP_MARGIN = 0.002


@dataclass(frozen=True)
class _Response:
    """A plan, and the problem at fixed marginal outage costs that it was found for."""

    plan: Plan
    priced: MaintenanceProblem


def solve_dated(
    problem: MaintenanceProblem,
    dates: PlanCalendars,
    deadline: float,
    method: Callable[[MaintenanceProblem], PlanResult] | None = None,
    has_own_rules: bool = False,
) -> PlanResult:
    """The search's best plan, or a `method`'s plan for the marginal outage costs that gave it.

    If the method `has_own_rules`, no other plan may stand in for its own.
    """
    began = time.monotonic()
    search_deadline = Stage.PLAN.end(deadline) if method else deadline
    best, status = _search(problem, dates, search_deadline)
    found = PlanResult(status=status, plan=best.plan)
    if method:
        priced = _levelled(problem, dates, best)
        found = _judged_on_dates(problem, dates, priced, method(priced), fallback=found, has_own_rules=has_own_rules)
    assert found.plan is not None
    return replace(found, objective=dates.total_cost(problem, found.plan), seconds=time.monotonic() - began)


def _judged_on_dates(
    problem: MaintenanceProblem,
    dates: PlanCalendars,
    priced: MaintenanceProblem,
    answer: PlanResult,
    *,
    fallback: PlanResult,
    has_own_rules: bool,
) -> PlanResult:
    """A method's `answer` to the `priced` problem, unless on its own dates it loses to today or breaks the cap."""
    assert answer.plan is not None
    today = problem.baseline
    cost = dates.total_cost(problem, answer.plan)
    loses_to_today = _is_allowed(problem, dates, today) and cost > dates.total_cost(problem, today)
    if not has_own_rules:
        if loses_to_today:
            note("On its dates, the method's plan costs more than today's practice, which is therefore kept.")
            return replace(fallback, plan=today)
        if not _meets_cap(problem, dates, answer.plan):
            warn("On its dates, the method's plan breaks the cap, so the exact method's is shown.")
            return fallback
    priced_cost = priced.total_cost(answer.plan)
    history = tuple(step + cost - priced_cost for step in answer.history)
    # Its proof holds only at the fixed marginal outage costs.
    status = answer.status
    if status in (Status.OPTIMAL, Status.LOCAL_OPTIMUM):
        status = Status.FEASIBLE
    return replace(answer, status=status, bound=None, history=history)


def at_dated_prices(problem: MaintenanceProblem, dates: PlanCalendars, deadline: float) -> MaintenanceProblem:
    """The problem at the marginal outage costs that the search settles on. Its EENS is true at the search's plan."""
    best, _ = _search(problem, dates, deadline)
    return _levelled(problem, dates, best)


def _levelled(problem: MaintenanceProblem, dates: PlanCalendars, response: _Response) -> MaintenanceProblem:
    """The response's problem, with its EENS and its cap shifted so that the EENS of the response's plan is true."""
    priced = response.priced
    assert isinstance(priced.eens, Linearised)
    shift_mwh = dates.of(problem, response.plan).eens_mwh - priced.eens_mwh(response.plan)
    cap_mwh = priced.max_eens_mwh
    if cap_mwh is not None:
        cap_mwh += shift_mwh
    return replace(priced, eens=replace(priced.eens, offset=shift_mwh), max_eens_mwh=cap_mwh)


def _search(problem: MaintenanceProblem, dates: PlanCalendars, deadline: float) -> tuple[_Response, Status]:
    """Each response is to the mean of all marginal outage costs so far, since the latest alone would overshoot."""
    priced = dates.priced(problem, [problem.baseline])
    tried = [_Response(problem.baseline, priced)]
    status = Status.FEASIBLE
    cap_misses = 0
    rounds = ROUNDS if problem.max_eens_mwh is None else CAPPED_ROUNDS
    for done in range(rounds):
        began = time.monotonic()
        if priced.max_eens_mwh is not None:
            priced = replace(priced, max_eens_mwh=priced.max_eens_mwh * (1 - CAP_MARGIN * cap_misses))
        plan = quick_plan(priced, Stage.PLAN.end(deadline))
        previous = tried[-1].plan
        cost = priced.total_cost(plan)
        is_settled = abs(priced.total_cost(previous) - cost) <= SETTLED * cost
        if done and is_settled and _is_allowed(problem, dates, previous):
            break
        tried.append(_Response(plan, priced))
        if not _meets_cap(problem, dates, plan):
            cap_misses += 1
        priced = dates.priced(problem, [each.plan for each in tried])
        round_seconds = time.monotonic() - began
        if time.monotonic() + round_seconds > deadline:
            status = Status.TIME_LIMIT
            break
    if not any(_is_allowed(problem, dates, each.plan) for each in tried):
        safest = quick_plan(replace(priced, max_eens_mwh=0.0), deadline)
        tried.append(_Response(safest, priced))
    return _cheapest_allowed(problem, dates, tried), status


def _cheapest_allowed(problem: MaintenanceProblem, dates: PlanCalendars, tried: list[_Response]) -> _Response:
    """The first of those `tried` is today's practice."""
    allowed = [each for each in tried if _is_allowed(problem, dates, each.plan)]
    if not allowed:
        least = min(dates.of(problem, each.plan).eens_mwh for each in tried[1:])
        raise NoSolutionError(
            f"no plan was found within the limits; with scheduled outages, the lowest EENS found is {least:,.6g} MWh"
        )
    return min(allowed, key=lambda each: dates.total_cost(problem, each.plan))


def _meets_cap(problem: MaintenanceProblem, dates: PlanCalendars, plan: Plan) -> bool:
    return problem.max_eens_mwh is None or dates.of(problem, plan).eens_mwh <= problem.max_eens_mwh


def _is_allowed(problem: MaintenanceProblem, dates: PlanCalendars, plan: Plan) -> bool:
    return replace(problem, max_eens_mwh=None).is_feasible(plan, 1e-9) and _meets_cap(problem, dates, plan)
