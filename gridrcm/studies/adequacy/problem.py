"""Load shedding as a problem whose models can be built and benchmarked."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Unpack

from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.whole_year import check_whole_year
from gridrcm.cases.rows import TableSource
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.shedding import FORMULATIONS
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.generic import ModelKind, solvers_for
from gridrcm.solvers.reliability.assess import Assessment, StoredStates, assess, unsolved
from gridrcm.solvers.reliability.running.workers import Workers
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.studies.adequacy.state_model import state_model
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.states import GridOptions, StateSetup

# Not a solver's name: screens and reused bases settle most states, and HiGHS sees only the rest.
SCREENED = "screened"
# A solver takes minutes over the states that EENS needs. So unless an order limit is given, all get these.
SINGLE_OUTAGES = "single outages"


def _eens(grid: Grid, assessment: Assessment, clock: Clock) -> SolveResult:
    unavailability = grid.components.frame["forced_outage_rate"].to_numpy(float)
    deadline = clock.end(Stage.LAST)
    try:
        assessment.solve(unavailability[None], deadline)
    except NoSolutionError:
        if time.monotonic() >= deadline:
            return SolveResult(status=Status.TIME_LIMIT, build_seconds=assessment.build_seconds)
        raise
    status = Status.TIME_LIMIT if assessment.is_cut_short else Status.OPTIMAL
    return SolveResult(
        status=status,
        objective=assessment.eens.value(unavailability),
        covers=assessment.covers,
        build_seconds=assessment.build_seconds,
    )


def _screened(grid: Grid, setup: StateSetup, time_limit: float) -> SolveResult:
    clock = Clock(time_limit)
    with assess(grid, setup) as assessment:
        return _eens(grid, assessment, clock)


def _by_solver(grid: Grid, setup: StateSetup, solver: str, time_limit: float) -> SolveResult:
    """Under an order limit nothing is convolved, so the whole objective is the solver's."""
    clock = Clock(time_limit)
    setup.check_solver(solver)
    if setup.max_order is None:
        setup = replace(setup, max_order=1)
    assessment = StoredStates(unsolved(grid, setup.formulation), setup, Workers(), solver)
    return _eens(grid, assessment, clock)


def _runs(case: GridSource, *, components: TableSource | None = None, **options: Unpack[GridOptions]) -> Iterator[Run]:
    setup = StateSetup.of(options)
    grid = setup.read(case, components)
    check_whole_year(grid.load_curve)
    variant = SINGLE_OUTAGES if setup.max_order is None else ""
    solvers = solvers_for(ModelKind.LP)
    for name in FORMULATIONS:
        chosen = replace(setup, shedding=name)
        run = partial(Run, name, is_relaxation=name == "transport")
        yield run(SCREENED, partial(_screened, grid, chosen))
        for solver in solvers:
            yield run(solver, partial(_by_solver, grid, chosen, solver), variant=variant)


spell_out(_runs)
PROBLEM = Problem("adequacy", ("rbts", "rts79"), _runs, FORMULATIONS, state_model, "grid")
