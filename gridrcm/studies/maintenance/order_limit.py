"""What does planning on low-order states cost?"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.models.maintenance.plans import Plan
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.reliability.assess import Assessment
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.costs import Costs
from gridrcm.studies.maintenance.on_grid import OnGrid, prepare_grid
from gridrcm.studies.maintenance.options import MaintenanceOptions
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
    clock = Clock(time_limit)
    options["prices"] = "states"
    with prepare_grid(grid, components, clock, takes_budget=False, takes_dates=False, **options) as full:
        limited = full.assessment.under_order_limits(up_to, clock.end(Stage.CHECK))
        full.assessment.draw_check(clock.end(Stage.CHECK))
    problem = full.problem
    best = optimum_within(problem, full.covers, clock, up_to + 1)
    (baseline, optimum), _ = full.measured([(problem, problem.baseline), (problem, best.plan)])
    today = problem.baseline.on(problem.cycles.unavailability)
    rows = []
    for order, assessment in enumerate(limited, 1):
        under_limit = replace(problem, eens=assessment.eens)
        found = optimum_within(under_limit, assessment.covers, clock, up_to + 1 - order)
        rows.append(
            {
                "order": order,
                **_seen_under_limit(assessment, today, baseline),
                "claimed_cost": under_limit.expected.total_cost(found.plan),
                **_costed_in_full(full, found.plan, best.plan, optimum),
                **found.proof,
            }
        )
    return OrderLimitResult(
        case=full.case.grid.name,
        options=full.options,
        currency=full.case.currency,
        covers=full.covers,
        optimum=optimum,
        optimum_status=best.status,
        optimum_gap=best.gap,
        orders=pd.DataFrame(rows),
    )


def _seen_under_limit(assessment: Assessment, today: Floats, baseline: Costs) -> dict[str, Any]:
    """How much of the risk at `today`'s unavailabilities lies in the states within an order limit."""
    seen_mwh, gradient = assessment.eens.value_and_gradient(today)
    whole_mwh = baseline.eens_mwh or np.nan
    return {
        "states": sum(assessment.states),
        "probability_covered": 1 - assessment.uncovered_probability(today),
        "eens_share": seen_mwh / whole_mwh,
        "eens_share_std_error": seen_mwh * baseline.eens_std_error / whole_mwh**2,
        "negative_sensitivities": int((gradient < 0).sum()),
    }


def _costed_in_full(full: OnGrid, plan: Plan, best: Plan, best_costs: Costs) -> dict[str, float]:
    """A plan's cost with no order limit, and its excess over that of the best plan."""
    (costs, _), check = full.measured([(full.problem, plan), (full.problem, best)])
    # The best plan fits the sample that chose it, which overstates what any other loses; hence the check.
    checked_excess = check.saving if check else np.nan
    checked_std_error = check.std_error if check else np.nan
    return {
        "total_cost": costs.total_cost,
        "cost_std_error": costs.cost_std_error,
        "excess_cost": costs.total_cost - best_costs.total_cost,
        "checked_excess_cost": checked_excess,
        "checked_excess_std_error": checked_std_error,
    }
