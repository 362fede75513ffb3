"""How does the plan move as services restore less?"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import ClassVar, Unpack

import pandas as pd

from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.messages import progress
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.cycles import checked_cycles
from gridrcm.studies.maintenance.options import MaintenanceOptions
from gridrcm.studies.maintenance.prepared import prepare
from gridrcm.studies.maintenance.sweeps import optimum_within, stacked
from gridrcm.studies.maintenance.table import plan_table
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RecoverySweepResult(Result):
    """The plans that `recovery_sweep` found. Money is for a year.

    Attributes:
        currency: The unit of all money here.
        covers: The states that the figures and any proof hold for, such as 'all_states' or 'sample'.
        points: A row for each scale, with its plan's costs and mean intervals in days.
        components: The intervals of each plan.

    Example:
        >>> result = gridrcm.recovery_sweep("rbts", scales=[1.2], copper_plate=True)
        >>> len(result.points), len(result.components)
        (1, 20)
    """

    study: ClassVar[str] = "recovery_sweep"
    currency: str
    covers: Coverage
    points: pd.DataFrame
    components: pd.DataFrame


@study
def recovery_sweep(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    scales: Sequence[float] = (1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8),
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[MaintenanceOptions],
) -> RecoverySweepResult:
    """How the best plan moves as services restore less.

    Args:
        scales: Factors on both recovery factors. Each gets a plan of its own.

    Example:
        >>> plans = gridrcm.recovery_sweep("rbts", scales=[1, 1.5], copper_plate=True).points
        >>> plans["total_cost"].is_monotonic_increasing
        True
    """
    if not len(scales):
        raise InputError("scales must hold at least one number")
    for scale in scales:
        check_option("scales", scale, above=0, most=8)
    clock = Clock(time_limit)
    plans = []
    proofs = []
    tables = []
    with prepare(grid, components, clock, takes_budget=False, **options) as prepared:
        case = prepared.case
        for done, scale in enumerate(scales):
            recovery = replace(case.recovery, scale=scale * case.recovery.scale)
            cycles = checked_cycles(replace(case, recovery=recovery), today=False)
            problem = replace(prepared.problem, cycles=cycles.weighted(prepared.problem.cycles.planned_weight))
            optimum = optimum_within(problem, prepared.covers, clock, len(scales) - done, prepared.dates)
            table = plan_table(replace(prepared, problem=problem), optimum.plan)
            plans.append((problem, optimum.plan))
            proofs.append(optimum.proof)
            tables.append(table.drop(columns="current_unavailability"))
            progress("Sweeping", (done + 1) / len(scales))
        costs, _ = prepared.measured(plans, clock.end(Stage.LAST))
    rows = [
        {"scale": scale} | _mean_intervals(table) | asdict(cost) | proof
        for scale, table, cost, proof in zip(scales, tables, costs, proofs, strict=True)
    ]
    return RecoverySweepResult(
        case=case.grid.name,
        options=prepared.options,
        currency=case.currency,
        covers=prepared.covers,
        points=pd.DataFrame(rows),
        components=stacked("scale", dict(zip(scales, tables, strict=True))),
    )


def _mean_intervals(table: pd.DataFrame) -> dict[str, float]:
    """Over the components that get any work."""
    with_work = table[table["c_interval_days"] < float("inf")]
    columns = ("c_interval_days", "cycle_ratio", "a_interval_days")
    return {f"mean_{column}": with_work[column].mean() for column in columns}
