"""What does each step of reliability cost?"""

from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Unpack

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
from gridrcm.studies.maintenance.sweeps import optimum_within, stacked
from gridrcm.studies.maintenance.table import plan_table
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT

# The frontier ends where lost load is priced this many times above the components' own costs.
STEEPEST_PRICE = 30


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
        traced = dict(sorted(_trace(prepared, points, clock).items()))
        plans = [problem.baseline, *(point["plan"] for point in traced.values())]
        baseline, *costs = prepared.measured([(problem, plan) for plan in plans], clock.end(Stage.LAST))[0]
    rows = [
        {"lost_load_price": price, "own_cost": float(point["plan"].on(problem.cycles.expected.own_cost).sum())}
        | asdict(cost)
        | point["proof"]
        | {"is_optimum": price == problem.lost_load_cost_per_mwh, "planned_cost": cost.a_level_cost + cost.c_level_cost}
        for (price, point), cost in zip(traced.items(), costs, strict=True)
    ]
    return FrontierResult(
        case=prepared.case.grid.name,
        options=prepared.options,
        covers=prepared.covers,
        currency=prepared.case.currency,
        baseline=baseline,
        points=pd.DataFrame(rows),
        components=stacked(
            "lost_load_price", {price: plan_table(prepared, point["plan"]) for price, point in traced.items()}
        ),
    )


def _trace(prepared: PreparedCase, points: int, clock: Clock) -> dict[float, dict[str, Any]]:
    rows: dict[float, dict[str, Any]] = {}
    problem, cycles = prepared.problem, prepared.problem.cycles

    def add(price: float) -> None:
        priced = replace(problem, lost_load_cost_per_mwh=price)
        plan, proof = optimum_within(priced, prepared.covers, clock, points - len(rows), prepared.dates)
        own_cost = float(plan.on(cycles.own_cost).sum())  # with caution, like the objective whose slopes are traced
        rows[price] = {"plan": plan, "proof": proof, "own_cost": own_cost, "eens_mwh": prepared.eens_mwh(plan)}
        progress("Tracing the frontier", len(rows) / points)

    even = cycles.least_own_cost / max(prepared.eens_mwh(cycles.cheapest), 1e-9)
    for price in {0.0, problem.lost_load_cost_per_mwh, max(STEEPEST_PRICE * even, 2 * problem.lost_load_cost_per_mwh)}:
        add(price)
    while len(rows) < points and (between := _price_for_widest_gap(rows)) is not None:
        add(between)
    return rows


def _price_for_widest_gap(rows: dict[float, dict[str, Any]]) -> float | None:
    """The slope of the longest chord: the optimum at that price lies between the chord's ends."""
    prices = sorted(rows)
    more_cost, less_eens = (
        sign * np.diff([rows[p][key] for p in prices]) for key, sign in (("own_cost", 1), ("eens_mwh", -1))
    )
    lengths = np.hypot(more_cost / max(more_cost.sum(), 1e-12), less_eens / max(less_eens.sum(), 1e-12))
    for i in np.argsort(-lengths):
        slope = float(more_cost[i] / less_eens[i]) if less_eens[i] > 1e-9 else np.inf
        if prices[i] * (1 + 1e-6) < slope < prices[i + 1] * (1 - 1e-6):
            return slope
    return None
