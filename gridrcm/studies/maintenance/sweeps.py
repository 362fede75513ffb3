"""Studies that optimise many times on one set of solved states."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.grid import GridSource
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.messages import progress
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.exact import solve_exact
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.plan import plan_table
from gridrcm.studies.maintenance.prepared import Costs, MaintenanceOptions, checked_cycles, prepare
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT

# The frontier ends where lost load is priced this many times above the components' own costs.
STEEPEST_PRICE = 30


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrontierResult(Result):
    """Each point is the optimum at one `lost_load_price`; its costs are valued at the case's own price."""

    study: ClassVar[str] = "frontier"
    currency: str
    baseline: Costs
    points: pd.DataFrame
    components: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RecoverySweepResult(Result):
    study: ClassVar[str] = "recovery_sweep"
    currency: str
    points: pd.DataFrame
    components: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrderLimitResult(Result):
    """`claimed_cost` is a plan's cost under its order limit, and `total_cost` its cost over all states."""

    study: ClassVar[str] = "order_limit"
    currency: str
    optimum: Costs
    orders: pd.DataFrame


def _optimum(problem: MaintenanceProblem, clock: Clock, runs_left: int) -> tuple[Plan, dict[str, Any]]:
    found = solve_exact(problem, MethodOptions(clock.seconds_left(0.9 / runs_left)))
    assert found.plan is not None
    return found.plan, {"status": found.status, "gap": found.gap}


def _stacked(key: str, tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)


@study
def frontier(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    points: int = 12,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[MaintenanceOptions],
) -> FrontierResult:
    """What each step of reliability costs: the plans that no other beats on both own cost and EENS."""
    check_option("points", points, whole=True, least=3, most=500)
    clock = Clock(time_limit)
    with prepare(grid, components, clock, **options) as prepared:
        problem, cycles = prepared.problem, prepared.problem.cycles
    rows: dict[float, dict[str, Any]] = {}
    plans: dict[float, Plan] = {}

    def add(price: float) -> None:
        plans[price], proof = _optimum(replace(problem, lost_load_cost_per_mwh=price), clock, points - len(rows))
        costs = prepared.costs(plans[price])
        rows[price] = (
            {"lost_load_price": price, "own_cost": costs.total_cost - costs.outage_cost} | asdict(costs) | proof
        )
        progress("Tracing the frontier", len(rows) / points)

    even = float(cycles.cheapest.on(cycles.own_cost).sum()) / max(problem.eens_mwh(cycles.cheapest), 1e-9)
    for price in {0.0, problem.lost_load_cost_per_mwh, max(STEEPEST_PRICE * even, 2 * problem.lost_load_cost_per_mwh)}:
        add(price)
    while len(rows) < points and (between := _price_for_widest_gap(rows)) is not None:
        add(between)
    return FrontierResult(
        case=prepared.case.grid.name,
        options=vars(prepared.setup),
        currency=prepared.case.currency,
        baseline=prepared.costs(cycles.baseline),
        points=pd.DataFrame(
            [rows[price] | {"is_optimum": price == problem.lost_load_cost_per_mwh} for price in sorted(rows)]
        ),
        components=_stacked("lost_load_price", {price: plan_table(prepared, plans[price]) for price in sorted(rows)}),
    )


def _price_for_widest_gap(rows: dict[float, dict[str, Any]]) -> float | None:
    """The slope of the longest chord: the optimum at that price lies between the chord's ends."""
    prices = sorted(rows)
    more_cost, less_eens = (
        sign * np.diff([rows[p][key] for p in prices]) for key, sign in (("own_cost", 1), ("eens_mwh", -1))
    )
    lengths = np.hypot(more_cost / max(more_cost.sum(), 1e-12), less_eens / max(less_eens.sum(), 1e-12))
    for i in np.argsort(-lengths):
        if less_eens[i] > 1e-9 and prices[i] * (1 + 1e-6) < (slope := float(more_cost[i] / less_eens[i])) < prices[
            i + 1
        ] * (1 - 1e-6):
            return slope
    return None


@study
def recovery_sweep(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    scales: Sequence[float] = (1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8),
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[MaintenanceOptions],
) -> RecoverySweepResult:
    """How the optimum moves as C-level services restore less: each scale multiplies both recovery factors."""
    if not len(scales):
        raise InputError("scales must hold at least one number")
    for scale in scales:
        check_option("scales", scale, above=0, most=8)
    clock, rows, tables = Clock(time_limit), [], {}
    with prepare(grid, components, clock, **options) as prepared:
        case = prepared.case
    for done, scale in enumerate(scales):
        cycles = checked_cycles(
            replace(case, recovery=replace(case.recovery, scale=scale * case.recovery.scale)), today=False
        )
        scaled = replace(prepared, problem=replace(prepared.problem, cycles=cycles))
        plan, proof = _optimum(scaled.problem, clock, len(scales) - done)
        table = tables[scale] = plan_table(scaled, plan).drop(columns="current_unavailability")
        means = {
            f"mean_{column}": table[column].mean() for column in ("c_interval_days", "cycle_ratio", "a_interval_days")
        }
        rows.append({"scale": scale} | means | asdict(scaled.costs(plan)) | proof)
        progress("Sweeping", (done + 1) / len(scales))
    return RecoverySweepResult(
        case=case.grid.name,
        options=vars(prepared.setup),
        currency=case.currency,
        points=pd.DataFrame(rows),
        components=_stacked("scale", tables),
    )


@study
def order_limit(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    up_to: int = 4,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[MaintenanceOptions],
) -> OrderLimitResult:
    """What cutting enumeration at an order costs: optimise under each limit, then evaluate the plan in full."""
    check_option("up_to", up_to, whole=True, least=1, most=20)
    if options.get("copper_plate") or options.get("max_order") is not None:
        raise InputError(
            "order_limit compares limits with the full network, so copper_plate and max_order do not apply"
        )
    clock, rows = Clock(time_limit), []
    with prepare(grid, components, clock, **options) as full:
        assert full.engine is not None
        limited = full.engine.up_to_order(up_to, clock.after(0.8))
    optimum = full.costs(_optimum(full.problem, clock, up_to + 1)[0])
    today = full.problem.baseline.on(full.problem.cycles.unavailability)
    for order in range(1, up_to + 1):
        cut = full.on_states(limited.up_to_order(order))
        plan, proof = _optimum(cut.problem, clock, up_to + 1 - order)
        true_cost, (seen_mwh, gradient) = full.problem.total_cost(plan), cut.problem.eens.value_and_gradient(today)
        row = {
            "order": order,
            "states": cut.reliability.enumerated_count,
            "probability_covered": 1 - cut.reliability.uncovered_probability(today),
            "eens_share": seen_mwh / (full.problem.eens.value(today) or np.nan),
            "negative_sensitivities": int((gradient < 0).sum()),
            "claimed_cost": cut.problem.total_cost(plan),
            "total_cost": true_cost,
            "excess_cost": true_cost - optimum.total_cost,
        }
        rows.append(row | proof)
    return OrderLimitResult(
        case=full.case.grid.name,
        options=vars(full.setup),
        currency=full.case.currency,
        optimum=optimum,
        orders=pd.DataFrame(rows),
    )
