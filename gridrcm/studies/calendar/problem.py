"""Calendars as a problem whose models can be built and benchmarked."""

import itertools
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Unpack

import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.builtin import CALENDAR_SUITE_NAMES, DATA
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.cases.grid import GridSource
from gridrcm.cases.tables import TableSource
from gridrcm.errors import choose
from gridrcm.models.calendar.formulations import FORMULATIONS
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.methods import METHODS
from gridrcm.solvers.calendar.search import BUILT_IN, OPTIMAL_GAP, known_data, with_patterns
from gridrcm.solvers.generic import SOLVERS, ModelKind
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import SolveResult, Status, relative_gap
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.schedule import OBJECTIVES, calendar_risk, find_calendar
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, GridOptions, StateSetup

# The test systems' load curve is for 52 weeks from a Monday, and this year begins on one.
WEEKS = {"start": "2029-01-01", "days": 364, "period": "week"}
BEST_KNOWN = DATA / "suite" / "best-known-calendars.csv"
INPUTS = ("jobs", "plan", "crews", "exclusions", "not_before", "last_jobs", "lost_load_cost", "labour_cost", "recovery")


def _read(grid: GridSource, options: dict[str, Any]) -> tuple[CalendarCase, StateSetup]:
    given: dict[str, Any] = {name: options.pop(name, WEEKS.get(name)) for name in (*WEEKS, *INPUTS)}
    components = options.pop("components", None)
    setup = StateSetup.of(options)  # type: ignore[arg-type]
    return read_calendar(grid, components, setup, **given), setup


def _build(grid: GridSource, formulation: str, *, objective: str = "risk", **options: Any) -> Any:
    """About the calendar that annealing finds."""
    case, setup = _read(grid, options)
    clock = Clock(DEFAULT_TIME_LIMIT)
    with calendar_risk(case, setup, choose("objective", objective, OBJECTIVES) == "reserve", in_slots=False) as risk:
        found = find_calendar(risk, formulation, None, setup.seed, Clock(DEFAULT_TIME_LIMIT / 4))
        data = known_data(found, risk.megawatts)
        if data.codes and formulation != "compact":
            data = with_patterns(data, "patterns", clock.deadline, only_better=formulation == "patterns")[0]
        return FORMULATIONS[formulation](data)


def _solve(
    case: CalendarCase,
    setup: StateSetup,
    objective: str,
    method: str,
    formulation: str | None,
    solver: str | None,
    time_limit: float,
) -> SolveResult:
    clock = Clock(time_limit)
    with calendar_risk(case, setup, objective == "reserve", time_limit, formulation in (None, *BUILT_IN)) as risk:
        found = find_calendar(risk, formulation, solver, setup.seed, clock, method=method)
        indices = risk.evaluate([found.starts], clock.end(Stage.LAST))[1]
    value = risk.objective(found.starts, float(indices.mean[..., ENERGY].sum()))
    covers = Coverage.SAMPLE if indices.draws else risk.periods.covers
    bound = None if found.bound is None else min(found.bound, value)
    if bound is not None and relative_gap(value, bound) <= OPTIMAL_GAP:
        status = Status.OPTIMAL
    elif time.monotonic() > clock.deadline:
        status = Status.TIME_LIMIT
    else:
        status = Status.FEASIBLE
    return SolveResult(status=status, objective=value, bound=bound, covers=covers, answer=_dates(case, found.starts))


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
    **options: Unpack[GridOptions],
) -> Iterator[Run]:
    """By default the case's own jobs by week, on the copper plate, where every objective is exact."""
    inputs = {"components": components, "jobs": jobs, "crews": crews, "exclusions": exclusions}
    inputs |= {"start": start, "days": days, "period": period}
    given = {name: value for name, value in inputs.items() if value is not None} | dict(options)
    name = grid if isinstance(grid, str) else ""
    shipped = pd.read_csv(BEST_KNOWN, index_col="case").to_dict("index").get(name, {})
    usual = {"copper_plate": shipped.get("copper_plate", True)}
    case, setup = _read(grid, usual | ({"load_profile": "rts79"} if name in ("rbts", "rts79") else {}) | given)
    objectives: Sequence[str] = OBJECTIVES if case.grid.components.frame["forced_outage_rate"].any() else ["reserve"]
    if objective or name in CALENDAR_SUITE_NAMES:
        objectives = [choose("objective", objective or shipped["objective"], OBJECTIVES)]
    solvers = [name for name, solver in SOLVERS.items() if ModelKind.MILP in solver.solves]
    for each in objectives:
        best = shipped["best_known"] if set(given) <= {"seed"} and each == shipped.get("objective") else None
        run, solve = partial(Run, variant=each, best_known=best), partial(_solve, case, setup, each)
        for method in ("anneal", *METHODS):
            yield run("direct", method, partial(solve, method, None, None))
        for formulation, solver in itertools.product(FORMULATIONS, solvers):
            yield run(formulation, solver, partial(solve, "milp", formulation, solver), method="milp")


spell_out(_runs)
PROBLEM = Problem("schedule", ("rts79", "gms21"), _runs, FORMULATIONS, _build, "grid")
