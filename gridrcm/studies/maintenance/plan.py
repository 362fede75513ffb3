"""The main study: one plan, beside today's practice."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid import Grid
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, NoSolutionError, check_option, choose, listing
from gridrcm.messages import progress, warn
from gridrcm.models.maintenance.cycle import MAX_UNAVAILABILITY
from gridrcm.models.maintenance.option_lists import MONTH_DAYS
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.readers.grid import GridSource
from gridrcm.readers.radial.planned import is_radial_case
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.constrained import feasible_plan
from gridrcm.solvers.maintenance.dated import PlanCalendars
from gridrcm.solvers.maintenance.dated_search import solve_dated
from gridrcm.solvers.maintenance.methods.catalogue import METHODS, RANKED, Method
from gridrcm.solvers.maintenance.methods.exact import solve_exact
from gridrcm.solvers.maintenance.methods.ranked import ONLY_RADIAL
from gridrcm.solvers.maintenance.outage_costs import saving_shares
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.maintenance.uncertainty import SavingRange
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.costs import Costs, SavingCheck
from gridrcm.studies.maintenance.evidence import step_limit_days, warn_of_unseen_ages, weigh
from gridrcm.studies.maintenance.feeder_order import feeder_ranks
from gridrcm.studies.maintenance.on_feeders import OnFeeders
from gridrcm.studies.maintenance.on_grid import OnGrid
from gridrcm.studies.maintenance.options import MaintenanceOptions
from gridrcm.studies.maintenance.prepared import PreparedCase, prepare
from gridrcm.studies.maintenance.reasons import is_large_change, reasons
from gridrcm.studies.maintenance.table import plan_table
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT
from gridrcm.units import DAYS_PER_YEAR


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaintenanceResult(Result):
    """The plan that `maintain` found. Money is for a year, and None marks a figure that does not apply.

    Attributes:
        method: The method that found the plan.
        solver: Its solver, if it has one.
        formulation: Its formulation, if it has one.
        status: How sure the plan is, as a Status.
        covers: The states that the figures and any proof hold for, such as 'all_states' or 'sample'.
        lower_bound: No plan within the limits costs less than this, with its caution_cost and added_term. It is the
            method's or the solver's own, and keeps any constraints of your formulation.
        gap: How far the bound is below that sum for the plan, as a share of it.
        is_restricted: The status and bound hold only for the plans that the model held, such as a list of options.
        exact_bound: Beside a list or your own formulation: the exact method's bound, for all plans.
        caution_cost: What caution adds to the plan's cost when plans are compared. It is in no other figure.
        added_term: What your own formulation's objective adds to the cost.
        tabulated_intervals: With a posterior, or your own hazard or costs: the intervals tried for each component.
        remaining_saving: On a large grid: what one more step could save, on fresh states.
        currency: The unit of all money here.
        budget: The limit on services and overhauls.
        baseline: Today's practice: its total_cost, made of outage_cost, corrective_cost, a_level_cost,
            c_level_cost and extra_cost; its eens_mwh and lolp; and their standard errors. Its eens_floor_mwh is None,
            unless the sample is too thin. EENS is then at least that, and no sampled figure must be quoted. On a radial
            case it has saifi and saidi_hours, and no lolp. Each index includes its planned interruptions, which are
            planned_saifi, planned_saidi_hours and planned_eens_mwh.
        plan: The same figures for the plan.
        saving: Today's expected total cost less the plan's. For a sample, quote saving_check.
        saving_check: The saving and its std_error, on fresh states.
        saving_range: With a posterior or the prior: the low and high ends of the middle 95 % of the saving, and
            its chance_positive.
        states: How many states were used.
        sampled_states: How many of those were sampled.
        uncovered_probability: The probability of the states that were not enumerated.
        states_seconds: The time spent on the states.
        solve_seconds: The time spent on the plan.
        components: The plan. Service each component every c_interval_days, and make every cycle_ratio-th
            service an overhaul; an infinite interval (null in JSON) means no work. Each row has its price (the
            marginal outage cost), its saving and its reason. Where planned outages are scheduled, price is that of
            forced hours, and planned_price that of planned ones. a_level_cost and c_level_cost are the plan's. At
            today's practice, interval_sensitivity is the derivative of the total cost by the interval in years, and
            forward_difference and backward_difference are its rises from N to N + 1, and from N − 1 to N.
            has_life marks any asset that no work renews, and whose work the plan therefore leaves alone. A section
            has its feeder, failures_per_year, planned_cost, and its part in the system's saifi, saidi_hours and
            eens_mwh, each with today's beside it; and under ranked, its feeder_rank.
        ignorance: The expected value of perfect information (EVPI) on each group's hazard.
        history: The cost at each step of a method that iterates.

    Example:
        >>> result = gridrcm.maintain("rbts")
        >>> print(round(result.saving, 2), result.currency)
        36.35 10⁴ CNY
    """

    study: ClassVar[str] = "maintain"
    method: str
    solver: str | None
    formulation: str | None
    status: Status
    covers: Coverage
    lower_bound: float | None
    gap: float | None
    is_restricted: bool
    exact_bound: float | None
    caution_cost: float
    added_term: float | None
    tabulated_intervals: int | None
    remaining_saving: float | None
    currency: str
    budget: float | None
    baseline: Costs
    plan: Costs
    saving: float
    saving_check: SavingCheck | None
    saving_range: SavingRange | None
    states: int
    sampled_states: int
    uncovered_probability: float
    states_seconds: float
    solve_seconds: float
    components: pd.DataFrame
    ignorance: pd.DataFrame
    history: pd.DataFrame
    _grid: Grid | None


@study
def maintain(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    method: str = "exact",
    solver: str | None = None,
    formulation: str | None = None,
    budget: float | None = None,
    max_eens: float | None = None,
    max_saifi: float | None = None,
    max_saidi: float | None = None,
    weights: str | Mapping[str, float] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    threshold: float | None = None,
    calendar_days: float | None = None,
    presolve: bool | None = None,
    **options: Unpack[MaintenanceOptions],
) -> MaintenanceResult:
    """How often to service and overhaul each unit, line or section of a feeder, for the least yearly cost.

    Money is in the case's own unit, such as 10⁴ CNY.

    Args:
        grid: A built-in name, a case folder, a network file, a pandapower net, or a radial case.
        method: 'exact', 'lagrangian', 'heuristic', 'minlp', 'nlp', 'milp', 'evolution', 'ranked' for a radial
            case, or one that you registered.
        solver: For minlp, nlp or milp. Default: 'scip', 'ipopt' or 'highs', in that order.
        formulation: For minlp, nlp or milp. Default: 'tight', 'fixed-ratios' or 'calendar', in that order.
            minlp also takes 'plain', and milp 'options'.
        budget: The most money a year for services and overhauls. Default: the case's, or else no limit.
        max_eens: The most expected energy not supplied, in MWh a year. Default: no limit.
        max_saifi: On a radial case: the most interruptions a year of the average customer, with the planned ones.
            Default: no limit.
        max_saidi: On a radial case: the most hours a year without supply, likewise. Default: no limit.
        weights: For ranked: the weights of the feeders' indices, as for `rank`. Default: from the case's experts,
            or else from those of 'feeders20'.
        threshold: For heuristic: the least derivative that it follows, in money a year for each year of
            interval. Default: each component has its own.
        calendar_days: For calendar: every interval is a multiple of this many days. Default: a month, 365/12.
        presolve: For minlp, nlp or milp. True gives the solver a heuristic's plan, and only the plans near it. False
            gives it the whole model, and no start. Default: built-in formulations are presolved, and yours are not.

    Example:
        >>> result = gridrcm.maintain("rbts", budget=400)
        >>> print(result.status, round(result.plan.a_level_cost + result.plan.c_level_cost))
        optimal 400
    """
    clock, chosen = Clock(time_limit), METHODS[choose("method", method, METHODS)]
    limits = (budget, max_eens, max_saifi, max_saidi)
    is_ranked = chosen.name == RANKED
    if weights is not None and not is_ranked:
        raise InputError("--weights applies only to --method ranked")
    check_option("threshold", threshold, least=0)
    check_option("calendar_days", calendar_days, least=1)
    if calendar_days is not None and (chosen.name != "milp" or formulation == "options"):
        raise InputError("--calendar-days applies only to --method milp, with the formulation calendar")
    asked = MethodOptions(
        time_limit,
        threshold,
        solver or "",
        formulation or "",
        calendar_days or MONTH_DAYS,
        options.get("seed", 0),
        presolve=presolve,
    )
    asked = chosen.completed(asked, is_constrained=any(limit is not None for limit in limits))
    if is_ranked and not is_radial_case(grid):
        raise InputError(ONLY_RADIAL)
    with prepare(grid, components, clock, *limits, **options) as prepared:
        problem, is_local = prepared.problem, prepared.covers.is_local
        effects = prepared.outage_effects()
        if isinstance(prepared, OnGrid):
            prepared.draw_check(clock.end(Stage.CHECK))
        elif is_ranked:
            asked = replace(asked, feeder_ranks=feeder_ranks(prepared.sections, weights))
        dates, deadline = prepared.dates, clock.end(Stage.PLAN if is_local else Stage.LAST)
        found = (
            _solve_on_dates(problem, dates, chosen, asked, deadline)
            if dates
            else _solve(problem, chosen, asked, deadline)
        )
        is_checked = bool(found.history) or found.is_restricted or asked.has_own_formulation
        exact_bound = None
        if is_ranked:  # what the order gives away is the point of this method
            exact_bound = _exact_bound(prepared, clock.seconds(Stage.PLAN))
        elif is_checked:
            exact_bound = _exact_bound(prepared, min(clock.seconds(Stage.PILOT), found.seconds + 0.1))
        if is_local:
            status = Status.LOCAL_OPTIMUM if found.status is Status.OPTIMAL else found.status
            found = replace(found, status=status if prepared.is_priced else Status.TIME_LIMIT, bound=None)
        assert found.plan is not None
        prices, remaining = prepared.marginal_costs(found.plan, clock.deadline)
        case, problem = prepared.case, problem.expected
        plans = [(problem, problem.baseline), (problem, found.plan)]
        (baseline, plan), check = prepared.measured(plans, clock.end(Stage.LAST))
    steps = step_limit_days(case, problem.baseline, found.plan)
    gets_work = ~problem.cycles.gets_no_work(found.plan)
    has_life = case.grid.components.frame["has_life"].to_numpy(bool)
    _warn_of_limits(prepared, found.plan, np.isnan(steps) & gets_work & ~has_life)
    warn_of_unseen_ages(case, found.plan, gets_work)
    if isinstance(prepared, OnGrid):
        prepared.warn_if_imprecise(plan)
    saving = baseline.total_cost - plan.total_cost
    saving_error = check.std_error if is_local and check else 0.0
    caution, total_cost = 0.0, dates.total_cost if dates else MaintenanceProblem.total_cost
    if prepared.problem.cycles.without_caution:
        caution = total_cost(prepared.problem, found.plan) - total_cost(problem, found.plan)
    if dates:  # the saving is explained at the prices half way from today to the plan
        problem = dates.priced(problem, [problem.baseline, found.plan])
    shares, share_errors = saving_shares(problem, found.plan, saving, prices[1], saving_error)
    evidence = weigh(case, problem, found.plan, *((check.saving, check.std_error) if check else (saving, 0.0)))
    minimised = plan.total_cost + caution + (found.added_term or 0)
    return MaintenanceResult(
        case=prepared.case.grid.name,
        options=prepared.options | {"ageing": case.ageing.basis},
        method=chosen.name,
        solver=asked.solver or None,
        formulation=_formulation_used(asked.formulation, problem),
        status=found.status,
        covers=prepared.covers,
        lower_bound=None if found.bound is None else min(found.bound, minimised),
        gap=None if found.bound is None else relative_gap(found.minimised, min(found.bound, found.minimised)),
        is_restricted=found.is_restricted,
        exact_bound=None if found.history and not asked.has_own_formulation else exact_bound,
        caution_cost=caution,
        added_term=found.added_term,
        tabulated_intervals=problem.cycles.tabulated_intervals,
        remaining_saving=remaining,
        currency=prepared.case.currency,
        budget=problem.budget,
        baseline=baseline,
        plan=plan,
        saving=saving,
        saving_check=check,
        saving_range=evidence.saving_range,
        states=sum(prepared.states),
        sampled_states=prepared.states[1],
        uncovered_probability=prepared.uncovered_probability(found.plan),
        states_seconds=prepared.states_seconds,
        solve_seconds=found.seconds,
        components=plan_table(
            prepared,
            found.plan,
            price=prices[0],
            price_std_error=prices[1],
            **({"planned_price": prices[2]} if len(prices) > 2 else {}),
            saving=shares,
            saving_std_error=share_errors,
            own_saving=problem.baseline.on(problem.cycles.own_cost) - found.plan.on(problem.cycles.own_cost),
            reason=reasons(
                problem, found.plan, shares, effects, case.ageing.is_planned_on_draws & (not is_ranked), has_life
            ),
            is_large_change=is_large_change(problem.cycles, found.plan),
            **evidence.columns,
            **({"has_life": has_life} if has_life.any() else {}),
            **({"step_limit_days": steps} if np.isfinite(case.ageing.max_step).any() else {}),
            **_paper_quantities(prepared, found.plan),
            **(prepared.shares(found.plan) if isinstance(prepared, OnFeeders) else {}),
            **({"feeder_rank": asked.feeder_ranks} if is_ranked else {}),
        ),
        ignorance=evidence.ignorance,
        history=pd.DataFrame(
            {"step": range(len(found.history)), "total_cost": found.history, "lower_bound": exact_bound}
        ),
        _grid=prepared.grid if isinstance(prepared, OnGrid) else None,
    )


def _formulation_used(name: str, problem: MaintenanceProblem) -> str | None:
    is_replaced = name in METHODS["minlp"].formulations and problem.cycles.tabulated_intervals
    return "options" if is_replaced else name or None


def _solve(problem: MaintenanceProblem, method: Method, options: MethodOptions, deadline: float) -> PlanResult:
    if problem.is_constrained:
        feasible_plan(problem, Stage.PLAN.end(deadline))
    progress(f"Solving by {method.name}", 0)
    found = method.run(problem, replace(options, time_limit=max(deadline - time.monotonic(), 0)))
    if found.plan is None and found.status is Status.TIME_LIMIT and not options.has_own_formulation:
        warn(f"{options.solver} found no plan in time, so the plan shown is only one that keeps to the limits.")
        today = problem.nearest(problem.baseline)
        plan = today if problem.is_feasible(today) else feasible_plan(problem, deadline)
        return replace(found, plan=plan, objective=problem.total_cost(plan))
    if found.plan is None:
        among = " among its list of options" if found.is_restricted and method.name == "milp" else ""
        advice = "; give a longer --time-limit" if found.status is Status.TIME_LIMIT else ""
        raise NoSolutionError(f"the method {method.name} found no plan{among} (status {found.status}){advice}")
    return found


def _solve_on_dates(
    problem: MaintenanceProblem, dates: PlanCalendars, method: Method, options: MethodOptions, deadline: float
) -> PlanResult:
    """The search's own responses are exact. Any other method answers the prices that the search settles on."""
    if method.name == "exact":
        return solve_dated(problem, dates, deadline)
    solve = partial(_solve, method=method, options=options, deadline=deadline)
    return solve_dated(problem, dates, deadline, solve, options.has_own_formulation)


