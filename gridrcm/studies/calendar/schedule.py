"""The calendar study: a date for each job, beside the due-date calendar."""

import datetime
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from loky import cpu_count

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase, Limit, as_use
from gridrcm.cases.maintenance import Recovery
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, NoSolutionError, choose
from gridrcm.models.calendar.formulations import FORMULATIONS
from gridrcm.models.calendar.tables import reserve_mw
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS
from gridrcm.models.reliability.periods import CapacityRisk
from gridrcm.readers.grid import GridSource
from gridrcm.readers.roadef.files import is_roadef
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.insecure_dates import InsecureDates
from gridrcm.solvers.calendar.methods.catalogue import METHODS
from gridrcm.solvers.calendar.on_grid import Checks, Found, solve_on_grid
from gridrcm.solvers.calendar.risk import CalendarRisk
from gridrcm.solvers.calendar.solution import OPTIMAL_GAP, SearchOptions
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.reliability.assess import assess
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.sampling.fresh import SampledIndices
from gridrcm.solvers.result import Status, relative_gap
from gridrcm.studies.calendar import tables
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.jobs import jobs_table, work_tables
from gridrcm.studies.calendar.result import INSECURE, CalendarFigures, ScheduleResult
from gridrcm.studies.calendar.rules import broken_rules, refuse_impossible
from gridrcm.studies.calendar.security import security_of, security_rule, tested_calendar
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import study
from gridrcm.studies.roadef import RoadefResult, schedule_instance
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, GridOptions, StateSetup

