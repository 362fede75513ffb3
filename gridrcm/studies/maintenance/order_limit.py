"""What does planning on low-order states cost?"""

from dataclasses import dataclass
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.grid import GridSource
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.checking import check_saving
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import Costs, MaintenanceOptions, Prepared, prepare
from gridrcm.studies.maintenance.sweeps import optimum_within
from gridrcm.studies.result import Result, study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrderLimitResult(Result):
    """What `order_limit` found. Money is for a year.

    Attributes:
        currency: The unit of all money here.
        covers: The states that the figures and any proof hold for, such as 'all_states' or 'sample'.
        optimum: The costs and EENS of the best plan with no order limit.
        optimum_status: How sure that plan is, as a Status.
        optimum_gap: Its relative gap.
        orders: A row for each limit. The claimed_cost and status hold within the limit, and total_cost with no
            limit. For a sample, quote checked_excess_cost, which is measured on fresh states.

    Example:
        >>> first = gridrcm.order_limit("rbts", up_to=1).orders.iloc[0]
        >>> bool(first["claimed_cost"] < first["total_cost"])
        True
    """

    study: ClassVar[str] = "order_limit"
    currency: str
    covers: Coverage
    optimum: Costs
    optimum_status: Status
    optimum_gap: float | None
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
    """What it costs to plan only for a few outages at once. Each plan is made under its limit, and costed in full.

    Args:
        up_to: The highest limit tried, as a number of components out at once.

    Example:
        >>> gridrcm.order_limit("rbts", up_to=2).orders["order"].tolist()
        [1, 2]
    """
    check_option("up_to", up_to, whole=True, least=1, most=20)
    if options.get("copper_plate") or options.get("max_order") is not None or options.get("prices") == "differences":
        raise InputError(
            "order_limit compares limits with the full network, "
            "so copper_plate, max_order and prices from differences do not apply"
        )
    clock, rows = Clock(time_limit), []
    options["prices"] = "states"
    with prepare(grid, components, clock, takes_budget=False, **options) as full:
        assert full.engine is not None
        limited = full.engine.up_to_order(up_to, clock.end(Stage.CHECK))
        fresh = full.resampled(clock.end(Stage.CHECK))
    best, best_proof = optimum_within(full.problem, clock, up_to + 1)
    optimum, baseline = full.costs(best), full.costs(full.problem.baseline)
    today = full.problem.baseline.on(full.problem.cycles.unavailability)
    for order in range(1, up_to + 1):
        cut = full.on_states(limited.up_to_order(order))
        plan, proof = optimum_within(cut.problem, clock, up_to + 1 - order)
        costs, (seen_mwh, gradient) = full.costs(plan), cut.problem.eens.value_and_gradient(today)
        whole_mwh = baseline.eens_mwh or np.nan
        row = {
            "order": order,
            "states": cut.reliability.enumerated_count,
            "probability_covered": 1 - cut.reliability.uncovered_probability(today),
            "eens_share": seen_mwh / whole_mwh,
            "eens_share_std_error": seen_mwh * baseline.eens_std_error / whole_mwh**2,
            "negative_sensitivities": int((gradient < 0).sum()),
            "claimed_cost": cut.problem.expected.total_cost(plan),
            "total_cost": costs.total_cost,
            "cost_std_error": costs.cost_std_error,
            "excess_cost": costs.total_cost - optimum.total_cost,
        }
        rows.append(row | _checked_excess(fresh, plan, best) | proof)
    return OrderLimitResult(
        case=full.case.grid.name,
        options=vars(full.setup),
        currency=full.case.currency,
        covers=full.covers,
        optimum=optimum,
        optimum_status=best_proof["status"],
        optimum_gap=best_proof["gap"],
        orders=pd.DataFrame(rows),
    )


def _checked_excess(fresh: Prepared | None, plan: Plan, best: Plan) -> dict[str, float]:
    """The best plan fits the sample that chose it, which overstates what any other plan loses."""
    check = check_saving(fresh.problem.expected, fresh.reliability, plan, best) if fresh else None
    return {
        "checked_excess_cost": check.saving if check else np.nan,
        "checked_excess_std_error": check.std_error if check else np.nan,
    }
