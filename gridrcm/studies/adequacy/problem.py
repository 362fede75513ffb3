"""Load shedding as a problem whose models can be built and benchmarked."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from gridrcm.cases.grid import Grid, GridSource
from gridrcm.cases.grid.grid import read_network
from gridrcm.cases.grid.whole_year import check_whole_year
from gridrcm.cases.tables import TableSource
from gridrcm.messages import note
from gridrcm.models.reliability.shedding import FORMULATIONS
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.assess import assess
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.states import GridOptions, StateSetup


def _build(grid: GridSource, formulation: str) -> Any:
    """The LP of the intact state at peak load."""
    return FORMULATIONS[formulation](read_network(grid))


def _eens(grid: Grid, setup: StateSetup, time_limit: float) -> SolveResult:
    clock = Clock(time_limit)
    unavailability = grid.components.frame["forced_outage_rate"].to_numpy(float)
    with assess(grid, setup) as assessment:
        assessment.solve(unavailability[None], clock.end(Stage.LAST))
    note(assessment.covers.note)
    return SolveResult(
        status=Status.TIME_LIMIT if assessment.is_cut_short else Status.OPTIMAL,
        objective=assessment.eens.value(unavailability),
        build_seconds=assessment.build_seconds,
    )


def _runs(case: GridSource, *, components: TableSource | None = None, **options: Unpack[GridOptions]) -> Iterator[Run]:
    setup = StateSetup.of(options)
    grid = setup.read(case, components)
    check_whole_year(grid.load_curve)
    for name in FORMULATIONS:
        yield Run(name, "highs", partial(_eens, grid, replace(setup, shedding=name)), is_relaxation=name == "transport")


spell_out(_runs)
PROBLEM = Problem("adequacy", ("rbts", "rts79"), _runs, FORMULATIONS, _build, "grid")