def _exact_bound(prepared: PreparedCase, seconds: float) -> float | None:
    """It stands beside another method's result."""
    if prepared.covers.is_local or prepared.dates:
        return None
    return solve_exact(prepared.problem, MethodOptions(seconds)).bound


def _paper_quantities(prepared: PreparedCase, plan: Plan) -> dict[str, Floats]:
    problem, today = prepared.problem.expected, prepared.problem.baseline
    priced = prepared.dates.priced(problem, [today]) if prepared.dates else problem
    return {
        "a_level_cost": problem.a_level_cost(plan),
        "c_level_cost": problem.c_level_cost(plan),
        "interval_sensitivity": priced.interval_sensitivity(today),
        "forward_difference": priced.forward_difference(today),
        "backward_difference": priced.backward_difference(today),
    }


def _warn_of_limits(prepared: PreparedCase, plan: Plan, is_free: Bools) -> None:
    """`is_free` leaves out the components that their step limit holds too, for which a wider limit is no advice."""
    frame, cycles = prepared.case.grid.components.frame, prepared.problem.cycles
    days = plan.interval_years * DAYS_PER_YEAR
    on_limit = {
        "min_interval_days": np.isclose(days, frame["min_interval_days"], rtol=1e-6),
        "max_interval_days": np.isclose(days, frame["max_interval_days"], rtol=1e-6) & ~cycles.is_ageless,
        "min_cycle_ratio": (plan.cycle_ratio == frame["min_cycle_ratio"]) & (plan.cycle_ratio > 1),
        "max_cycle_ratio": (plan.cycle_ratio == frame["max_cycle_ratio"]) & ~cycles.is_ageless,
        f"of {MAX_UNAVAILABILITY} on unavailability": np.isclose(plan.on(cycles.time_out), MAX_UNAVAILABILITY),
    }
    for limit, sits in on_limit.items():
        if len(names := frame["name"][sits & is_free]):
            warn(f"The plan sits on the limit {limit} for {listing(names)}; a wider limit may cost less.")
