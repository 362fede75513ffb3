"""What does each step of reliability cost?"""

from dataclasses import asdict, dataclass, replace
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.rows import TableSource
from gridrcm.errors import check_option
from gridrcm.messages import progress
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.costs import Costs
from gridrcm.studies.maintenance.options import MaintenanceOptions
from gridrcm.studies.maintenance.prepared import PreparedCase, prepare
from gridrcm.studies.maintenance.sweeps import Optimum, optimum_within, stacked
from gridrcm.studies.maintenance.table import plan_table
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT

# The frontier ends at the VOLL at which lost load costs this many times the components' own costs.
LOST_LOAD_AT_END = 30


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrontierResult(Result):
    """The plans that `frontier` found. Money is for a year.

    Attributes:
        covers: The states that the figures and any proof hold for, such as 'all_states' or 'sample'.
        currency: The unit of all money here.
        baseline: Today's costs and EENS, as in a MaintenanceResult.
        points: A row for each plan, which is the best at its lost_load_price. Its total_cost is at the case's
            own VOLL, and its planned_cost is what a budget limits. On a radial case it has saifi and saidi_hours,
            and lost_load_price is the mean VOLL, with each load point's in proportion.
        components: The intervals of each plan.

    Example:
        >>> points = gridrcm.frontier("rbts", points=3, copper_plate=True).points
        >>> bool(points.loc[points["total_cost"].idxmin(), "is_optimum"])
        True
    """

    study: ClassVar[str] = "frontier"
    covers: Coverage
    currency: str
    baseline: Costs
    points: pd.DataFrame
    components: pd.DataFrame


@study
def frontier(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    points: int = 12,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[MaintenanceOptions],
) -> FrontierResult:
    """What each step of reliability costs: the plans that no other beats on both own cost and EENS.

    Args:
        grid: A built-in name, a case folder, a network file, a pandapower net, or a radial case.
        points: How many plans to find.

    Example:
        >>> plans = gridrcm.frontier("rbts", points=4, copper_plate=True).points
        >>> plans["eens_mwh"].is_monotonic_decreasing
        True
    """
    check_option("points", points, whole=True, least=3, most=500)
    clock = Clock(time_limit)
    with prepare(grid, components, clock, takes_budget=False, **options) as prepared:
        problem = prepared.problem
        traced = _trace(prepared, points, clock)
        plans = [problem.baseline, *(point.optimum.plan for point in traced)]
        measured, _ = prepared.measured([(problem, plan) for plan in plans], clock.end(Stage.LAST))
    baseline, *costs = measured
    rows = []
    tables = {}
    for point, cost in zip(traced, costs, strict=True):
        plan = point.optimum.plan
        rows.append(
            {
                "lost_load_price": point.voll,
                "own_cost": problem.expected.own_cost(plan),
                **asdict(cost),
                **point.optimum.proof,
                "is_optimum": point.voll == problem.lost_load_cost_per_mwh,
                "planned_cost": cost.a_level_cost + cost.c_level_cost,
            }
        )
        tables[point.voll] = plan_table(prepared, plan)
    return FrontierResult(
        case=prepared.case.grid.name,
        options=prepared.options,
        covers=prepared.covers,
        currency=prepared.case.currency,
        baseline=baseline,
        points=pd.DataFrame(rows),
        components=stacked("lost_load_price", tables),
    )


@dataclass(frozen=True)
class _Point:
    """The best plan at one VOLL."""

    voll: float
    optimum: Optimum
    own_cost: float  # with caution, like the objective whose slopes are traced
    eens_mwh: float


def _trace(prepared: PreparedCase, count: int, clock: Clock) -> list[_Point]:
    """Points by rising VOLL: the two ends and the case's own, and then one at a time in the widest gap."""
    problem = prepared.problem
    cycles = problem.cycles
    points: list[_Point] = []

    def add(voll: float) -> None:
        at_voll = replace(problem, lost_load_cost_per_mwh=voll)
        optimum = optimum_within(at_voll, prepared.covers, clock, count - len(points), prepared.dates)
        own_cost = problem.own_cost(optimum.plan)
        points.append(_Point(voll, optimum, own_cost, prepared.eens_mwh(optimum.plan)))
        points.sort(key=lambda point: point.voll)
        progress("Tracing the frontier", len(points) / count)

    own_voll = problem.lost_load_cost_per_mwh
    break_even_voll = cycles.least_own_cost / max(prepared.eens_mwh(cycles.cheapest), 1e-9)
    highest_voll = max(LOST_LOAD_AT_END * break_even_voll, 2 * own_voll)
    for voll in {0.0, own_voll, highest_voll}:
        add(voll)
    while len(points) < count:
        between = _voll_for_widest_gap(points)
        if between is None:
            break
        add(between)
    return points


def _voll_for_widest_gap(points: list[_Point]) -> float | None:
    """The slope of the longest chord between neighbours: the optimum at that VOLL lies between the chord's ends."""
    more_cost = np.diff([point.own_cost for point in points])
    less_eens = -np.diff([point.eens_mwh for point in points])
    cost_shares = more_cost / max(more_cost.sum(), 1e-12)
    eens_shares = less_eens / max(less_eens.sum(), 1e-12)
    for i in np.argsort(-np.hypot(cost_shares, eens_shares)):
        if less_eens[i] <= 1e-9:
            continue
        slope = float(more_cost[i] / less_eens[i])
        if points[i].voll * (1 + 1e-6) < slope < points[i + 1].voll * (1 - 1e-6):
            return slope
    return None
