"""What does planning on low-order states cost?"""

from dataclasses import dataclass
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.grid import GridSource
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import Costs, MaintenanceOptions, prepare
from gridrcm.studies.maintenance.sweeps import optimum_within
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrderLimitResult(Result):
    """`claimed_cost` is a plan's cost under its order limit, and `total_cost` its cost over all states."""

    study: ClassVar[str] = "order_limit"
    currency: str
    optimum: Costs
    orders: pd.DataFrame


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
    optimum = full.costs(optimum_within(full.problem, clock, up_to + 1)[0])
    today = full.problem.baseline.on(full.problem.cycles.unavailability)
    for order in range(1, up_to + 1):
        cut = full.on_states(limited.up_to_order(order))
        plan, proof = optimum_within(cut.problem, clock, up_to + 1 - order)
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
