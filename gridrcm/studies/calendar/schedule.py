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

from gridrcm.cases.calendar.case import CalendarCase, Limit, as_use
from gridrcm.cases.maintenance import Recovery
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, NoSolutionError, choose
from gridrcm.models.calendar.formulations import FORMULATIONS
from gridrcm.models.calendar.tables import reserve_mw
from gridrcm.models.reliability.periods import CapacityRisk
from gridrcm.readers.grid import GridSource
from gridrcm.readers.roadef.files import is_roadef
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.insecure_dates import InsecureDates
from gridrcm.solvers.calendar.methods.catalogue import METHODS, Method
from gridrcm.solvers.calendar.on_grid import Checks, solve_on_grid
from gridrcm.solvers.calendar.risk import CalendarRisk
from gridrcm.solvers.calendar.solution import SearchOptions
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.reliability.assess import assess
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.calendar.evaluation import evaluated, with_search
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.result import INSECURE, ScheduleResult
from gridrcm.studies.calendar.rules import refuse_impossible
from gridrcm.studies.calendar.security import security_of, security_rule, tested_calendar
from gridrcm.studies.calendar.tables import unavoidable_table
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
    clock = Clock(time_limit)
    setup = StateSetup.of(options)
    method = choose("method", method, METHODS)
    if method != "milp" and (solver or formulation):
        raise InputError(f"--method {method} takes no solver or formulation")
    if setup.max_order is not None:
        raise InputError("a calendar's risk is over all states, so max_order does not apply to it")
    formulation = formulation and choose("formulation", formulation, FORMULATIONS)
    solver = find_solver(solver or "highs", ModelKind.MILP).name if method == "milp" else None
    case = read_calendar(
        grid,
        components,
        setup,
        start=start,
        jobs=jobs,
        plan=plan,
        crews=crews,
        exclusions=exclusions,
        days=days,
        period=period,
        not_before=not_before,
        last_jobs=last_jobs,
        lost_load_cost=lost_load_cost,
        labour_cost=labour_cost,
        recovery=recovery,
    )
    timezone = case.grid.settings.timezone
    levels_reserve = choose("objective", objective or objective_of(case), OBJECTIVES) == "reserve"
    with calendar_risk(case, setup, levels_reserve) as risk:
        security = security_rule(risk, security)
        search = SearchOptions(seed=setup.seed, threads=cpu_count(), solver=solver or "", formulation=formulation)
        result = _dated(risk, setup, METHODS[method], search, security, clock)
    zone_name = timezone.key if timezone else None
    return replace(result, options=vars(setup) | {"security": security}, timezone=zone_name)


def _dated(
    risk: CalendarRisk, setup: StateSetup, method: Method, search: SearchOptions, security: str, clock: Clock
) -> ScheduleResult:
    """Choose the dates that are free, test the calendar for N-1, and evaluate it."""
    unavoidable = unavoidable_table(risk)
    dates = None if security == "off" else InsecureDates(security_of(risk, setup))
    found = None
    if not risk.case.is_fixed:
        # A sampled network leaves more of the time for the evaluation.
        stage = Stage.SEARCH if risk.periods.covers is Coverage.SAMPLE else Stage.LAST
        any_calendar = partial(refuse_impossible, deadline=clock.deadline)
        checks = Checks(dates, keeps=security == "keep", any_calendar=any_calendar)
        found = solve_on_grid(risk, method, replace(search, deadline=clock.end(stage)), checks)
    starts = found.starts if found else risk.case.due_date_starts
    verdict = None
    insecure = pd.DataFrame(columns=INSECURE)
    if dates:
        are_in_conflict = found is not None and found.are_in_conflict
        verdict, insecure = tested_calendar(dates, starts, clock.end(Stage.STATES), are_in_conflict=are_in_conflict)
    result = evaluated(risk, starts, unavoidable, clock.end(Stage.LAST))
    if found:
        result = with_search(result, risk, found, search.solver or None)
    return replace(result, security=verdict, insecure=insecure)


def objective_of(case: CalendarCase) -> str:
    return case.grid.settings.text("calendar_objective", "risk")


@contextmanager
def calendar_risk(case: CalendarCase, setup: StateSetup, levels_reserve: bool) -> Iterator[CalendarRisk]:
    if not levels_reserve:
        case = case.in_slots()
    forced = case.grid.components.frame["forced_outage_rate"].to_numpy(float)
    with setup.open_workers() as workers, assess(case.grid, setup, workers) as assessment:
        periods = assessment.by_period(case.horizon, forced, MOST_STATE_CELLS)
        if levels_reserve:
            case = _with_reserve_limit(case, periods.capacity)
        yield CalendarRisk(case, periods, levels_reserve)


def _with_reserve_limit(case: CalendarCase, capacity: CapacityRisk) -> CalendarCase:
    reserve = reserve_mw(capacity)
    if reserve.min() < 0 and not case.is_fixed:
        raise NoSolutionError(
            f"the reserve objective needs capacity to meet the peak load, which it misses by {-reserve.min():,.6g} MW "
            f"from {case.horizon.date(int(reserve.argmin()))} with nothing out; use --objective risk"
        )
    uses = {}
    for j, shares in enumerate(case.shares):
        out_mw = np.array(sum(capacity.unit_mw[k] * (share > 0) for k, share in shares.items()))
        if out_mw.any():
            uses[j] = as_use(out_mw)
    return replace(case, limits=(*case.limits, Limit("reserve", "reserve", uses, reserve)))
