"""A case's cycles, checked."""

import numpy as np

from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.errors import NoSolutionError
from gridrcm.models.maintenance.cycle import MAX_UNAVAILABILITY, Cycles
from gridrcm.models.maintenance.tabulated_cycles import cycles_of
from gridrcm.units import DAYS_PER_YEAR


def _check_today(case: MaintenanceCase, cycles: Cycles) -> None:
    table = case.grid.components
    today = cycles.baseline.on(cycles.unavailability)
    for k in np.flatnonzero(~(today < 1)):
        days = cycles.baseline.interval_years[k] * DAYS_PER_YEAR
        ratio = cycles.baseline.cycle_ratio[k]
        raise table.error(
            table.frame.index[k],
            "repair_hours",
            f"today's practice ({days:g} days, ratio {ratio}) gives an unavailability of {today[k]:.3g}, "
            "and it must be below 1; check failure_rate_per_year, repair_hours, a_hours and c_hours",
        )


def checked_cycles(case: MaintenanceCase, *, today: bool = True) -> Cycles:
    """The components' cycles. Each must have a plan within its limits and, with `today`, a possible practice now."""
    table = case.grid.components
    cycles = cycles_of(case)
    if today:
        _check_today(case, cycles)
    for k in np.flatnonzero(~cycles.limits.allowed.any(axis=1)):
        lowest = cycles.stated_limits.minima(cycles.unavailability)[k]
        raise NoSolutionError(
            f"{table.source}, row {table.frame.index[k]}: "
            f"no plan within its limits keeps {table.frame['name'].iloc[k]} "
            f"at an unavailability of {MAX_UNAVAILABILITY} or less; the lowest that can be reached is {lowest:.4g}"
        )
    return cycles
