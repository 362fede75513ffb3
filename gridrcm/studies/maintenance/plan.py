"""The main study: one plan, beside today's practice."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Unpack

import pandas as pd

from gridrcm.cases.grid import Grid
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option, choose
from gridrcm.models.maintenance.option_lists import MONTH_DAYS
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.readers.grid import GridSource
from gridrcm.readers.radial.planned import is_radial_case
from gridrcm.solvers.maintenance.methods.catalogue import METHODS, RANKED, Method
from gridrcm.solvers.maintenance.methods.ranked import ONLY_RADIAL
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.solvers.maintenance.uncertainty import SavingRange
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.costs import Costs, SavingCheck
from gridrcm.studies.maintenance.doubts import warn_of_doubts
from gridrcm.studies.maintenance.evidence import Evidence
from gridrcm.studies.maintenance.explanation import explain
from gridrcm.studies.maintenance.on_grid import OnGrid
from gridrcm.studies.maintenance.options import MaintenanceOptions
from gridrcm.studies.maintenance.prepared import PreparedCase, prepare
from gridrcm.studies.maintenance.solving import MethodRun, run_method
from gridrcm.studies.maintenance.valuation import Valuation, value_plan
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT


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
    clock = Clock(time_limit)
    chosen, asked = _choose_method(
        grid,
        method,
        solver=solver,
        formulation=formulation,
        weights=weights,
        threshold=threshold,
        calendar_days=calendar_days,
        presolve=presolve,
        seed=options.get("seed", 0),
        is_constrained=any(limit is not None for limit in (budget, max_eens, max_saifi, max_saidi)),
    )
    with prepare(grid, components, clock, budget, max_eens, max_saifi, max_saidi, **options) as prepared:
        outage_effects = prepared.outage_effects()  # before the method, which may use up the time
        run = run_method(prepared, chosen, asked, weights, clock)
        valuation = value_plan(prepared, run.plan, clock)
    warn_of_doubts(prepared, run.plan, valuation.plan)
    table, evidence = explain(prepared, run, valuation, outage_effects)
    return _result(prepared, run, valuation, table, evidence)


def _choose_method(
    grid: GridSource,
    name: str,
    *,
    solver: str | None,
    formulation: str | None,
    weights: str | Mapping[str, float] | None,
    threshold: float | None,
    calendar_days: float | None,
    presolve: bool | None,
    seed: int,
    is_constrained: bool,
) -> tuple[Method, MethodOptions]:
    """The method, and its options with their defaults. An option that does not apply to it is refused."""
    method = METHODS[choose("method", name, METHODS)]
    if weights is not None and method.name != RANKED:
        raise InputError("--weights applies only to --method ranked")
    check_option("threshold", threshold, least=0)
    check_option("calendar_days", calendar_days, least=1)
    if calendar_days is not None and (method.name != "milp" or formulation == "options"):
        raise InputError("--calendar-days applies only to --method milp, with the formulation calendar")
    asked = MethodOptions(
        threshold=threshold,
        solver=solver or "",
        formulation=formulation or "",
        calendar_days=calendar_days or MONTH_DAYS,
        seed=seed,
        presolve=presolve,
    )
    completed = method.completed(asked, is_constrained=is_constrained)
    if method.name == RANKED and not is_radial_case(grid):
        raise InputError(ONLY_RADIAL)
    return method, completed


def _result(
    prepared: PreparedCase, run: MethodRun, valuation: Valuation, table: pd.DataFrame, evidence: Evidence
) -> MaintenanceResult:
    case = prepared.case
    problem = prepared.problem
    found = run.found
    lower_bound = None
    gap = None
    if found.bound is not None:
        minimised = valuation.plan.total_cost + valuation.caution_cost + (found.added_term or 0)
        lower_bound = min(found.bound, minimised)
        gap = relative_gap(found.minimised, min(found.bound, found.minimised))
    # A built-in method that iterates shows the exact bound only in its history.
    history = pd.DataFrame(
        {"step": range(len(found.history)), "total_cost": found.history, "lower_bound": run.exact_bound}
    )
    is_only_in_history = found.history and not run.options.has_own_formulation
    exact_bound = None if is_only_in_history else run.exact_bound
    enumerated_states, sampled_states = prepared.states
    grid = prepared.grid if isinstance(prepared, OnGrid) else None
    return MaintenanceResult(
        case=case.grid.name,
        options=prepared.options | {"ageing": case.ageing.basis},
        method=run.method.name,
        solver=run.options.solver or None,
        formulation=_formulation_used(run.options.formulation, problem),
        status=found.status,
        covers=prepared.covers,
        lower_bound=lower_bound,
        gap=gap,
        is_restricted=found.is_restricted,
        exact_bound=exact_bound,
        caution_cost=valuation.caution_cost,
        added_term=found.added_term,
        tabulated_intervals=problem.cycles.tabulated_intervals,
        remaining_saving=valuation.marginal_costs.remaining_saving,
        currency=case.currency,
        budget=problem.budget,
        baseline=valuation.baseline,
        plan=valuation.plan,
        saving=valuation.saving,
        saving_check=valuation.check,
        saving_range=evidence.saving_range,
        states=enumerated_states + sampled_states,
        sampled_states=sampled_states,
        uncovered_probability=prepared.uncovered_probability(run.plan),
        states_seconds=prepared.states_seconds,
        solve_seconds=found.seconds,
        components=table,
        ignorance=evidence.evpi,
        history=history,
        _grid=grid,
    )


def _formulation_used(name: str, problem: MaintenanceProblem) -> str | None:
    """With no closed form for the hazard, a built-in MINLP gives the model `options` instead."""
    if name in METHODS["minlp"].formulations and problem.cycles.tabulated_intervals:
        return "options"
    return name or None
