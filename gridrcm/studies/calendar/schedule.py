"""The calendar study: a date for each job, beside the due-date calendar."""

import datetime
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase, Limit, as_use
from gridrcm.cases.grid import GridSource
from gridrcm.cases.maintenance import Recovery
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, NoSolutionError, choose
from gridrcm.messages import warn
from gridrcm.models.calendar.formulations import FORMULATIONS
from gridrcm.models.calendar.rules import keeps_rules
from gridrcm.models.calendar.tables import reserve_mw
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS
from gridrcm.models.reliability.periods import CapacityRisk
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.methods import METHODS, SEARCHES, by_method
from gridrcm.solvers.calendar.risk import CalendarRisk
from gridrcm.solvers.calendar.search import BUILT_IN, OPTIMAL_GAP, Found, by_annealing, by_milp, still_missed
from gridrcm.solvers.calendar.security import Security
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.reliability.assess import assess
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.sampling.periods import Sampled
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.calendar import tables
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.jobs import jobs_table
from gridrcm.studies.calendar.result import CalendarFigures, ScheduleResult
from gridrcm.studies.calendar.rules import broken_rules, refuse_impossible
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, GridOptions, StateSetup

OBJECTIVES = ("risk", "reserve")
# Exact tables by state or pattern, and period, may have this many cells for each second of the time limit. They then
# take about half of it.
CELLS_A_SECOND = 3_000_000


