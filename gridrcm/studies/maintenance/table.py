"""A plan as a table, beside today's practice."""

import pandas as pd

from gridrcm.cases.grid.components import DAYS_PER_YEAR, identities
from gridrcm.models.maintenance.plans import Plan
from gridrcm.studies.maintenance.prepared import Prepared


def plan_table(prepared: Prepared, plan: Plan) -> pd.DataFrame:
    cycles = prepared.problem.cycles
    days = (plan.interval_years * DAYS_PER_YEAR).round(9)
    return identities(prepared.case.grid.components.frame).assign(
        c_interval_days=days,
        cycle_ratio=plan.cycle_ratio,
        a_interval_days=days * plan.cycle_ratio,
        unavailability=plan.on(cycles.unavailability),
        own_cost=plan.on(cycles.own_cost),
        current_interval_days=(cycles.baseline.interval_years * DAYS_PER_YEAR).round(9),
        current_cycle_ratio=cycles.baseline.cycle_ratio,
        current_unavailability=cycles.baseline.on(cycles.unavailability),
    )
