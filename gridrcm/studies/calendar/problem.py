"""Calendars as a problem whose models can be built and benchmarked."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.builtin import CALENDAR_SUITE_NAMES, DATA
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.cases.rows import TableSource
from gridrcm.errors import choose
from gridrcm.messages import warn
from gridrcm.models.calendar.formulations import FORMULATIONS, has_few_patterns
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.readers.grid import GridSource
from gridrcm.readers.roadef.files import is_roadef
from gridrcm.solvers.calendar.risk import SearchCosts
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions
from gridrcm.solvers.generic import tighten
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.runs import calendar_runs, instance_runs
from gridrcm.studies.calendar.schedule import OBJECTIVES, calendar_risk, objective_of
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.roadef import instance_model
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, GridOptions, StateSetup

# The test systems' load curve is for 52 weeks from a Monday, and this year begins on one.
WEEKS = {"start": "2029-01-01", "days": 364, "period": "week"}
BEST_KNOWN = DATA / "suite" / "best-known-calendars.csv"
EVALUATION_SECONDS = 1.0  # a run may overstay its limit only a little
INPUTS = ("jobs", "plan", "crews", "exclusions", "not_before", "last_jobs", "lost_load_cost", "labour_cost", "recovery")


def _read(grid: GridSource, options: dict[str, Any]) -> tuple[CalendarCase, StateSetup]:
    given: dict[str, Any] = {name: options.pop(name, WEEKS.get(name)) for name in (*WEEKS, *INPUTS)}
    components = options.pop("components", None)
    setup = StateSetup.of(options)  # type: ignore[arg-type]
    return read_calendar(grid, components, setup, **given), setup


def _prepared(case: CalendarCase, setup: StateSetup, objective: str) -> tuple[SearchCosts, Coverage]:
    with calendar_risk(case, setup, objective == "reserve") as risk:
        deadline = Clock(DEFAULT_TIME_LIMIT).deadline
        prepared = replace(risk, case=risk.case.around_fixed_jobs()).prepare(deadline)
        return prepared, risk.periods.covers


def _with_objective(options: dict[str, Any], objective: str | None) -> dict[str, Any]:
    """A ROADEF instance refuses an objective, as it does a grid's other options."""
    return options | {"objective": objective} if objective else options


def _build(grid: GridSource, formulation: str, *, objective: str | None = None, **options: Any) -> Any:
    if is_roadef(grid):
        return instance_model(grid, formulation, _with_objective(options, objective))
    case, setup = _read(grid, options)
    prepared, _ = _prepared(case, setup, choose("objective", objective or objective_of(case), OBJECTIVES))
    costs = prepared.costs
    if formulation == "patterns" and not has_few_patterns(costs.problem):
        warn("These jobs have too many patterns for a whole model, so this is the formulation compact.")
    model = FORMULATIONS[formulation](CalendarData(costs.problem, costs.problem.baseline, costs.case))
    tighten(model)
    return model


def suite_model(name: str) -> Any:
    """The formulation `compact` of one of the suite's calendars, as its best known value is for."""
    known = best_known().loc[name]
    profile = {"load_profile": "rts79"} if name == "rts79" else {}
    return _build(name, "compact", objective=known["objective"], copper_plate=bool(known["copper_plate"]), **profile)


def best_known() -> pd.DataFrame:
    return pd.read_csv(BEST_KNOWN, index_col="case")


def _judged(
    case: CalendarCase, setup: StateSetup, objective: str, covers: Coverage, is_exact: bool, found: CalendarResult
) -> CalendarResult:
    """Where the problem's costs only approximate the risk, the calendar is evaluated, and its bound is restricted."""
    found = replace(found, covers=covers)
    if not is_exact and found.bound is not None:
        found = replace(found, is_restricted=True)
    starts = found.starts
    if starts is None:
        return found
    found = replace(found, answer=_dates(case, starts))
    if is_exact:
        return found
    with calendar_risk(case, setup, objective == "reserve") as risk:
        _, indices = risk.evaluate([starts], Clock(EVALUATION_SECONDS).deadline)
    eens_mwh = float(indices.mean[..., ENERGY].sum())
    modelled = found.objective if found.model_objective is None else found.model_objective
    return replace(found, objective=risk.objective(starts, eens_mwh), model_objective=modelled)


def _dates(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    """Periods count from 0, as in a method's answer."""
    names = [job.name for job in case.jobs]
    first_days = [case.horizon.date(period).isoformat() for period in starts.tolist()]
    return pd.DataFrame({"job": names, "period": starts, "period_begins": first_days})


def _runs(
    grid: GridSource,
    *,
    objective: str | None = None,
    components: TableSource | None = None,
    jobs: TableSource | None = None,
    crews: TableSource | None = None,
    exclusions: TableSource | None = None,
    start: Any = None,
    days: int | None = None,
    period: str | None = None,
    warm: bool = False,
    **options: Unpack[GridOptions],
) -> Iterator[Run]:
    """By default the case's own jobs by week, on the copper plate, where every objective is exact."""
    inputs = {"components": components, "jobs": jobs, "crews": crews, "exclusions": exclusions}
    inputs |= {"start": start, "days": days, "period": period}
    given = {name: value for name, value in inputs.items() if value is not None} | dict(options)
    if is_roadef(grid):
        yield from instance_runs(grid, _with_objective(given, objective), warm=warm)
        return
    name = grid if isinstance(grid, str) else ""
    shipped = best_known().to_dict("index").get(name, {})
    usual = {"copper_plate": shipped.get("copper_plate", True)}
    if name in ("rbts", "rts79"):
        usual["load_profile"] = "rts79"
    case, setup = _read(grid, usual | given)
    if objective or name in CALENDAR_SUITE_NAMES:
        objectives: Sequence[str] = [choose("objective", objective or shipped["objective"], OBJECTIVES)]
    elif case.grid.components.frame["forced_outage_rate"].any():
        objectives = OBJECTIVES
    else:
        objectives = ["reserve"]
    is_as_shipped = set(given) <= {"seed"}
    for each in objectives:
        began = time.monotonic()
        prepared, covers = _prepared(case, setup, each)
        problem = prepared.costs.problem
        best = None
        if is_as_shipped and each == shipped.get("objective"):
            best = shipped["best_known"]
        judge = partial(_judged, case, setup, each, covers, prepared.is_exact)
        shared_seconds = time.monotonic() - began
        search = SearchOptions(seed=setup.seed, case=prepared.costs.case)
        for run in calendar_runs(problem, search, judge, warm=warm):
            yield replace(run, variant=each, best_known=best, shared_seconds=shared_seconds)


def _default_formulation(grid: GridSource) -> str:
    return "big-m" if is_roadef(grid) else "patterns"


spell_out(_runs)
PROBLEM = Problem(
    name="schedule",
    cases=("rts79", "gms21"),
    runs=_runs,
    formulations=FORMULATIONS,
    build=_build,
    case_kind="grid",
    default_formulation=_default_formulation,
)