@study
def schedule(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    start: str | datetime.date | None = None,
    jobs: TableSource | None = None,
    plan: Any = None,
    crews: TableSource | None = None,
    exclusions: TableSource | None = None,
    days: int = 365,
    period: str = "day",
    not_before: str | datetime.date | None = None,
    last_jobs: str | None = None,
    security: str = "report",
    objective: str = "risk",
    method: str = "milp",
    formulation: str | None = None,
    solver: str | None = None,
    lost_load_cost: float | None = None,
    labour_cost: float | None = None,
    recovery: Recovery | float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[GridOptions],
) -> ScheduleResult:
    """A start date for each job, within its window, the crews and the exclusions, that loses least energy.

    The jobs come from a table, or fall due from a plan. If every start is fixed, that calendar is evaluated.

    Args:
        start: The first day, such as '2029-01-01'. Default: the case's.
        jobs: The table of jobs. Default: the case's, unless there is a plan.
        plan: A result of `maintain`, or its output folder, whose jobs fall due. Default: none.
        crews: The table of how many people each crew has, and when. Default: the case's.
        exclusions: The table of jobs that may not run together. Default: the case's.
        days: The length of the calendar, in days.
        period: The calendar's step: 'day' or 'week'.
        not_before: For re-planning: only fixed jobs may start before this date. Default: the first day.
        last_jobs: With a plan: 'staggered' invents the missing last_service and last_overhaul, for a study.
            Default: they must be in the components table.
        security: The N-1 test. 'report' lists the violations, 'keep' allows only those that no date avoids, and
            'off' skips it.
        objective: 'risk' loses least energy, and 'reserve' levels the reserve.
        method: 'milp' gives a bound, 'anneal' is quicker, and 'greedy' is a baseline; or one that you registered.
        formulation: For milp: 'patterns', 'compact', or one that you registered. Default: by the case's size.
        solver: For milp. Default: 'highs'.
        lost_load_cost: With a plan: the value of lost load (VOLL) for a MWh. Default: the plan's.
        labour_cost: With a plan: money for each hour of work. Default: the plan's.
        recovery: With a plan: a Recovery, or a number that multiplies both its factors. Default: the plan's.

    Example:
        >>> import pandas as pd
        >>> jobs = pd.DataFrame({"job": ["A", "B"], "component": ["G1", "G3"], "duration_days": 7})
        >>> result = gridrcm.schedule("rbts", jobs=jobs, start="2029-01-01", days=14, copper_plate=True)
        >>> sorted(result.jobs["start"])
        ['2029-01-01', '2029-01-08']
    """
    clock, setup = Clock(time_limit), StateSetup.of(options)
    levels_reserve = choose("objective", objective, OBJECTIVES) == "reserve"
    security = choose("security", security, ("report", "keep", "off"))
    if (method := choose("method", method, [*SEARCHES, *METHODS])) != "milp" and (solver or formulation):
        raise InputError(f"--method {method} takes no solver or formulation")
    if setup.max_order is not None:
        raise InputError("a calendar's risk is over all states, so max_order does not apply to it")
    formulation = formulation and choose("formulation", formulation, FORMULATIONS)
    solver = find_solver(solver or "highs", ModelKind.MILP).name if method == "milp" else None
    tables_given = {"jobs": jobs, "plan": plan, "crews": crews, "exclusions": exclusions}
    horizon = {"start": start, "days": days, "period": period, "not_before": not_before, "last_jobs": last_jobs}
    money = {"lost_load_cost": lost_load_cost, "labour_cost": labour_cost, "recovery": recovery}
    case = read_calendar(grid, components, setup, **tables_given, **horizon, **money)  # type: ignore[arg-type]
    is_own = formulation is not None and formulation not in BUILT_IN
    with calendar_risk(case, setup, levels_reserve, time_limit, in_slots=not is_own) as risk:
        unavoidable = tables.unavoidable_table(risk)
        tester = None if security == "off" else Security(risk.case, risk.periods)
        kept = tester if security == "keep" else None
        found = None if case.is_fixed else find_calendar(risk, formulation, solver, setup.seed, clock, kept, method)
        starts = found.starts if found else case.obvious
        tested = tester.test(starts, clock.end(Stage.STATES)) if tester else None
        copper, indices = risk.evaluate([starts, case.obvious], clock.end(Stage.LAST))
        periods = tables.periods_table(risk, starts, indices)
        riskiest = tables.riskiest_table(risk, starts, periods, copper[0, :, ENERGY])
    if kept and tested and any(each.is_avoidable for each in tested.violations):
        warn("The time limit left some avoidable N-1 violations in the calendar. Give a longer --time-limit.")
    ours, obvious = (_figures(risk, each, indices, i) for i, each in enumerate((starts, case.obvious)))
    bound = None if found is None or found.bound is None else min(found.bound, ours.objective)
    gap = None if bound is None else relative_gap(ours.objective, bound)
    is_proven = gap is not None and gap <= OPTIMAL_GAP and (levels_reserve or not indices.draws)
    currency = case.grid.settings.text("currency")
    return ScheduleResult(
        case=case.grid.name,
        options=vars(setup),
        status=Status.OPTIMAL if is_proven else Status.FEASIBLE if found else Status.EVALUATED,
        objective=ours.objective,
        objective_unit="MW²" if levels_reserve else currency if risk.counts_lateness else "MWh",
        lower_bound=bound,
        gap=gap,
        bound_covers=None if bound is None or found is None else _bound_covers(risk, found),
        formulation=found.formulation if found else None,
        solver=solver if found and found.formulation else None,
        currency=currency,
        period_days=case.horizon.period_days,
        eens_mwh=ours.eens_mwh,
        eens_std_error=ours.eens_std_error,
        lole_hours=ours.lole_hours,
        lole_std_error=ours.lole_std_error,
        lateness_cost=ours.lateness_cost,
        obvious=obvious,
        eens_saved_std_error=indices.change_error,
        sampled_states=indices.draws,
        jobs=jobs_table(case, starts),
        periods=periods,
        crews=tables.crews_table(case, starts),
        riskiest=riskiest,
        unavoidable=unavoidable,
        broken_rules=broken_rules(risk.case, starts),
        remaining_saving=found.remaining_saving if found else None,
        security=tables.security_test(risk, tested, setup.copper_plate) if tested else None,
        insecure=tables.insecure_table(case, tested.violations if tested else []),
    )


@contextmanager
def calendar_risk(
    case: CalendarCase,
    setup: StateSetup,
    levels_reserve: bool,
    time_limit: float = DEFAULT_TIME_LIMIT,
    in_slots: bool = True,
) -> Iterator[CalendarRisk]:
    """A user's formulation takes slots for periods, so it does not get them `in_slots`."""
    cells, case = CELLS_A_SECOND * time_limit, case.in_slots() if in_slots and not levels_reserve else case
    forced = case.grid.components.frame["forced_outage_rate"].to_numpy(float)
    with setup.open_workers() as workers, assess(case.grid, setup, workers) as assessment:
        periods = assessment.by_period(case.horizon, forced, cells)
        case = _with_reserve_limit(case, periods.capacity) if levels_reserve else case
        yield CalendarRisk(case, periods, levels_reserve, cells)


