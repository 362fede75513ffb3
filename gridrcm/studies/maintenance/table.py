"""A plan as a table, beside today's practice."""

from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.labels import identities, with_own_columns
from gridrcm.cases.rows import Rows
from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.readers.calendar.due import last_days, next_dates
from gridrcm.studies.maintenance.on_feeders import OnFeeders
from gridrcm.studies.maintenance.prepared import PreparedCase
from gridrcm.units import DAYS_PER_YEAR


def plan_table(prepared: PreparedCase, plan: Plan, **more: Any) -> pd.DataFrame:
    """`more` are further columns."""
    cycles = prepared.problem.cycles.expected
    components = prepared.case.grid.components
    days, ratios = days_and_ratios(cycles, plan)
    current_days, current_ratios = days_and_ratios(cycles, cycles.baseline)
    figures = pd.DataFrame().assign(
        c_interval_days=days,
        cycle_ratio=ratios,
        a_interval_days=days * ratios,
        unavailability=plan.on(cycles.time_out),
        own_cost=plan.on(cycles.own_cost),
        current_interval_days=current_days,
        current_cycle_ratio=current_ratios,
        current_unavailability=cycles.baseline.on(cycles.time_out),
        **_next_due(components, days, ratios),
        **more,
    )
    if isinstance(prepared, OnFeeders):
        return prepared.sections.labelled(figures)
    return with_own_columns(identities(components.frame).join(figures), components.frame)


def days_and_ratios(cycles: Cycles, plan: Plan) -> tuple[Floats, Ints]:
    """A plan as results give it. No work at all is an overhaul that never comes."""
    gets_no_work = cycles.gets_no_work(plan)
    days = (plan.interval_years * DAYS_PER_YEAR).round(9)
    return np.where(gets_no_work, np.inf, days), np.where(gets_no_work, 1, plan.cycle_ratio)


def _next_due(components: Rows, intervals: Floats, ratios: Ints) -> dict[str, list[str]]:
    try:
        history = last_days(components)
    except InputError as error:  # the plan itself does not rest on these dates
        warn(f"No due dates are shown. {error}")
        return {}
    if not any(map(any, history)):
        return {}
    services = []
    overhauls = []
    for (last_service, last_overhaul), days, ratio in zip(history, intervals, ratios, strict=True):
        next_service, next_overhaul = next_dates(last_service, last_overhaul, days, int(ratio))
        services.append(next_service)
        overhauls.append(next_overhaul)
    return {"next_service": services, "next_overhaul": overhauls}
