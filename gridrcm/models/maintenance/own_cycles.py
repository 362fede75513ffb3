"""Cycles under a user's own hazards and cost terms, as tables over the interval."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.grid.components import DAYS_PER_YEAR, HOURS_PER_YEAR
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.own_functions import Rate, extra_costs
from gridrcm.models.maintenance.curve import Curve
from gridrcm.models.maintenance.cycle import Cycles, build_cycles, interval_starts
from gridrcm.models.maintenance.tabulated import Tabulated

# Over the default limits, 4,000 intervals lie 0.12 % apart, which costs about 1e-7 of the total.
# A large grid gets fewer.
MOST_INTERVALS, LEAST_INTERVALS, MOST_CELLS = 4_000, 200, 5_000_000
# Steps of the hazard's integral, from a third of a second of age. They are as fine as the intervals, many times over.
AGE_STEPS, FIRST_AGE = 200_000, 1e-8


def own_cycles(case: MaintenanceCase) -> Cycles:
    frame = case.grid.components.frame
    rates = case.hazards or (None,) * len(frame)
    is_own = np.array([rate is not None for rate in rates])
    # With their own hazard's failures left out, the closed forms give all else.
    plain = build_cycles(case, frame.assign(alpha1=frame["alpha1"] * ~is_own, alpha2=frame["alpha2"] * ~is_own))
    shortest, longest = (
        frame[f"{end}_interval_days"].to_numpy(float)[:, None] / DAYS_PER_YEAR for end in ("min", "max")
    )
    today, shape = plain.baseline.interval_years[:, None], plain.stated_limits.allowed.shape
    count = int(np.clip(MOST_CELLS // np.prod(shape), LEAST_INTERVALS, MOST_INTERVALS))
    ends = np.minimum(shortest, today), np.maximum(np.maximum(longest, today), 1.001 * shortest)
    intervals = np.ascontiguousarray(np.geomspace(*ends, count, axis=-1))

    def table(curve: Curve, added: Floats | float = 0.0) -> Any:
        return Tabulated(
            intervals, np.ascontiguousarray(np.moveaxis(curve(np.moveaxis(intervals, -1, 0)), 0, -1) + added)
        )

    failures = _failures(case, rates, intervals[:, 0], shape[1])
    repair_hours, material = (
        frame[name].to_numpy(float)[:, None, None] for name in ("repair_hours", "repair_material_cost")
    )
    # A cost term of the user's may make any interval the best, even for a component that does not age.
    is_ageless = plain.is_ageless & ~is_own & (case.extra_cost is None)
    return replace(
        plain,
        unavailability=table(plain.unavailability, repair_hours / HOURS_PER_YEAR * failures),
        corrective_cost=table(plain.corrective_cost, (material + case.labour_cost_per_hour * repair_hours) * failures),
        a_level_cost=table(plain.a_level_cost),
        c_level_cost=table(plain.c_level_cost),
        extra_cost=table(0.0 * plain.a_level_cost, _extra(case, intervals[:, 0], shape[1])),
        stated_limits=replace(
            plain.stated_limits, shortest=np.broadcast_to(np.where(is_ageless[:, None], longest, shortest), shape)
        ),
        is_ageless=is_ageless,
        tabulated_intervals=count,
    )


def _failures(case: MaintenanceCase, rates: tuple[Rate | None, ...], intervals: Floats, ratios: int) -> Floats:
    """Components by ratios by intervals: failures a year, as in `cycle.failure_curve`."""
    multiplier, start = interval_starts(case.recovery, case.grid.components.frame, ratios)
    ages = np.append(0, np.geomspace(FIRST_AGE, ((start.max(axis=1) + 1) * intervals[:, -1]).max(), AGE_STEPS))

    @cache
    def integral(rate: Rate) -> Floats:
        return np.append(0, np.cumsum(rate((ages[1:] + ages[:-1]) / 2) * np.diff(ages)))

    failures = np.zeros((len(rates), ratios, intervals.shape[1]))
    for k, rate in enumerate(rates):
        if rate is not None:
            before, after = (
                np.interp(np.outer(start[k] + side, intervals[k]), ages, integral(rate)) for side in (0, 1)
            )
            in_cycle = np.cumsum(multiplier[k, :, None] * (after - before), axis=0)
            failures[k] = in_cycle / np.outer(np.arange(1, ratios + 1), intervals[k])
    return failures


def _extra(case: MaintenanceCase, intervals: Floats, ratios: int) -> Floats | float:
    if case.extra_cost is None:
        return 0.0
    rows = zip(case.grid.components.frame.itertuples(index=False), intervals, strict=True)
    return np.array([[extra_costs(case.extra_cost, row, own, n + 1) for n in range(ratios)] for row, own in rows])
