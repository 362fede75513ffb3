"""A plan as a table, beside today's practice."""

from typing import Any

import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.due import last_days, next_dates
from gridrcm.cases.grid.labels import identities, with_own_columns
from gridrcm.cases.tables import Table
from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.models.maintenance.plans import Plan
from gridrcm.studies.maintenance.prepared import Prepared
from gridrcm.units import DAYS_PER_YEAR


def plan_table(prepared: Prepared, plan: Plan, **more: Any) -> pd.DataFrame:
    """`more` are further columns."""
    cycles, components = prepared.problem.cycles.expected, prepared.case.grid.components
    days = (plan.interval_years * DAYS_PER_YEAR).round(9)
    table = identities(components.frame).assign(
        c_interval_days=days,
        cycle_ratio=plan.cycle_ratio,
        a_interval_days=days * plan.cycle_ratio,
        unavailability=plan.on(cycles.unavailability),
        own_cost=plan.on(cycles.own_cost),
        current_interval_days=(cycles.baseline.interval_years * DAYS_PER_YEAR).round(9),
        current_cycle_ratio=cycles.baseline.cycle_ratio,
        current_unavailability=cycles.baseline.on(cycles.unavailability),
        **_next_due(components, days, plan.cycle_ratio),
        **more,
    )
    return with_own_columns(table, components.frame)


def _next_due(components: Table, intervals: Floats, ratios: Ints) -> dict[str, list[str]]:
    try:
        history = last_days(components)
    except InputError as error:  # the plan itself does not rest on these dates
        warn(f"No due dates are shown. {error}")
        return {}
    if not any(map(any, history)):
        return {}
    dates = [next_dates(*last, days, int(ratio)) for last, days, ratio in zip(history, intervals, ratios, strict=True)]
    return {"next_service": [day for day, _ in dates], "next_overhaul": [day for _, day in dates]}