OBJECTIVES = ("risk", "reserve")
# Every state of a grid is solved if the states times the periods are at most this many. That takes up to half a minute.
MOST_STATE_CELLS = 180_000_000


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
    period: str | None = None,
    not_before: str | datetime.date | None = None,
    last_jobs: str | None = None,
    security: str | None = None,
    objective: str | None = None,
    method: str = "milp",
    formulation: str | None = None,
    solver: str | None = None,
    lost_load_cost: float | None = None,
    labour_cost: float | None = None,
    recovery: Recovery | float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[GridOptions],
) -> ScheduleResult | RoadefResult:
    """A start date for each job, within its window, the crews and the exclusions, that loses least energy.

    The jobs come from a table, or fall due from a plan. If every start is fixed, that calendar is evaluated.

    An instance of the ROADEF/EURO 2020 challenge gives a RoadefResult. It takes only method, formulation, solver, seed
    and time_limit.

    Args:
        grid: A built-in name, a case folder, a network file or a pandapower net; or a ROADEF instance, as a .json or
            .json.xz file.
        start: The first day, such as '2029-01-01'. Default: the case's.
        jobs: The table of jobs. Default: the case's; 'none' leaves that out.
        plan: A result of `maintain`, or its output folder, whose jobs fall due. Default: none.
        crews: The table of how many people each crew has, and when. Default: the case's.
        exclusions: The table of jobs that may not run together. Default: the case's.
        days: The length of the calendar, in days.
        period: The calendar's step: 'day' or 'week'. Default: the case's, or else 'day'.
        not_before: For re-planning: only fixed jobs may start before this date. Default: the first day.
        last_jobs: With a plan: 'staggered' invents the missing last_service and last_overhaul, for a study.
            Default: they must be in the components table.
        security: The N-1 test. 'keep' allows only the violations that no calendar avoids, 'report' lists them without
            moving any job, and 'off' skips it. Default: the case's, or else 'keep'.
        objective: 'risk' loses least energy, and 'reserve' levels the reserve. Default: the case's, or else 'risk'.
        method: 'milp' gives a bound, 'anneal' is quicker, and 'greedy' is a baseline; or one that you registered.
        formulation: For milp: 'patterns' or 'compact' for a grid, 'big-m' or 'subsets' for a ROADEF instance, or one
            that you registered. Default: by the case's size.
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
    if is_roadef(grid):
        given = {name: value for name, value in locals().items() if name != "options"} | dict(options)
        defaults = {name: each.default for name, each in inspect.signature(schedule).parameters.items()}
        return schedule_instance(grid, given, defaults)
    clock, setup = Clock(time_limit), StateSetup.of(options)
    if (method := choose("method", method, METHODS)) != "milp" and (solver or formulation):
        raise InputError(f"--method {method} takes no solver or formulation")
    if setup.max_order is not None:
        raise InputError("a calendar's risk is over all states, so max_order does not apply to it")
    formulation = formulation and choose("formulation", formulation, FORMULATIONS)
    solver = find_solver(solver or "highs", ModelKind.MILP).name if method == "milp" else None
    tables_given = {"jobs": jobs, "plan": plan, "crews": crews, "exclusions": exclusions}
    horizon = {"start": start, "days": days, "period": period, "not_before": not_before, "last_jobs": last_jobs}
    money = {"lost_load_cost": lost_load_cost, "labour_cost": labour_cost, "recovery": recovery}
    case = read_calendar(grid, components, setup, **tables_given, **horizon, **money)  # type: ignore[arg-type]
    timezone = case.grid.settings.timezone
    levels_reserve = choose("objective", objective or objective_of(case), OBJECTIVES) == "reserve"
    with calendar_risk(case, setup, levels_reserve) as risk:
        unavoidable = tables.unavoidable_table(risk)
        security = security_rule(risk, security)
        dates = None if security == "off" else InsecureDates(security_of(risk, setup))
        found = None
        if not case.is_fixed:
            deadline = clock.end(Stage.SEARCH if risk.periods.covers is Coverage.SAMPLE else Stage.LAST)
            asked = SearchOptions(deadline, setup.seed, cpu_count(), solver or "", formulation)
            checks = Checks(dates, security == "keep", partial(refuse_impossible, deadline=clock.deadline))
            found = solve_on_grid(risk, METHODS[method], asked, checks)
        starts = found.starts if found else case.obvious
        verdict, insecure = None, pd.DataFrame(columns=INSECURE)
        if dates:
            are_in_conflict = found is not None and found.are_in_conflict
            verdict, insecure = tested_calendar(dates, starts, clock.end(Stage.STATES), are_in_conflict=are_in_conflict)
        # With no due dates, that calendar heaps the jobs on their first days, and is nothing to compare with.
        compares_with_no_jobs = not case.is_fixed and all(job.due is None for job in case.jobs)
        calendars = [starts, case.obvious, None] if compares_with_no_jobs else [starts, case.obvious]
        copper, indices = risk.evaluate(calendars, clock.end(Stage.LAST))
        periods = tables.periods_table(risk, starts, indices)
        riskiest = tables.riskiest_table(risk, starts, periods, copper[0, :, ENERGY])
    ours, obvious, *without_jobs = (_figures(risk, each, indices, i) for i, each in enumerate(calendars))
    dated = jobs_table(case, starts)
    years, months = work_tables(dated)
    added_term = found.added_term if found else None
    minimised = ours.objective + (added_term or 0)
    bound = None if found is None or found.bound is None else min(found.bound, minimised)
    gap = None if bound is None else relative_gap(minimised, bound)
    is_proven = gap is not None and gap <= OPTIMAL_GAP and (levels_reserve or not indices.draws)
    currency = case.grid.settings.text("currency")
    return ScheduleResult(
        case=case.grid.name,
        options=vars(setup) | {"security": security},
        status=Status.OPTIMAL if is_proven else Status.FEASIBLE if found else Status.EVALUATED,
        objective=minimised,
        added_term=added_term,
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
        eens_floor_mwh=indices.floor_mwh,
        lole_hours=ours.lole_hours,
        lole_std_error=ours.lole_std_error,
        lateness_cost=ours.lateness_cost,
        obvious=obvious,
        eens_saved_std_error=float(indices.change_errors[1]),
        without_jobs=without_jobs[0] if without_jobs else None,
        eens_added_std_error=float(indices.change_errors[2]) if without_jobs else None,
        timezone=timezone.key if timezone else None,
        sampled_states=indices.draws,
        jobs=dated,
        years=years,
        months=months,
        periods=periods,
        crews=tables.crews_table(case, starts),
        riskiest=riskiest,
        unavoidable=unavoidable,
        broken_rules=broken_rules(risk.case, starts),
        remaining_saving=found.remaining_saving if found else None,
        security=verdict,
        insecure=insecure,
    )


def objective_of(case: CalendarCase) -> str:
    return case.grid.settings.text("calendar_objective", "risk")


@contextmanager
def calendar_risk(case: CalendarCase, setup: StateSetup, levels_reserve: bool) -> Iterator[CalendarRisk]:
    case = case if levels_reserve else case.in_slots()
    forced = case.grid.components.frame["forced_outage_rate"].to_numpy(float)
    with setup.open_workers() as workers, assess(case.grid, setup, workers) as assessment:
        periods = assessment.by_period(case.horizon, forced, MOST_STATE_CELLS)
        case = _with_reserve_limit(case, periods.capacity) if levels_reserve else case
        yield CalendarRisk(case, periods, levels_reserve)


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


def _bound_covers(risk: CalendarRisk, found: Found) -> str:
    calendars = "every calendar that keeps the rules"
    if found.has_security_rules:
        calendars += " and has no more N-1 violations"
    if risk.levels_reserve:
        return calendars
    if risk.periods.covers is Coverage.COPPER_PLATE:
        return f"{calendars}, on the copper plate"
    if risk.periods.covers is Coverage.ALL_STATES and not found.costs.sets and risk.case.fills_its_slots:
        return f"{calendars}, over all states of the network"
    return f"{calendars}; it leaves out the network, which can only add to the risk"


def _figures(risk: CalendarRisk, starts: Ints | None, indices: SampledIndices, which: int) -> CalendarFigures:
    totals = indices.mean[which].sum(axis=0).tolist()
    errors = indices.total_error[which].tolist()
    lateness_cost = None
    if starts is not None and risk.case.lateness is not None:
        lateness_cost = float(risk.case.lateness[np.arange(len(starts)), starts].sum())
    return CalendarFigures(
        objective=risk.objective(starts, totals[ENERGY]),
        eens_mwh=totals[ENERGY],
        eens_std_error=errors[ENERGY],
        lole_hours=totals[HOURS],
        lole_std_error=errors[HOURS],
        lateness_cost=lateness_cost,
        broken_rules=0 if starts is None else len(broken_rules(risk.case, starts)),
    )