def _with_reserve_limit(case: CalendarCase, capacity: CapacityRisk) -> CalendarCase:
    reserve = reserve_mw(capacity)
    if reserve.min() < 0 and not case.is_fixed:
        raise NoSolutionError(
            f"the reserve objective needs capacity to meet the peak load, which it misses by {-reserve.min():,.6g} MW "
            f"from {case.horizon.date(int(reserve.argmin()))} with nothing out; use --objective risk"
        )
    by_job = (sum(capacity.unit_mw[k] * (share > 0) for k, share in shares.items()) for shares in case.shares)
    uses = {j: as_use(np.array(mw)) for j, mw in enumerate(by_job) if np.any(mw)}
    return replace(case, limits=(*case.limits, Limit("reserve", "reserve", uses, reserve)))


def find_calendar(
    risk: CalendarRisk,
    formulation: str | None,
    solver: str | None,
    seed: int,
    clock: Clock,
    security: Security | None = None,
    method: str = "milp",
) -> Found:
    """By annealing alone where there is no `solver`. With `security`, it has no avoidable N-1 violation."""
    deadline = clock.end(Stage.LAST if risk.periods.is_quick else Stage.SEARCH)
    risk = replace(risk, case=risk.case.around_fixed_jobs())
    prepared = risk.prepare(Stage.PLAN.end(deadline), by_states=formulation != "compact")
    if method in METHODS:
        return by_method(method, prepared.costs, security, seed, deadline)
    # A table that charges whole slots for parts of them bounds nothing, and a MILP would add little.
    is_bounding = risk.levels_reserve or risk.case.fills_its_slots
    solver = solver if is_bounding or formulation else None

    def any_calendar(case: CalendarCase) -> Ints | None:
        return refuse_impossible(case, clock.end(Stage.LAST))

    annealed_by = (Stage.STATES if prepared.network or security else Stage.CHECK if solver else Stage.LAST).end(
        deadline
    )
    costs = risk.with_crowding(prepared.costs) if prepared.network and not formulation else prepared.costs
    found = by_annealing(costs, prepared.network, security, seed, annealed_by, deadline, any_calendar)
    found = replace(found, bound=prepared.bound)
    if prepared.network:
        missed = still_missed(found, prepared.network, seed, (Stage.TUNING if solver else Stage.LAST).end(deadline))
        found = replace(found, remaining_saving=missed)
    while solver:
        solved = by_milp(found, risk.megawatts, formulation, solver, prepared.is_exact, deadline)
        solved = solved if is_bounding else replace(solved, bound=prepared.bound)
        if solved.starts is found.starts or not (security and (rules := security.new_rules(solved.starts, deadline))):
            return solved
        costs = found.costs.with_limits(rules)
        found = replace(solved, starts=found.starts, costs=costs)
        if time.monotonic() > deadline or not keeps_rules(costs.case, found.starts):
            break
    return found


def _bound_covers(risk: CalendarRisk, found: Found) -> str:
    if risk.levels_reserve:
        return "every calendar that keeps the rules"
    if risk.periods.covers is Coverage.COPPER_PLATE:
        return "every calendar that keeps the rules, on the copper plate"
    if risk.periods.covers is Coverage.ALL_STATES and not found.costs.sets and risk.case.fills_its_slots:
        return "every calendar that keeps the rules, over all states of the network"
    return "every calendar that keeps the rules; it leaves out the network, which can only add to the risk"


def _figures(risk: CalendarRisk, starts: Ints, indices: Sampled, which: int) -> CalendarFigures:
    totals, errors = indices.mean[which].sum(axis=0).tolist(), indices.total_error[which].tolist()
    lateness = risk.case.lateness
    return CalendarFigures(
        objective=risk.objective(starts, totals[ENERGY]),
        eens_mwh=totals[ENERGY],
        eens_std_error=errors[ENERGY],
        lole_hours=totals[HOURS],
        lole_std_error=errors[HOURS],
        lateness_cost=None if lateness is None else float(lateness[np.arange(len(starts)), starts].sum()),
        broken_rules=len(broken_rules(risk.case, starts)),
    )
