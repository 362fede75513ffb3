"""Models with EENS linearised: the calendar MILP, and users' own. Their plans are judged on the true model."""

import time
from dataclasses import replace

import numpy as np

from gridrcm.messages import warn
from gridrcm.models.maintenance.added_terms import added_term, has_added_term
from gridrcm.models.maintenance.expansion import Expansion
from gridrcm.models.maintenance.formulations import ModelData, calendar, calendar_choices, read_plan
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.maintenance.methods.exact import OPTIMAL_GAP, solve_exact
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.units import DAYS_PER_YEAR

MAX_LINEARISATIONS = 6
NEARBY_RATIOS, NEARBY_STEPS, NEARBY_SHARE = 2, 3, 0.25
MODEL_GAP = 1e-4


def linearised_data(problem: MaintenanceProblem, plan: Plan, options: MethodOptions) -> ModelData:
    """The domain is every stated plan, since a user's constraint may push past any box around the optimum."""
    eens = Expansion.linear(problem.eens, problem.counted_unavailability(plan))
    # An outage that lowers EENS has no price, so that no component is neglected for its sake.
    eens = replace(eens, terms={subset: max(value, 0) for subset, value in eens.terms.items()})
    return ModelData(problem, problem.cycles.limits, eens, options.calendar_days)


def _nearby(domain: Domain, plan: Plan, calendar_days: float) -> Domain:
    """The calendar choices around the continuous optimum, where rounding it can be expected to end."""
    interval = plan.interval_years[:, None]
    reach = NEARBY_SHARE * interval + NEARBY_STEPS * calendar_days / DAYS_PER_YEAR
    shortest, longest = (np.clip(interval + side * reach, domain.shortest, domain.longest) for side in (-1, 1))
    close = np.abs(np.arange(1, domain.allowed.shape[1] + 1) - plan.cycle_ratio[:, None]) <= NEARBY_RATIOS
    near = Domain(domain.allowed & close, shortest, longest)
    return near if all(calendar_choices(near, calendar_days)) else domain


def solve_linearised(
    problem: MaintenanceProblem, options: MethodOptions, exact: PlanResult | None = None
) -> PlanResult:
    """The bound is the solver's, but no higher than the exact method's: a linearised model can overstate a cost."""
    continuous, build = exact or solve_exact(problem, options.with_share(0.4)), options.build
    assert continuous.plan is not None and continuous.bound is not None
    centre, narrowed = continuous.plan, build is calendar
    least, added, is_altered, bound = np.inf, 0.0, False, None
    best, modelled, status, build_seconds, round_seconds = None, problem, Status.FAILED, 0.0, 0.0
    for _ in range(MAX_LINEARISATIONS):
        began = time.monotonic()
        data = linearised_data(modelled, centre, options)
        model = build(
            replace(data, domain=_nearby(data.domain, continuous.plan, options.calendar_days)) if narrowed else data
        )
        round_seconds = time.monotonic() - began
        build_seconds += round_seconds
        solved = solve_model(
            model, options.solver, time_limit=max(0.6 * options.seconds_left - round_seconds, 0.2), gap=MODEL_GAP
        )
        status = solved.status
        if solved.objective is None:
            if status is not Status.INFEASIBLE or not narrowed:
                break
            narrowed = False
            continue
        centre = problem.nearest(read_plan(model))
        if problem.is_feasible(centre, tolerance=1e-8):
            term = 0.0 if build is calendar else added_term(model, data, centre)
            is_altered = is_altered or bool(term) or (build is not calendar and has_added_term(model, data))
            cost = problem.total_cost(centre)
            bound = None if solved.bound is None else min(cost - abs(solved.objective - solved.bound), continuous.bound)
            if (value := cost + term) >= least:
                break
            best, least, added = centre, value, term
        elif modelled.max_eens_mwh is not None and problem.max_eens_mwh is not None:
            over = max(problem.eens_mwh(centre) - problem.max_eens_mwh, 0)
            modelled = replace(modelled, max_eens_mwh=modelled.max_eens_mwh - over)
        if options.seconds_left < 3 * round_seconds:
            status = Status.TIME_LIMIT
            break
    if best is None:
        status = status if status in (Status.INFEASIBLE, Status.TIME_LIMIT) else Status.FAILED
        return PlanResult(status=status, exact_bound=continuous.bound, build_seconds=build_seconds)
    cost = problem.total_cost(best)
    if is_altered:
        warn(
            f"The objective of the formulation {options.formulation} is not the total cost: at this plan it adds "
            f"{added:,.6g} a year, which makes {least:,.6g}. The costs, saving, bound and gap shown leave that out, "
            "and the plan is not proven best for either."
        )
    if status is Status.OPTIMAL and not is_altered and bound is not None and relative_gap(cost, bound) <= OPTIMAL_GAP:
        status = Status.OPTIMAL
    elif status is not Status.TIME_LIMIT:
        status = Status.FEASIBLE
    return PlanResult(
        status=status,
        objective=cost,
        bound=None if bound is None else min(bound, cost),
        exact_bound=continuous.bound,
        plan=best,
        build_seconds=build_seconds,
        added_term=added if is_altered else None,
    )
