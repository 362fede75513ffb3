"""Calendars as a problem whose models can be built and benchmarked."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.cases.grid import GridSource
from gridrcm.errors import choose
from gridrcm.messages import note
from gridrcm.models.calendar.formulations import FORMULATIONS
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.calendar.search import BUILT_IN, OPTIMAL_GAP, known_data, with_patterns
from gridrcm.solvers.generic import SOLVERS, ModelKind
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import SolveResult, Status, relative_gap
from gridrcm.studies.calendar.inputs import read_calendar
from gridrcm.studies.calendar.schedule import OBJECTIVES, calendar_risk, find_calendar
from gridrcm.studies.clock import Clock
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, StateSetup

# The test systems' load curve is for 52 weeks from a Monday, and this year begins on one.
WEEKS = {"start": "2029-01-01", "days": 364, "period": "week"}
INPUTS = ("jobs", "plan", "crews", "exclusions", "not_before", "lost_load_cost", "labour_cost", "recovery")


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
    formulation: str | None,
    solver: str | None,
    time_limit: float,
) -> SolveResult:
    clock = Clock(time_limit)
    with calendar_risk(case, setup, objective == "reserve", time_limit, formulation in (None, *BUILT_IN)) as risk:
        found = find_calendar(risk, formulation, solver, setup.seed, clock)
        value = risk.objective(found.starts, float(risk.evaluate([found.starts], np.inf)[0][..., ENERGY].sum()))
    note(Coverage.COPPER_PLATE.note)
    bound = None if found.bound is None else min(found.bound, value)
    if bound is not None and relative_gap(value, bound) <= OPTIMAL_GAP:
        return SolveResult(status=Status.OPTIMAL, objective=value, bound=bound)
    return SolveResult(
        status=Status.TIME_LIMIT if time.monotonic() > clock.deadline else Status.FEASIBLE, objective=value, bound=bound
    )


def _runs(grid: GridSource, seed: int) -> Iterator[Run]:
    """The case's own jobs by week, on the copper plate, where every objective is exact."""
    profile = "rts79" if grid in ("rbts", "rts79") else None
    case, setup = _read(grid, {"copper_plate": True, "seed": seed, "load_profile": profile})
    can_fail = case.grid.components.frame["forced_outage_rate"].any()
    for objective in OBJECTIVES if can_fail else ["reserve"]:
        yield Run("direct", "anneal", partial(_solve, case, setup, objective, None, None), variant=objective)
        yield from (
            Run(name, solver, partial(_solve, case, setup, objective, name, solver), variant=objective)
            for name in FORMULATIONS
            for solver in SOLVERS
            if ModelKind.MILP in SOLVERS[solver].solves
        )


PROBLEM = Problem("schedule", ("rts79", "gms21"), _runs, FORMULATIONS, _build, "grid")
