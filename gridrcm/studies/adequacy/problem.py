"""Load shedding as a problem whose models can be built and benchmarked."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from gridrcm.cases.grid import Grid, GridSource, read_grid
from gridrcm.cases.grid.dc_model import to_network
from gridrcm.cases.grid.sources import open_grid
from gridrcm.messages import note
from gridrcm.models.reliability.shedding import FORMULATIONS
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.sampling.stored import copper_plate
from gridrcm.solvers.result import SolveResult, Status
from gridrcm.studies.clock import Clock
from gridrcm.studies.problems import Problem, Run
from gridrcm.studies.states import StateSetup, state_engine


def _build(grid: GridSource, formulation: str) -> Any:
    """The LP of the intact state at peak load."""
    opened = open_grid(grid)
    return FORMULATIONS[formulation](to_network(opened.net, opened.network_source))


def _eens(grid: Grid, formulation: str, seed: int, time_limit: float) -> SolveResult:
    clock, began = Clock(time_limit), time.monotonic()
    unavailability = grid.components.frame["forced_outage_rate"].to_numpy(float)
    setup = StateSetup(shedding=formulation, seed=seed)
    with state_engine(copper_plate(grid), unavailability[None], setup) as engine:
        assert engine is not None
        build_seconds = time.monotonic() - began
        reliability = engine.solve(clock.end(Stage.LAST))
    note((Coverage.SAMPLE if reliability.sample_count else Coverage.ALL_STATES).note)
    return SolveResult(
        status=Status.TIME_LIMIT if engine.ran_out_of_time else Status.OPTIMAL,
        objective=reliability.eens.value(unavailability),
        build_seconds=build_seconds,
    )


def _runs(case: GridSource, seed: int) -> Iterator[Run]:
    grid = read_grid(case)
    for name in FORMULATIONS:
        yield Run(name, "highs", partial(_eens, grid, name, seed), is_relaxation=name not in ("angles", "ptdf"))


PROBLEM = Problem("adequacy", ("rbts", "rts79"), _runs, FORMULATIONS, _build, "grid")
